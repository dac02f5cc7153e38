"""The figure of an early-warning replay."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shingen_base.region import Region
from viewer.figures.canvas import PAIR_COLOURS, as_map, literal, new_figure

_MARGIN_KM = 30.0
_MOST_NAMED_EVENTS = 6


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color="0.4")


def _map(axes: Axes, sites: pd.DataFrame, history: pd.DataFrame) -> None:
    last = history.groupby("event_id").last()
    last = last[last["status"] != "cancel"]
    places = pd.concat([sites, last])[["longitude", "latitude"]].astype(float)
    region = Region.around(places["longitude"], places["latitude"], _MARGIN_KM)
    as_map(axes, region)
    size = 45 if len(sites) < 300 else 9
    longitude = region.unwrap(sites["longitude"].to_numpy())
    axes.scatter(longitude, sites["latitude"], size, "0.9", linewidths=0)
    edges = np.where(sites["is_warned"], "black", "none").tolist()
    dots = axes.scatter(
        longitude,
        sites["latitude"],
        size,
        sites["predicted"],
        cmap="turbo",
        vmin=0,
        vmax=7,
        edgecolors=edges,
        linewidths=0.6,
    )
    axes.scatter(
        region.unwrap(last["longitude"].to_numpy(float)),
        last["latitude"],
        200,
        "white",
        marker="*",
        edgecolors="black",
        zorder=3,
    )
    axes.figure.colorbar(dots, ax=axes, label="highest predicted intensity", shrink=0.8)
    axes.set_title("Sites (warned ones outlined) and epicentres")


def _growth(axes: Axes, history: pd.DataFrame) -> None:
    for event_id, own in history.groupby("event_id", sort=False):
        after_s = (own["report_time"] - own["time"].iloc[-1]).dt.total_seconds()
        (line,) = axes.step(after_s, own["magnitude"], where="post", label=literal(str(event_id)))
        for status, marker in (("warning", "v"), ("cancel", "x")):
            first = own.index[own["status"] == status][:1]
            axes.plot(
                after_s[first],
                own["magnitude"].bfill()[first],
                marker,
                color=line.get_color(),
                markersize=9,
            )
    if history.empty:
        _say(axes, "no report was issued")
    elif history["event_id"].nunique() <= _MOST_NAMED_EVENTS:
        axes.legend(fontsize="small")
    axes.set(
        xlabel="time since the origin (s)",
        ylabel="magnitude",
        title="Reports (▼ first warning, x cancel)",
    )


def _agreement(axes: Axes, sites: pd.DataFrame) -> None:
    axes.fill_between([-1, 8], [-2, 7], [0, 9], color="0.93", label="within 1")
    axes.plot([-1, 8], [-1, 8], color="0.6", linewidth=0.8)
    axes.scatter(
        sites["observed"],
        sites["predicted"],
        55,
        "none",
        edgecolors="black",
        linewidths=0.6,
        label="hybrid",
    )
    for name, label, colour in zip(
        ("from_source", "from_plum"), ("source", "PLUM"), PAIR_COLOURS, strict=True
    ):
        axes.scatter(sites["observed"], sites[name], 12, colour, label=label)
    axes.set(
        xlim=(0, 7.5),
        ylim=(0, 7.5),
        xlabel="observed intensity",
        ylabel="predicted intensity",
        title="Highest at each site",
    )
    axes.legend(fontsize="small", loc="lower right")


def _lead_times(axes: Axes, sites: pd.DataFrame) -> None:
    axes.axhline(0, color="0.6", linewidth=0.8)
    for name, colour in zip(("forecast", "warning"), PAIR_COLOURS, strict=True):
        axes.scatter(sites["observed"], sites[f"{name}_lead_s"], 14, colour, label=f"first {name}")
    axes.set(
        xlim=(0, 7.5),
        xlabel="observed intensity",
        ylabel="time before strong shaking (s)",
        title="Warning time",
    )
    axes.legend(fontsize="small")


def replay_figure(sites: pd.DataFrame, history: pd.DataFrame) -> Figure:
    figure = new_figure(11, 9)
    (where, growth), (agreement, leads) = figure.subplots(2, 2)
    _map(where, sites, history)
    _growth(growth, history)
    _agreement(agreement, sites)
    _lead_times(leads, sites)
    if sites["observed"].isna().all():
        for axes in (agreement, leads):
            _say(axes, "no site has an observed intensity")
    return figure
