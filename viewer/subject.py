"""What is shown of one tag."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from shingen_base.arrays import Floats
from shingen_base.errors import ShingenError
from shingen_base.region import Region
from velmodel.grid import Grid
from velmodel.volume import Volume


@dataclass(frozen=True)
class Subject:
    """Any of the model, the events and the stations may be absent."""

    tag: str
    volume: Volume | None
    events: pd.DataFrame
    stations: pd.DataFrame

    @property
    def region(self) -> Region:
        if self.volume:
            return self.volume.grid.region
        if self.events.empty:
            raise ShingenError(f"the tag {self.tag} has no model and no events to show")
        return Region.around(self.events["longitude"], self.events["latitude"], 5.0)


@dataclass(frozen=True)
class Waves:
    """P rays to or from one place, and the times from that place on a grid."""

    name: str
    paths: Sequence[Floats]
    grid: Grid
    time_s: Floats


@dataclass(frozen=True)
class Extras:
    """What only the 3D window shows. ``shifts`` is as ``catalog.comparison.shifts`` gives it."""

    mechanisms: pd.DataFrame
    waves: Waves | None = None
    shifts: pd.DataFrame | None = None
