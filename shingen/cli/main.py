"""The program ``shingen``."""

import gc
import logging
import os
import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from shingen.cli import (
    automatic,
    catalogs,
    importing,
    locating,
    mechanisms,
    models,
    pictures,
    statistics,
    tables,
    warnings,
)
from shingen.cli.shared import Jobs, progress_display
from shingen_base.errors import ShingenError
from shingen_base.version import VERSION

_IMPORTS_S = 2.0

app = typer.Typer(
    help="Locate earthquakes in 3D velocity models, and keep each model's catalog apart.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"shingen {VERSION}")
        raise typer.Exit


@app.callback()
def _choose_project(
    context: typer.Context,
    folder: Annotated[
        Path, typer.Option("-C", metavar="DIR", help="The project's folder.")
    ] = Path(),
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    context.obj = folder


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("shingen-demo"),
    jobs: Jobs = None,
) -> None:
    """Relocate generated earthquakes in a 1D and a 3D model, and compare both with the truth."""
    from shingen.demo.tour import run_demo

    with progress_display() as progress:
        story = run_demo(folder, jobs, progress)
    print(story)


@app.command()
def init(
    context: typer.Context, folder: Annotated[Path | None, typer.Argument(metavar="DIR")] = None
) -> None:
    """Make a project."""
    from shingen.project import Project

    print(f"Project in {Project.create(folder or context.obj).folder}")


app.command()(locating.run)
app.command("import")(importing.import_files)
app.command()(locating.relocate)
app.command()(locating.sample)
app.command()(locating.delays)
app.command()(automatic.pick)
app.command()(automatic.associate)
app.command()(automatic.auto)
app.command()(automatic.train)
app.command()(catalogs.sql)
app.command()(pictures.view)
app.command()(pictures.serve)
app.add_typer(pictures.app, name="plot")
app.add_typer(statistics.app, name="stats")
app.add_typer(models.app, name="model")
app.add_typer(tables.app, name="tables")
app.add_typer(mechanisms.app, name="mechanism")
app.add_typer(catalogs.app, name="catalog")
app.add_typer(warnings.app, name="eew")


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def _postpone_garbage_collection() -> None:
    """Importing the libraries makes a million objects and no garbage; scanning them costs 0.3 s."""

    def resume() -> None:
        gc.freeze()
        gc.enable()

    gc.disable()
    timer = threading.Timer(_IMPORTS_S, resume)
    timer.daemon = True
    timer.start()


def main() -> None:
    # The cores go to our own workers; idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _postpone_garbage_collection()
    log = logging.getLogger("shingen")
    log.addHandler(_ToStandardError())
    log.setLevel(logging.INFO)
    try:
        app(prog_name="shingen")
    except ShingenError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {place}{error.strerror or error}")
    except MemoryError:
        sys.exit("error: out of memory. Use fewer --jobs, a coarser grid or a smaller region.")
    finally:
        gc.freeze()  # Spares the interpreter a last walk over every object as it exits.
