"""Beachballs: the lower focal hemisphere in equal-area projection, north up."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from mechanism import tensor
from mechanism.comparison import axes_of
from shingen_base.arrays import Floats
from viewer.figures.canvas import literal, new_figure

FAULTING_COLOURS = {
    "thrust": "#d98a6a",
    "normal": "#7fb0d6",
    "strike-slip": "#7fc4a4",
    "oblique": "#b5b5b5",
}


def project_rays(takeoff_deg: Floats, azimuth_deg: Floats) -> tuple[Floats, Floats]:
    """East and north within the unit circle. A rising ray is drawn where its opposite falls."""
    takeoff, azimuth = np.radians(takeoff_deg), np.radians(azimuth_deg)
    radius = np.sqrt(2) * np.where(takeoff > np.pi / 2, -np.cos(takeoff / 2), np.sin(takeoff / 2))
    return radius * np.sin(azimuth), radius * np.cos(azimuth)


def radiation_on_disc(axes: Floats, count: int = 60) -> tuple[Floats, Floats, Floats]:
    """East, north and P amplitude, on rings out to the rim."""
    takeoff_deg, azimuth_deg = np.meshgrid(
        np.linspace(0, 90, count), np.linspace(0, 360, 3 * count)
    )
    amplitude = tensor.p_radiation(axes, tensor.unit_vectors(azimuth_deg, takeoff_deg))
    return *project_rays(takeoff_deg, azimuth_deg), amplitude


def draw_beachball(panel: Axes, axes: Floats, motions: pd.DataFrame | None = None) -> None:
    """Compression is coloured by faulting type. Filled dots are up, and open ones down."""
    east, north, amplitude = radiation_on_disc(axes)
    colour = FAULTING_COLOURS[str(tensor.describe(axes)["faulting"])]
    panel.contourf(east, north, amplitude, [-2, 0, 2], colors=["white", colour])
    panel.contour(east, north, amplitude, [0], colors="0.2", linewidths=0.7)
    panel.add_patch(Circle((0, 0), 1, fill=False, edgecolor="0.2", linewidth=1))
    panel.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.08), aspect=1)
    panel.set_axis_off()
    if motions is None:
        return
    for polarity, face in (("D", "white"), ("U", "black")):
        own = motions[(motions["polarity"] == polarity) & (motions["reason"] == "")]
        x, y = project_rays(own["takeoff_deg"].to_numpy(), own["azimuth_deg"].to_numpy())
        panel.scatter(
            x,
            y,
            s=5 + 11 * own["polarity_weight"],
            c=face,
            edgecolors="black",
            linewidths=0.6,
            zorder=3,
        )


def _caption(panel: Axes, text: str) -> None:
    panel.text(
        0.5, -0.01, literal(text), ha="center", va="top", fontsize=8, transform=panel.transAxes
    )


def _plane(row: pd.Series, prefix: str = "") -> str:
    angles = "/".join(f"{row[f'{prefix}{name}_deg']:.0f}" for name in ("strike", "dip", "rake"))
    depth_km = row[f"{prefix}depth_km"]
    return angles + (f", {depth_km:.1f} km" if np.isfinite(depth_km) else "")


def beachball_sheet(
    pairs: pd.DataFrame, motions: Mapping[str, pd.DataFrame], reference_name: str
) -> Figure:
    """Each reference solution, then every tag's mechanism beside it. ``motions`` is by tag."""
    events, width = list(pairs.groupby("reference_id", sort=False)), 1 + len(motions)
    across = min(max((9 if len(events) > 8 else 6) // width, 1), len(events))
    down = -(-len(events) // across)
    figure = new_figure(1.75 * width * across, 2.35 * down + 0.3)
    blocks = figure.subfigures(down, across, squeeze=False, wspace=0.06, hspace=0.1).ravel()
    for block, (name, rows) in zip(blocks, events, strict=False):
        reference, *panels = block.subplots(1, width)
        first = rows.iloc[0]
        when = "" if pd.isna(first["time"]) else f"  {first['time']:%Y-%m-%d %H:%M}"
        size = (
            f"  M {first['reference_magnitude']:.1f}"
            if np.isfinite(first["reference_magnitude"])
            else ""
        )
        block.suptitle(literal(f"{name}{when}{size}"), fontsize=9, fontweight="bold")
        draw_beachball(reference, axes_of(rows, "reference_")[0])
        _caption(reference, f"{reference_name[:24]}\n{_plane(first, 'reference_')}")
        for panel, (tag, all_motions) in zip(panels, motions.items(), strict=True):
            if (own := rows[rows["tag"] == tag]).empty:
                panel.set_axis_off()
                panel.text(0.5, 0.5, f"{tag}\nno solution", ha="center", fontsize=8, color="0.5")
                continue
            row = own.iloc[0]
            draw_beachball(
                panel, axes_of(own)[0], all_motions[all_motions["event_id"] == row["event_id"]]
            )
            _caption(
                panel, f"{tag}: {row['quality']}, off by {row['kagan_deg']:.0f}°\n{_plane(row)}"
            )
    figure.supxlabel("Lower hemisphere; strike/dip/rake and depth.  ● up   ○ down", fontsize=8)
    return figure
