"""The options that choose events."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shingen.cli.shared import numbers, sharing

if TYPE_CHECKING:
    from catalog.filters import EventFilter

Start = Annotated[
    str | None, typer.Option(metavar="DATE", help="Only events from this time (UTC).")
]
End = Annotated[str | None, typer.Option(metavar="DATE", help="Only events before this time.")]
Depths = Annotated[
    str | None, typer.Option("--depth", metavar="TOP/BOTTOM", help="Only events at these depths.")
]
Inside = Annotated[
    str | None, typer.Option("--region", metavar="W/E/S/N", help="Only events in this region.")
]
Polygon = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Only events inside these longitudes and latitudes."),
]
Quality = Annotated[str | None, typer.Option(metavar="A,B", help="Only these grades.")]
Faulting = Annotated[
    str | None, typer.Option(metavar="thrust,normal,...", help="Only these faulting types.")
]
Classes = Annotated[
    str | None,
    typer.Option("--class", metavar="interplate,intraslab,...", help="Only these classes."),
]


@sharing
def with_filters(
    start: Start = None,
    end: End = None,
    depth: Depths = None,
    region: Inside = None,
    polygon: Polygon = None,
    quality: Quality = None,
    faulting: Faulting = None,
    event_class: Classes = None,
) -> None:
    """A decorator for commands that call ``event_filter``."""


def event_filter(context: typer.Context) -> "EventFilter":
    from catalog.filters import EventFilter, parse_date, read_polygon
    from shingen_base.region import Region

    given = context.params
    region = numbers(given["region"], "--region", "W/E/S/N")
    lists = {
        name: tuple(given[name].split(",")) if given[name] else ()
        for name in ("quality", "faulting", "event_class")
    }
    return EventFilter(
        parse_date(given["start"]),
        parse_date(given["end"]),
        numbers(given["depth"], "--depth", "TOP/BOTTOM"),
        region and Region(*region),
        read_polygon(Path(given["polygon"])) if given["polygon"] else (),
        **lists,
    )
