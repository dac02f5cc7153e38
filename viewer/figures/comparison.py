"""Two catalogs of the same events."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from shingen_base.region import Region
from viewer.figures.canvas import MOST_POINTS, PAIR_COLOURS, as_map, new_figure


def _shift_map(axes: Axes, moved: pd.DataFrame, tags: Sequence[str]) -> None:
    region = Region.around(
        moved[["longitude_a", "longitude_b"]], moved[["latitude_a", "latitude_b"]], 1.0
    )
    ends = [
        np.column_stack([region.unwrap(moved[f"longitude_{s}"]), moved[f"latitude_{s}"]])
        for s in "ab"
    ]
    axes.add_collection(
        LineCollection(list(np.stack(ends, axis=1)), colors="0.6", linewidths=0.4, zorder=1)
    )
    reach_km = max(float(moved["shift_depth_km"].abs().quantile(0.95)), 0.01)
    dots = axes.scatter(
        ends[1][:, 0],
        ends[1][:, 1],
        s=9,
        c=moved["shift_depth_km"],
        cmap="RdBu",
        vmin=-reach_km,
        vmax=reach_km,
        edgecolors="0.3",
        linewidths=0.2,
        zorder=2,
    )
    axes.figure.colorbar(
        dots, ax=axes, shrink=0.8, extend="both", label="change in depth (km, deeper is positive)"
    )
    as_map(axes, region)
    axes.set_title(f"Epicentres in {tags[1]}, with lines from {tags[0]}")


def _depths(axes: Axes, moved: pd.DataFrame, tags: Sequence[str]) -> None:
    depths_km = moved[["depth_km_a", "depth_km_b"]].to_numpy()
    limits_km = depths_km.max() + 1, depths_km.min() - 1
    axes.plot(limits_km, limits_km, color="0.6", linewidth=0.8)
    axes.scatter(depths_km[:, 0], depths_km[:, 1], s=6, c="0.15", alpha=0.5, linewidths=0)
    axes.set(xlim=limits_km[::-1], ylim=limits_km, aspect=1, title="Depths")
    axes.set(xlabel=f"depth in {tags[0]} (km)", ylabel=f"depth in {tags[1]} (km)")


def _histograms(
    axes: Axes, series: Sequence[pd.Series], labels: Sequence[str], *, is_signed: bool = False
) -> None:
    shown = [
        (s.dropna(), label, colour)
        for s, label, colour in zip(series, labels, PAIR_COLOURS, strict=True)
        if s.notna().any()
    ]
    if not shown:
        axes.text(0.5, 0.5, "none", ha="center", color="0.5", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    reach = max(*(float(values.abs().quantile(0.97)) for values, *_ in shown), 1e-3)
    bins = np.linspace(-reach if is_signed else 0, reach, 41).tolist()
    for values, label, colour in shown:
        axes.hist(values, bins, histtype="step", linewidth=1.5, color=colour, label=label)
    axes.legend(frameon=False)
    axes.margins(y=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def comparison_figure(moved: pd.DataFrame, left_out: pd.DataFrame, tags: Sequence[str]) -> Figure:
    figure = new_figure(11, 8)
    axes = figure.subplot_mosaic("mmmmdd;ssrrll", height_ratios=(1.7, 1))
    some = moved[:: len(moved) // MOST_POINTS + 1]
    _shift_map(axes["m"], some, tags)
    _depths(axes["d"], some, tags)
    _histograms(
        axes["s"], [moved["shift_across_km"], moved["shift_depth_km"].abs()], ["across", "in depth"]
    )
    axes["s"].set(title="Shifts", xlabel="km", ylabel="events")
    _histograms(axes["r"], [moved["rms_s_a"], moved["rms_s_b"]], tags)
    axes["r"].set(title="Fit", xlabel="rms residual (s)", ylabel="events")
    _histograms(
        axes["l"], [left_out["residual_a_s"], left_out["residual_b_s"]], tags, is_signed=True
    )
    axes["l"].set(
        title="Picks left out of the location", xlabel="observed - predicted (s)", ylabel="picks"
    )
    return figure
