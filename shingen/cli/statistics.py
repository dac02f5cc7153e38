"""``shingen stats``."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shingen.cli import filters
from shingen.cli.shared import (
    DateOrder,
    Encoding,
    Format,
    Json,
    Spacing,
    UtcOffset,
    command_group,
    is_given,
    numbers,
    print_json,
    refuse_idle,
    sharing,
    split_outputs,
)
from shingen.cli.sources import events_of, is_file
from shingen_base.errors import ShingenError
from shingen_base.text.options import ReadOptions

if TYPE_CHECKING:
    import pandas as pd

    from catalog.statistics.samples import Sampling
    from catalog.statistics.settings import BValueSettings, Neighbours

log = logging.getLogger("shingen")
app = command_group("Completeness, b values and rate changes, of a tag or a catalog file.")

_TABLE_ENDINGS = (".csv", ".parquet", ".nc")

Source = Annotated[str, typer.Argument(metavar="TAG|FILE")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="A table (.csv), grid (.nc) or figure (.png, .pdf, .svg); repeatable.",
    ),
]
AsMap = Annotated[bool, typer.Option("--map", help="A value at each node of a map.")]
Section = Annotated[
    str | None,
    typer.Option(metavar="LON/LAT/LON/LAT", help="A value at each node of this section."),
]
Series = Annotated[bool, typer.Option("--series", help="Values through time.")]
Around = Annotated[
    str | None, typer.Option(metavar="LON/LAT", help="Only the events near this point.")
]
Radius = Annotated[float | None, typer.Option(help="A node has the events within this distance.")]
Nearest = Annotated[
    int | None, typer.Option(metavar="N", help="A node has its N nearest events (default: 200).")
]
Width = Annotated[float, typer.Option(help="The whole width of a section's band of events.")]
Least = Annotated[
    int | None,
    typer.Option(metavar="N", help="Fewer events give a blank (default: 50; 2 for one value)."),
]
Bin = Annotated[float, typer.Option(help="Magnitudes are rounded to this.")]
Decluster = Annotated[
    bool, typer.Option("--decluster", help="Main shocks only, by Gardner & Knopoff's windows.")
]
DepthScale = Annotated[
    float,
    typer.Option(
        help="Turns a file's depths into km down: 0.001 for metres, -1 for negative down."
    ),
]


@sharing
def _with_sampling(
    as_map: AsMap = False,
    section: Section = None,
    around: Around = None,
    radius_km: Radius = None,
    nearest: Nearest = None,
    spacing: Spacing = None,
    width_km: Width = 40.0,
    min_magnitude: Annotated[
        float | None,
        typer.Option(metavar="M", help="Leave out smaller events, ahead of any search for Mc."),
    ] = None,
    decluster: Decluster = False,
    format: Format = None,
    encoding: Encoding = None,
    date_order: DateOrder = None,
    utc_offset: UtcOffset = None,
    depth_scale: DepthScale = 1.0,
) -> None:
    """A decorator with the options that the functions below read."""


def _catalog(context: typer.Context, source: str) -> "pd.DataFrame":
    """A file, or else a tag; declustered if asked, but not yet filtered."""
    given = context.params
    if not is_file(source):
        refuse_idle(
            context, "a file", "format", "encoding", "date_order", "utc_offset", "depth_scale"
        )
    options = ReadOptions(given["encoding"], given["date_order"], given["utc_offset"])
    events = events_of(
        context, source, format=given["format"], options=options, depth_scale=given["depth_scale"]
    )
    if given["decluster"]:
        from catalog.statistics.declustering import decluster

        count, events = len(events), decluster(events)
        log.info("declustering keeps %d of %d events", len(events), count)
    return events


def _neighbours(given: dict[str, Any]) -> "Neighbours":
    from catalog.statistics.settings import Neighbours

    return Neighbours.or_default(given["radius_km"], given["nearest"])


def _chosen(context: typer.Context, events: "pd.DataFrame", mc: Any) -> "pd.DataFrame":
    """Events under a fixed ``mc`` stay, but do not count among a point's nearest."""
    from catalog.statistics.b_values import at_or_above
    from catalog.statistics.samples import around_point, complete

    given = context.params
    if only := filters.event_filter(context):
        events = events[only.keeps(events)]
    if given["min_magnitude"] is not None:
        events = complete(events, "magnitude")
        events = events[events["magnitude"] >= given["min_magnitude"]]
    if point := numbers(given["around"], "--around", "LON/LAT"):
        counted = at_or_above(events, mc, given["bin"]) if isinstance(mc, float) else None
        events, radius_km = around_point(events, point[0], point[1], _neighbours(given), counted)
        log.info("%d events lie within %.4g km of the point", len(events), radius_km)
    return events


def _nodes(context: typer.Context) -> "Sampling | None":
    from catalog.statistics.samples import MapNodes, SectionNodes
    from shingen_base.line import Line

    given = context.params
    forms = sum(bool(given[name]) for name in ("as_map", "section", "series"))
    if forms > 1:
        raise ShingenError("choose one of --map, --section and --series")
    if not given["section"]:
        refuse_idle(context, "--section", "width_km")
    if not (given["section"] or given["as_map"]):
        refuse_idle(context, "--map or --section", "spacing")
    if forms and not (given["outputs"] or given["as_json"]):
        raise ShingenError("name a file for the values or the figure with -o, or give --json")
    has_places = given["as_map"] or given["section"] or given["around"]
    if (given["radius_km"] or given["nearest"]) and not has_places:
        raise ShingenError("--radius-km and --nearest need --map, --section or --around")
    shared = {"neighbours": _neighbours(given), "spacing_km": given["spacing"]}
    if ends := numbers(given["section"], "--section", "LON/LAT/LON/LAT"):
        return SectionNodes(line=Line(*ends), width_km=given["width_km"], **shared)
    return (
        MapNodes(region=filters.event_filter(context).region, **shared) if given["as_map"] else None
    )


def _write(
    outputs: list[Path], table: "pd.DataFrame", events: "pd.DataFrame", title: str, bin: float
) -> None:
    from catalog.formats.registry import write_table
    from catalog.statistics.grids import write_netcdf

    tables, figures = split_outputs(outputs, _TABLE_ENDINGS)
    for path in tables:
        if path.suffix.lower() == ".nc":
            write_netcdf(path, table, {"title": title})
        else:
            write_table(path, table)
    for path in figures:
        from viewer.figures.canvas import save
        from viewer.figures.statistics import statistics_figure

        save(statistics_figure(table, events, title, bin), path)


def _report_many(table: "pd.DataFrame", as_json: bool) -> None:
    if as_json:
        print_json(table.to_dict("records"))
        return
    print(f"{(table['reason'] == '').sum():,} of {len(table):,} have a value")
    for reason, count in table["reason"][table["reason"] != ""].value_counts().items():
        print(f"  {count:,} blank: {reason}")


def _b_sentence(row: dict[str, Any]) -> str:
    if row["reason"]:
        return f"no b value: {row['reason']}"
    return f"b = {row['b']:.3f} ± {row['b_sigma']:.3f}, Mc = {row['mc']:g}, n = {row['n']:,}"


def _compare(
    names: tuple[str, str],
    samples: tuple["pd.DataFrame", ...],
    settings: "BValueSettings",
    outputs: list[Path],
    title: str,
    as_json: bool,
) -> None:
    import pandas as pd

    from catalog.statistics.b_values import b_difference_p, b_values

    if split_outputs(outputs, _TABLE_ENDINGS)[1]:
        raise ShingenError("a comparison has no figure; draw each sample by itself")
    table = pd.concat([b_values(own, settings) for own in samples], ignore_index=True)
    first, second = table.to_dict("records")
    p_value = b_difference_p(first["b"], first["n"], second["b"], second["n"])
    _write(outputs, table.assign(sample=names, p_value=p_value), samples[0], title, settings.bin)
    if as_json:
        print_json(first | {"other": second, "p_value": p_value})
        return
    print(f"{names[0]}: {_b_sentence(first)}\n{names[1]}: {_b_sentence(second)}")
    if not (first["reason"] or second["reason"]):
        print(f"if both had one b, such a difference would have p = {p_value:.2g}")


@app.command("b")
@filters.with_filters
@_with_sampling
def b_value(
    context: typer.Context,
    source: Source,
    mc: Annotated[
        str,
        typer.Option(
            metavar="NUMBER|gft|aketagawa|maxc|stability", help="The completeness magnitude."
        ),
    ] = "gft",
    bin: Bin = 0.1,
    estimator: Annotated[str, typer.Option(metavar="aki-utsu|binned|positive")] = "aki-utsu",
    mc_correction: Annotated[
        float, typer.Option(help="Added to the Mc that a method finds.")
    ] = 0.0,
    least_difference: Annotated[
        float | None, typer.Option(help="For b-positive (default: one bin).")
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="TAG|FILE", help="Test for a difference from another catalog."),
    ] = None,
    split: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Test for a difference between before and after."),
    ] = None,
    window_events: Annotated[
        int | None, typer.Option(metavar="N", help="For a series (default: 200).")
    ] = None,
    window_days: Annotated[
        float | None, typer.Option(metavar="N", help="For a series, in place of events.")
    ] = None,
    series: Series = False,
    min_events: Least = None,
    outputs: Outputs = None,
    as_json: Json = False,
) -> None:
    """The slope of the magnitude-frequency distribution."""
    from catalog.filters import parse_date
    from catalog.statistics.b_values import b_values
    from catalog.statistics.grids import blank_outside
    from catalog.statistics.samples import TimeWindows, complete
    from catalog.statistics.settings import BValueSettings, parse_mc

    settings = BValueSettings(
        mc=parse_mc(mc),
        bin=bin,
        estimator=estimator,
        min_events=min_events,
        mc_correction=mc_correction,
        least_difference=least_difference,
    )
    sampling = _nodes(context)
    if sum(window is not None for window in (window_events, window_days)) > series:
        raise ShingenError("give one of --window-events and --window-days, with --series")
    if series:
        sampling = TimeWindows(
            events=200 if window_events is None else window_events, days=window_days
        )
    if sum(map(bool, (against, split, sampling))) > 1:
        raise ShingenError("--against and --split each compare two single values")
    events = _chosen(context, _catalog(context, source), settings.mc)
    other = _chosen(context, _catalog(context, against), settings.mc) if against else None
    if split:
        events = complete(events, "time")
        is_before = events["time"] < parse_date(split)
        events, other = events[is_before], events[~is_before]
    title = f"b of {Path(source).name} ({estimator}, Mc {mc})"
    if other is not None:
        names = (source, against) if against else ("before", "after")
        _compare(names, (events, other), settings, outputs or [], title, as_json)
        return
    table = blank_outside(
        b_values(events, settings, sampling), filters.event_filter(context).polygon
    )
    _write(outputs or [], table, events, title, bin)
    if sampling:
        _report_many(table, as_json)
    elif as_json:
        print_json(table.to_dict("records")[0])
    else:
        print(_b_sentence(table.to_dict("records")[0]))


@app.command("z")
@filters.with_filters
@_with_sampling
def z_value(
    context: typer.Context,
    source: Source,
    method: Annotated[
        str,
        typer.Option(
            metavar="as|lta|rest",
            help="Before against after; the whole period, or the rest of it, against a window.",
        ),
    ] = "as",
    at: Annotated[
        str | None, typer.Option(metavar="DATE", help="The time to test, at which a window begins.")
    ] = None,
    window_days: Annotated[float, typer.Option(metavar="N", help="Rounded to whole bins.")] = 365.0,
    bin_days: Annotated[float, typer.Option(metavar="N")] = 14.0,
    mc: Annotated[
        float | None,
        typer.Option(metavar="NUMBER", help="Only events of this magnitude and above."),
    ] = None,
    bin: Bin = 0.1,
    series: Series = False,
    min_events: Least = None,
    outputs: Outputs = None,
    as_json: Json = False,
) -> None:
    """The significance of a change in rate. Positive is a fall."""
    from catalog.filters import parse_date
    from catalog.statistics.b_values import at_or_above
    from catalog.statistics.grids import blank_outside
    from catalog.statistics.samples import complete
    from catalog.statistics.settings import ZValueSettings
    from catalog.statistics.z_values import period_caution, with_period, z_series, z_values

    if method == "as" and is_given(context, "window_days"):
        log.warning("the method as has no window; --window-days is for lta and rest")
    settings = ZValueSettings(
        at=parse_date(at),
        method=method,
        window_days=window_days,
        bin_days=bin_days,
        start=parse_date(context.params["start"]),
        end=parse_date(context.params["end"]),
        min_events=min_events,
    )
    sampling, catalog = _nodes(context), _catalog(context, source)
    settings, events = with_period(settings, catalog), _chosen(context, catalog, mc)
    if mc is not None:
        events = at_or_above(complete(events, "magnitude"), mc, bin)
    if caution := period_caution(settings, catalog):
        log.warning(caution)
    table = z_series(events, settings) if series else z_values(events, settings, sampling)
    table = blank_outside(table, filters.event_filter(context).polygon)
    window = None if method == "as" else settings.window_bins * bin_days
    how = method + ("" if series else f" at {at}") + (f", {window:g}-day window" if window else "")
    _write(outputs or [], table, events, f"Z of {Path(source).name} ({how})", bin)
    if sampling or series:
        _report_many(table, as_json)
        return
    row = table.to_dict("records")[0]
    if as_json:
        print_json(row | {"method": method, "window_days": window, "bin_days": bin_days})
    elif row["reason"]:
        print(f"no Z value: {row['reason']}")
    else:
        print(
            f"Z = {row['z']:.2f} ({how}): from {row['reference_rate_per_day']:.3g} "
            f"to {row['rate_per_day']:.3g} events a day, n = {row['n']:,}"
        )
