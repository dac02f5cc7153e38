"""Maps of epicentres, or of a model at one depth."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from catalog.statistics.settings import require_within
from shingen_base.errors import ShingenError
from shingen_base.line import Line
from shingen_base.region import Region
from viewer.figures.canvas import MOST_POINTS, as_map, dot_sizes, new_figure
from viewer.slices import DEPTHS_KM, LABELS, MODEL_COLOURS, colour_limits, gridded_values, largest
from viewer.subject import Subject

_PIXELS = 400


def map_figure(
    subjects: Sequence[Subject],
    region: Region | None = None,
    name: str = "vp",
    at_depth_km: float | None = None,
    line: Line | None = None,
) -> Figure:
    """Tags side by side. Events are coloured by depth, unless the model is shown at a depth."""
    require_within(DEPTHS_KM, at_depth_km=at_depth_km)
    region = region or subjects[0].region
    height_in = float(np.clip(4.6 * region.size_km[1] / region.size_km[0], 2, 8))
    figure = new_figure(4.8 * len(subjects) + 1.5, height_in + 0.8)
    panels = list(figure.subplots(1, len(subjects), sharey=True, squeeze=False)[0])
    x, y = np.meshgrid(
        np.linspace(region.west, region.east, _PIXELS),
        np.linspace(region.south, region.north, _PIXELS),
    )
    if at_depth_km is None:
        values = [subject.events["depth_km"].to_numpy() for subject in subjects]
    else:
        values = [
            gridded_values(s.volume, name, x.ravel(), y.ravel(), np.array([at_depth_km]))
            if s.volume
            else x * np.nan
            for s in subjects
        ]
        if all(np.isnan(own).all() for own in values):
            raise ShingenError(f"no model has rock at {at_depth_km:g} km in the region {region}")
    low, high = colour_limits(*values)
    for axes, subject, own in zip(panels, subjects, values, strict=True):
        events, stations = largest(subject.events, MOST_POINTS), subject.stations
        dots = region.unwrap(events["longitude"]), events["latitude"], dot_sizes(events)
        if at_depth_km is None:
            coloured = axes.scatter(
                *dots,
                events["depth_km"],
                cmap="plasma_r",
                vmin=low,
                vmax=high,
                edgecolors="0.2",
                linewidths=0.25,
                zorder=3,
            )
        else:
            coloured = axes.pcolormesh(
                x, y, own.reshape(x.shape), cmap=MODEL_COLOURS, vmin=low, vmax=high, rasterized=True
            )
            axes.scatter(*dots, "white", edgecolors="black", linewidths=0.3, zorder=3)
        axes.scatter(
            region.unwrap(stations["longitude"]),
            stations["latitude"],
            32,
            "white",
            marker="v",
            edgecolors="black",
            linewidths=0.9,
            zorder=4,
        )
        if line:
            longitude, latitude = line.points(np.linspace(0, line.length_km, 50))
            axes.plot(region.unwrap(longitude), latitude, "k--", linewidth=1, zorder=5)
        as_map(axes, region)
        shown = f"the largest {len(events):,} of " if len(events) < len(subject.events) else ""
        axes.set_title(
            f"{subject.tag}: {shown}{len(subject.events):,} events", loc="left", fontsize=10
        )
    label = "depth (km)" if at_depth_km is None else f"{LABELS[name]} at {at_depth_km:g} km"
    bar = figure.colorbar(coloured, ax=panels, label=label, extend="both", shrink=0.8, pad=0.02)
    bar.ax.yaxis.set_inverted(at_depth_km is None)
    return figure
