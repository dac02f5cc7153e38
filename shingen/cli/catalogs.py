"""``shingen catalog`` and ``shingen sql``."""

import signal
import subprocess
import sys
from typing import Annotated, Any

import typer

from shingen.cli.shared import (
    Json,
    Output,
    Tag,
    command_group,
    open_project,
    print_json,
    print_table,
)
from shingen_base.errors import ShingenError

app = command_group("List, export and drop the results of tags.")


def _row(entry: dict[str, Any]) -> list[str]:
    if "model_tag" not in entry:
        return [entry["tag"], f"{entry['located']:,}", "", "", "", "as imported", ""]
    return [
        entry["tag"],
        *(f"{entry[count]:,}" for count in ("located", "rejected", "pending")),
        "" if entry["median_rms_s"] is None else f"{entry['median_rms_s']:.3f}",
        f"{entry['model_tag']} ({entry['model_hash'][:8]})",
        f"{entry['created']:%Y-%m-%d %H:%M}",
    ]


@app.command("list")
def list_tags(context: typer.Context, as_json: Json = False) -> None:
    """Show each tag's counts, and what made its results."""
    project = open_project(context, starts_database=False)
    from shingen.workflows.catalogs import list_catalogs

    entries = list_catalogs(project)
    if as_json:
        print_json(entries)
    elif entries:
        headings = [
            "tag",
            "located",
            "rejected",
            "pending",
            "median rms s",
            "model",
            "created (UTC)",
        ]
        print_table(headings, [_row(entry) for entry in entries])
    else:
        print("No tag has results yet.")


@app.command()
def export(
    context: typer.Context,
    tag: Tag,
    output: Output,
    what: Annotated[str, typer.Option(metavar="origins|arrivals|rejected")] = "origins",
    format: Annotated[
        str | None, typer.Option("--format", metavar="F", help="Default: from the ending.")
    ] = None,
) -> None:
    """Write a tag's results, in the format that the file's ending names."""
    project = open_project(context)
    from shingen.workflows.catalogs import export_catalog

    export_catalog(project, tag, output, what, format)
    print(f"{output}: {what} of {tag}")


@app.command()
def drop(
    context: typer.Context,
    tag: Tag,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Delete a tag's results. Its model and tables, and the observations, stay."""
    project = open_project(context)
    from shingen.workflows.catalogs import drop_catalog

    if not yes:
        if not sys.stdin.isatty():
            raise ShingenError(f"dropping {tag} deletes its results; give --yes to confirm")
        typer.confirm(f"Delete the results of {tag}?", abort=True)
    drop_catalog(project, tag)
    print(f"cat_{tag}: dropped")


def sql(
    context: typer.Context,
    query: Annotated[
        str | None, typer.Argument(help="Run this, and print the result as CSV.")
    ] = None,
) -> None:
    """Open psql on the project's database."""
    project = open_project(context)
    from catalog.database.embedded import programs_folder

    address, environment = project.database.client_address()
    one_query = ["--csv", "--no-psqlrc", "--command", query] if query else []
    signal.signal(signal.SIGINT, lambda *_: None)  # In psql, Ctrl-C cancels a query.
    finished = subprocess.run(
        [programs_folder() / "psql", address, *one_query], env=environment, check=False
    )
    raise typer.Exit(finished.returncode)
