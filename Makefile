PYTHON ?= python3
BIN := .venv/bin

# For drawing in 3D, and for testing the window and the web page. These are Debian's names.
SYSTEM_PACKAGES := libegl1 libgl1 libgl1-mesa-dri xvfb xdotool chromium chromium-driver
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo)

.PHONY: install system-packages demo test lint constraints

install: .venv/installed

.venv/installed-dev: EXTRAS := [dev]
.venv/installed .venv/installed-dev: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.$(EXTRAS)'
	touch $@ .venv/installed

system-packages:
	dpkg -s $(SYSTEM_PACKAGES) >/dev/null 2>&1 || { $(AS_ROOT) apt-get update -qq && \
	  $(AS_ROOT) env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $(SYSTEM_PACKAGES); }

demo: install
	$(BIN)/shingen demo

test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

constraints:
	$(BIN)/python -m pip freeze --exclude-editable | sed 's/+cpu$$//' > constraints.txt
