"""How a replay's predictions compare with what the stations then recorded."""

import numpy as np
import pandas as pd

from eew.engine import EarlyWarning
from eew.reports import Report, area_names

_HISTORY = (
    "event_id",
    "report_time",
    "time",
    "latitude",
    "longitude",
    "magnitude",
    "intensity",
    "status",
)
_STEP, _LEVELS = 0.1, 80
# Strong shaking begins at this intensity, or this far below a site's peak if that is lower.
_STRONG, _BELOW_PEAK = 4.5, 0.5


class Outcome:
    """Call ``add`` after each second. Reports that were later cancelled count too."""

    def __init__(self, engine: EarlyWarning) -> None:
        self._engine, count = engine, len(engine.sites)
        self.last: dict[str, Report] = {}
        self._rows: list[tuple] = []
        self._source, self._plum, self._observed, self._forecast_s, self._warning_s = np.full(
            (5, count), np.nan
        )
        self._reached_s = np.full((count, _LEVELS), np.nan)
        self._areas = area_names(engine.sites)
        self._site = pd.Index(engine.sites["station"]).get_indexer(engine.stations["station"])

    def add(self, second: int, reports: list[Report]) -> None:
        for report in reports:
            self.last[report.event_id] = report
            self._rows.append(tuple(getattr(report, name) for name in _HISTORY))
            self._source = np.fmax(self._source, report.from_source)
            self._plum = np.fmax(self._plum, report.from_plum)
            self._forecast_s[np.isfinite(report.predicted) & np.isnan(self._forecast_s)] = second
            if report.is_new_warning:
                is_named = self._areas.isin(report.areas).to_numpy()
                self._warning_s[is_named & np.isnan(self._warning_s)] = second
        running, before = self._engine.intensities.to_numpy(), self._observed.copy()
        np.fmax.at(self._observed, self._site[self._site >= 0], running[self._site >= 0])
        risen = np.flatnonzero(self._observed > np.fmax(before, 0))
        is_reached = self._observed[risen, None] >= _STEP * np.arange(_LEVELS)
        self._reached_s[risen] = np.fmin(
            self._reached_s[risen], np.where(is_reached, second, np.nan)
        )

    def history(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=_HISTORY).astype(
            {"magnitude": float, "intensity": float}
        )

    def sites(self) -> pd.DataFrame:
        """A lead time is from the first forecast, or the first warning there, to strong shaking."""
        level = (
            np.nan_to_num(np.minimum(self._observed - _BELOW_PEAK, _STRONG) / _STEP + 1e-6)
            .clip(0)
            .astype(int)
        )
        strong_s = self._reached_s[np.arange(len(level)), level]
        return self._engine.sites.assign(
            observed=self._observed.round(2),
            from_source=self._source.round(2),
            from_plum=self._plum.round(2),
            predicted=np.fmax(self._source, self._plum).round(2),
            is_warned=np.isfinite(self._warning_s),
            forecast_lead_s=strong_s - self._forecast_s,
            warning_lead_s=strong_s - self._warning_s,
        )
