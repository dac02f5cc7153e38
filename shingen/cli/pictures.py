"""``shingen view``, ``shingen plot`` and ``shingen serve``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shingen.cli import filters
from shingen.cli.shared import (
    DepthText,
    Output,
    Tag,
    UtcOffset,
    command_group,
    numbers,
    open_project,
    refuse_idle,
)
from shingen_base.errors import ShingenError
from shingen_base.text.options import ReadOptions

if TYPE_CHECKING:
    from catalog.filters import EventFilter
    from shingen_base.line import Line
    from shingen_base.region import Region
    from viewer.subject import Subject

app = command_group("Draw maps and sections as PNG, PDF or SVG.")

_MOST_TAGS = 12

Tags = Annotated[
    list[str], typer.Argument(metavar="TAG...", help="One tag, or several to compare.")
]
Property = Annotated[str, typer.Option("--property", metavar="vp|vs|vpvs|density")]
LineText = Annotated[
    str | None,
    typer.Option(
        "--line",
        metavar="LON/LAT/LON/LAT",
        help="A section's ends (default: south to north through the middle).",
    ),
]
Layers = Annotated[
    str,
    typer.Option(
        metavar="LAYER,...",
        help="slices, ground, plates, coast, stations, events, "
        "ellipsoids, beachballs, rays, wavefronts, shifts",
    ),
]


def _line(text: str | None, region: "Region") -> "Line":
    from shingen_base.line import Line

    return Line(*numbers(text, "--line", "LON/LAT/LON/LAT")) if text else Line.across(region)


def _subjects(context: typer.Context, tags: list[str]) -> tuple[list["Subject"], "EventFilter"]:
    if len(tags) > _MOST_TAGS:
        raise ShingenError(f"a figure holds at most {_MOST_TAGS} tags")
    project = open_project(context)
    from shingen.workflows.viewing import subject_of
    from viewer.figures.canvas import checked_ending
    from viewer.slices import checked_property

    checked_ending(Path(context.params["output"]))
    checked_property(context.params["name"])
    only = filters.event_filter(context)
    return [subject_of(project, tag, only) for tag in tags], only


@app.command("map")
@filters.with_filters
def draw_map(
    context: typer.Context,
    tags: Tags,
    output: Output,
    at_depth: Annotated[
        float | None, typer.Option(metavar="KM", help="Show the model at this depth.")
    ] = None,
    name: Property = "vp",
    line: Annotated[
        str | None, typer.Option(metavar="LON/LAT/LON/LAT", help="Mark a section.")
    ] = None,
) -> None:
    """Epicentres, stations and coastlines."""
    if at_depth is None:
        refuse_idle(context, "--at-depth", "name")
    subjects, only = _subjects(context, tags)
    from viewer.figures.canvas import save
    from viewer.figures.maps import map_figure

    marked = _line(line, subjects[0].region) if line else None
    save(map_figure(subjects, only.region, name, at_depth, marked), output)


@app.command()
@filters.with_filters
def section(
    context: typer.Context,
    tags: Tags,
    output: Output,
    line: LineText = None,
    name: Property = "vp",
    width_km: Annotated[
        float, typer.Option(min=0, help="The whole width of the band of events.")
    ] = 40.0,
) -> None:
    """A vertical section through the model, with the events near it."""
    subjects, only = _subjects(context, tags)
    from viewer.figures.canvas import save
    from viewer.figures.sections import section_figure

    save(
        section_figure(subjects, _line(line, subjects[0].region), name, width_km, only.depth_km),
        output,
    )


@app.command()
def conversion(
    context: typer.Context,
    tag: Tag,
    output: Output,
    line: LineText = None,
    name: Property = "vp",
    depth: DepthText = None,
) -> None:
    """The source model, its volume and their difference, on one section."""
    project = open_project(context, starts_database=False)
    from catalog.filters import EventFilter
    from shingen.workflows.models import existing_model_path, source_of
    from velmodel.volume_file import read_volume
    from viewer.figures.canvas import save
    from viewer.figures.sections import conversion_figure

    volume = read_volume(existing_model_path(project, tag))
    depth_km = EventFilter(depth_km=numbers(depth, "--depth", "TOP/BOTTOM")).depth_km
    along = _line(line, volume.grid.region)
    save(conversion_figure(volume, source_of(project, volume), along, name, depth_km), output)


@filters.with_filters
def view(
    context: typer.Context,
    tag: Tag,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE.png", help="Write a picture; no display is needed."
        ),
    ] = None,
    name: Property = "vp",
    beside: Annotated[
        str | None,
        typer.Option("--with", metavar="TAG", help="Draw each event's shift from this tag."),
    ] = None,
    event: Annotated[
        str | None, typer.Option(metavar="ID", help="Draw this event's rays and wavefronts.")
    ] = None,
    station: Annotated[
        str | None, typer.Option(metavar="CODE", help="Draw this station's rays and wavefronts.")
    ] = None,
    show: Layers = "",
    hide: Layers = "",
    slices: Annotated[
        str | None, typer.Option(metavar="LON/LAT/DEPTH", help="Where the three slices meet.")
    ] = None,
    exaggeration: Annotated[
        float | None, typer.Option(metavar="N", help="Stretch heights by this.")
    ] = None,
) -> None:
    """See a tag's model and earthquakes in three dimensions."""
    project = open_project(context)
    from shingen.workflows import viewing

    viewing.view(
        project,
        tag,
        output,
        property=name,
        beside=beside,
        event=event,
        station=station,
        show=show.replace(",", " ").split(),
        hide=hide.replace(",", " ").split(),
        slices=numbers(slices, "--slices", "LON/LAT/DEPTH"),
        exaggeration=exaggeration,
        only=filters.event_filter(context),
    )


def serve(
    context: typer.Context,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")
    ] = 8050,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Anyone who can reach it may read the catalogs.")
    ] = "127.0.0.1",
    cmt: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Reference solutions to show beside mechanisms."),
    ] = None,
    utc_offset: UtcOffset = None,
) -> None:
    """Serve the read-only web page of maps, sections, b and Z."""
    project = open_project(context)
    from mechanism.formats.registry import read_references
    from shingen.workflows.viewing import ProjectLibrary
    from viewer.web.server import serve_page

    references = read_references(cmt, None, ReadOptions(utc_offset_h=utc_offset)) if cmt else None
    serve_page(
        ProjectLibrary(project, references),
        host,
        port,
        lambda url: print(f"Open {url} (Ctrl-C stops)", flush=True),
    )
