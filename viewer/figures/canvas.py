"""What all figures share: their look, map axes and saving."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from shingen_base.errors import ShingenError
from shingen_base.files import atomic_path
from shingen_base.geodesy import wrap_longitude
from shingen_base.region import Region

ENDINGS = (".png", ".pdf", ".svg")
# A pair that stays distinct for colour-blind readers and in grey.
PAIR_COLOURS = ("#0072b2", "#d55e00")
MOST_POINTS = 20_000
"""Beyond this, events are thinned evenly before they are drawn."""


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure((width_in, height_in), layout="constrained")


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def as_map(axes: Axes, region: Region) -> None:
    """Degrees, at true proportions in the middle of the region."""
    axes.set(xlim=(region.west, region.east), ylim=(region.south, region.north))
    axes.set_aspect(1 / np.cos(np.radians(region.centre[1])))

    def east(value: float, _: object) -> str:
        value = wrap_longitude(value)
        return f"{abs(value):.6g}°{'W' if value < 0 else 'E'}"

    axes.xaxis.set(
        major_formatter=FuncFormatter(east), major_locator=MaxNLocator(4, steps=[1, 2, 5])
    )
    axes.yaxis.set_major_formatter(lambda value, _: f"{abs(value):.6g}°{'S' if value < 0 else 'N'}")
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))


def checked_ending(path: Path) -> str:
    if path.suffix.lower() not in ENDINGS:
        raise ShingenError(f"{path}: a figure's name must end in one of {', '.join(ENDINGS)}")
    return path.suffix.lower()[1:]


def save(figure: Figure, path: Path) -> None:
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=checked_ending(path), dpi=170)
