"""``shingen stats``."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from shingen.cli import filters
from shingen.cli import statistics_output as output
from shingen.cli.shared import Json, command_group, is_given, print_json
from shingen.cli.statistics_selection import Selection, with_sampling
from shingen_base.errors import ShingenError

log = logging.getLogger("shingen")
app = command_group("Completeness, b values and rate changes, of a tag or a catalog file.")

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
Series = Annotated[bool, typer.Option("--series", help="Values through time.")]
Least = Annotated[
    int | None,
    typer.Option(metavar="N", help="Fewer events give a blank (default: 50; 2 for one value)."),
]
Bin = Annotated[float, typer.Option(help="Magnitudes are rounded to this.")]


@app.command("b")
@filters.with_filters
@with_sampling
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
    import pandas as pd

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
    selection, files = Selection(context), output.Files(outputs)
    sampling = selection.nodes()
    if sum(window is not None for window in (window_events, window_days)) > series:
        raise ShingenError("give one of --window-events and --window-days, with --series")
    if series:
        sampling = TimeWindows(
            events=200 if window_events is None else window_events, days=window_days
        )
    if sum(map(bool, (against, split, sampling))) > 1:
        raise ShingenError("--against and --split each compare two single values")
    events = selection.chosen(selection.catalog(source), settings.mc)
    other = selection.chosen(selection.catalog(against), settings.mc) if against else None
    if split:
        events = complete(events, "time")
        is_before = events["time"] < parse_date(split)
        events, other = events[is_before], events[~is_before]
    title = f"b of {Path(source).name} ({estimator}, Mc {mc})"
    if other is not None:
        names = (source, against) if against else ("before", "after")
        both = pd.concat([b_values(own, settings) for own in (events, other)], ignore_index=True)
        output.report_b_difference(both, names, files, title, as_json)
        return
    table = blank_outside(b_values(events, settings, sampling), selection.filter.polygon)
    files.write(table, events, title, bin=bin)
    if sampling:
        output.print_many(table, as_json)
    elif as_json:
        print_json(table.to_dict("records")[0])
    else:
        print(output.b_sentence(table.to_dict("records")[0]))


@app.command("z")
@filters.with_filters
@with_sampling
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
    from catalog.statistics.grids import blank_outside
    from catalog.statistics.samples import at_or_above, complete
    from catalog.statistics.settings import BIN_WIDTHS, MAGNITUDES, ZValueSettings, require_within
    from catalog.statistics.z_values import period_caution, with_period, z_series, z_values

    if method == "as" and is_given(context, "window_days"):
        log.warning("the method as has no window; --window-days is for lta and rest")
    require_within(MAGNITUDES, mc=mc)
    require_within(BIN_WIDTHS, bin=bin)
    selection, files = Selection(context), output.Files(outputs)
    settings = ZValueSettings(
        at=parse_date(at),
        method=method,
        window_days=window_days,
        bin_days=bin_days,
        start=selection.filter.start,
        end=selection.filter.end,
        min_events=min_events,
    )
    sampling, catalog = selection.nodes(), selection.catalog(source)
    settings, events = with_period(settings, catalog), selection.chosen(catalog, mc)
    if mc is not None:
        events = at_or_above(complete(events, "magnitude"), mc, bin)
    if caution := period_caution(settings, catalog):
        log.warning(caution)
    table = z_series(events, settings) if series else z_values(events, settings, sampling)
    table = blank_outside(table, selection.filter.polygon)
    window = None if method == "as" else settings.window_bins * bin_days
    how = method + ("" if series else f" at {at}") + (f", {window:g}-day window" if window else "")
    files.write(table, events, f"Z of {Path(source).name} ({how})", tested=settings)
    if sampling or series:
        output.print_many(table, as_json)
        return
    row = table.to_dict("records")[0]
    if as_json:
        print_json(row | {"method": method, "window_days": window, "bin_days": bin_days})
    else:
        print(output.z_sentence(row, how))
