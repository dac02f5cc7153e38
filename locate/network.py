"""A station table, as the sensors that a model has tables for."""

import numpy as np
import pandas as pd

from catalog.stations import StationIndex
from catalog.tables import STATIONS, conform
from locate.reasons import Reason
from velmodel.tables.store import SensorPhase, TableStore
from velmodel.tables.table import PHASES, Sensor


class Network:
    """Rows are sorted, so that results do not depend on the order of the station list."""

    def __init__(self, stations: pd.DataFrame, store: TableStore) -> None:
        self.stations = conform(stations, STATIONS).sort_values(
            ["station", "network", "start"], ignore_index=True
        )
        self.index = StationIndex(self.stations)
        longitude, latitude, elevation_m = (
            self.stations[name].to_numpy() for name in ("longitude", "latitude", "elevation_m")
        )
        depth_km = -elevation_m / 1e3 + 0.0  # The sum turns -0 into 0.
        places = (
            values.tolist() for values in (self.stations["station"], longitude, latitude, depth_km)
        )
        self.sensors = [Sensor(*row) for row in zip(*places, strict=True)]
        self.reason = np.select(
            [np.isnan(depth_km), ~store.covers(longitude, latitude, depth_km)],
            [Reason.STATION_WITHOUT_ELEVATION, Reason.STATION_OUTSIDE_THE_MODEL],
            Reason.USED,
        )

    @property
    def usable_rows(self) -> list[int]:
        return np.flatnonzero(self.reason == Reason.USED).tolist()

    @property
    def wanted_tables(self) -> list[SensorPhase]:
        return [(self.sensors[row], phase) for row in self.usable_rows for phase in PHASES]

    def table(self, number: int) -> SensorPhase:
        """Tables are numbered by twice the station's row, plus 1 for S."""
        return self.sensors[number // 2], PHASES[number % 2]
