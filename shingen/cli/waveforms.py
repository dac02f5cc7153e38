"""The arguments and options that name seismograms."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shingen.cli.shared import DateOrder, Encoding, sharing

if TYPE_CHECKING:
    from shingen.workflows.waveforms import Waveforms

WaveformPaths = Annotated[
    list[Path], typer.Argument(metavar="WAVEFORM...", help="Files or folders.")
]


@sharing
def with_waveform_options(
    channels: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A WIN channel table, StationXML or table of sensitivities."
        ),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only from this time (UTC).")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="Only before this time.")] = None,
    utc_offset: Annotated[
        float | None,
        typer.Option(metavar="HOURS", help="The zone of WIN files, such as 9 for JST."),
    ] = None,
    encoding: Encoding = None,
    date_order: DateOrder = None,
) -> None:
    """A decorator for commands that have the argument ``paths``, and call ``waveforms_of``."""


def waveforms_of(context: typer.Context) -> "Waveforms":
    from catalog.filters import parse_date
    from shingen.workflows.waveforms import Waveforms

    given = context.params
    span = parse_date(given["start"]), parse_date(given["end"])
    return Waveforms(
        given["paths"],
        given["channels"] or (),
        *span,
        given["utc_offset"],
        given["encoding"],
        given["date_order"],
    )
