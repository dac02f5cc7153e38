"""Odd options of `stats`, `plot` and `view` give a result or a message, and never a traceback."""

import random

import pytest
from typer.testing import CliRunner

import shingen
from shingen.cli.main import app
from shingen_base import ShingenError
from tests.viewer.odd_values import odd_values

LINE = "135.6/34.6/136.4/35.4"
FILTERS = {"--start": "2020-01-01", "--end": "2030-01-01", "--depth": "0/30"}
NODES = {"--radius-km": "1", "--nearest": "1", "--spacing": "1", "--min-events": "1", "--bin": "1"}
Z = {"--at": "2025-01-01", "--window-days": "1", "--bin-days": "1", "--mc": "1", "--bin": "1"}
COMMANDS = {
    "stats b FILE --json": FILTERS
    | dict.fromkeys(["--mc", "--bin", "--mc-correction", "--min-magnitude"], "1")
    | {"--around": "136/35", "--split": "2025-01-01", "--depth-scale": "1"},
    "stats b FILE --json --estimator positive": {"--least-difference": "1"},
    "stats b FILE --json --series": {"--window-events": "1", "--window-days": "1"},
    "stats b FILE --json --map --spacing 50": NODES | {"--region": "135/137/34/36"},
    f"stats b FILE --json --section {LINE} --spacing 20": {"--section": LINE, "--width-km": "1"},
    "stats z FILE --json --method rest --at MIDDLE": FILTERS | Z,
    "stats z FILE --json --series": Z,
    "plot map m -o OUT": {"--at-depth": "1", "--region": "135/137/34/36", "--line": LINE},
    "plot section input -o OUT": {"--depth": "0/30", "--width-km": "1", "--line": LINE},
    "plot conversion m -o OUT": {"--depth": "0/30", "--line": LINE},
}


@pytest.fixture(scope="module")
def run(study, tmp_path_factory):
    """In this process, with the database kept running, as there are many commands."""
    with shingen.Project(study) as project:
        middle = shingen.read_catalog(project, "input")["time"].median()
        words = {
            "FILE": str(study / "events.csv"),
            "OUT": str(tmp_path_factory.mktemp("odd") / "a.png"),
            "MIDDLE": f"{middle:%Y-%m-%d}",
        }
        yield lambda command, *more: CliRunner().invoke(
            app, ["-C", str(study), *(words.get(word, word) for word in command.split()), *more]
        )


@pytest.mark.parametrize("command", COMMANDS)
def test_odd_values_of_every_option(run, command, count=2, seed=0):
    rng = random.Random(f"{command}{seed}")
    assert run(command).exception is None
    for option, usual in COMMANDS[command].items():
        for value in odd_values(rng, usual, count):
            fault = run(command, f"{option}={value}").exception
            assert isinstance(fault, ShingenError | SystemExit | None), (option, value)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("stats b FILE --json --map --spacing 0.01", "the most is 1,000,000"),
        ("stats b FILE --json --map --bin 0.001", "a bin of 0.01 or more"),
        ("stats b FILE --json --map --bin 0.001 --mc -10 --spacing 0.5", "take fewer samples"),
        ("stats b FILE --json --series --window-days 0.001", "the most is 1,000,000"),
        ("stats z FILE --json --map --at MIDDLE --bin-days 0.02 --spacing 0.15", "longer bins"),
        ("stats z FILE --at MIDDLE --bin-days 1e308", "to 1,000,000"),
        ("plot section m -o OUT --depth 0/inf", "to 6,400"),
        ("plot map -o OUT" + " m" * 13, "at most 12 tags"),
        ("view m -o OUT --exaggeration 1e300", "0.01 to 1,000"),
    ],
)
def test_limits_are_named(run, command, cause):
    fault = run(command).exception
    assert isinstance(fault, ShingenError)
    assert cause in str(fault)
