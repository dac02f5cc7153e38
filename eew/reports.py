"""Forecasts, warnings and cancellations, by JMA's criteria."""

import json
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from eew.intensity import intensity_class, published
from eew.prediction import Plum, source_intensity, surface_km
from eew.settings import WarningSettings
from eew.source.scene import Source
from shingen_base.arrays import Booleans, Floats

_EMERGENCY_INTENSITY = 5.5
# One station's shaking counts for at most this much more than the strongest of its neighbours'.
_MOST_UNCONFIRMED, _NEIGHBOURS = 2.5, 8
_NORMAL_SCATTER_PER_DEVIATION = 1.48


@dataclass(frozen=True)
class Report:
    """What is known of an event at one second.

    Attributes:
        magnitude: ``None`` until an amplitude has given one.
        method: ``hybrid``, or ``plum`` where the source is unknown, doubtful or too deep.
        intensity: The highest that is predicted at any site.
        areas: Those that warnings have named so far.
        is_new_warning: For the first warning, and when an unnamed area rises to its level.
        is_emergency: A warning of class 6- or more.
        merged_into: For a cancellation, the event that this one proved to be.
        from_source, from_plum: The prediction at each site; NaN where there is none.
    """

    event_id: str
    report_time: datetime
    time: datetime
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float | None
    n_stations: int
    status: Literal["forecast", "warning", "cancel"]
    sigma_km: float | None
    method: Literal["hybrid", "plum"]
    intensity: float | None
    intensity_class: str | None
    areas: tuple[str, ...]
    is_new_warning: bool
    is_emergency: bool
    from_source: Floats = field(repr=False, compare=False)
    from_plum: Floats = field(repr=False, compare=False)
    merged_into: str | None = None

    @property
    def predicted(self) -> Floats:
        """The hybrid: at each site, the larger of the two."""
        return np.fmax(self.from_source, self.from_plum)

    def to_json(self) -> str:
        """One line, without the values at each site."""
        values = {own.name: getattr(self, own.name) for own in fields(self) if own.compare}
        return json.dumps(
            values, ensure_ascii=False, default=lambda t: f"{t:%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z"
        )


@dataclass
class Bulletin:
    """An event's strongest shaking at each station, and what has been said of it so far."""

    event_id: str
    observed: Floats
    is_named: Booleans
    active_s: float
    peak_gal: float = 0.0
    last: Report | None = None


def _rounded(value: float, decimals: int) -> Any:
    return None if np.isnan(value) else round(float(value), decimals) + 0.0


def _moment(time_s: float) -> datetime:
    return datetime.fromtimestamp(round(time_s, 2), UTC)


def area_names(sites: pd.DataFrame) -> pd.Series:
    """A site that has no area is one by itself."""
    return sites["area"].where(sites["area"] != "", sites["station"])


class Reporter:
    """``sites`` and ``stations`` have the columns station, longitude, latitude and site_term."""

    def __init__(
        self, sites: pd.DataFrame, stations: pd.DataFrame, settings: WarningSettings
    ) -> None:
        self._settings, self._plum = settings, Plum.of(sites, stations, settings.plum_radius_km)
        self._sites_km, self._site_term = surface_km(sites), sites["site_term"].to_numpy()
        self._area_of_site, areas = pd.factorize(area_names(sites))
        self._areas, self._station_count = areas.to_numpy(), len(stations)
        places_km = surface_km(stations)
        nearest = KDTree(places_km).query(places_km, range(2, _NEIGHBOURS + 2))[1]
        self._neighbours = np.ascontiguousarray(nearest.T)

    def new_bulletin(self, time_s: float, station: str) -> Bulletin:
        event_id = f"{_moment(time_s):%Y%m%dT%H%M%S.%f}"[:-4] + f"-{station}"
        return Bulletin(
            event_id, np.full(self._station_count, np.nan), np.zeros(len(self._areas), bool), time_s
        )

    def _is_usable(self, source: Source) -> bool:
        if np.isnan(source.magnitude):
            return False
        keys, deviations = self._settings, np.abs(source.magnitudes - np.median(source.magnitudes))
        scatter = _NORMAL_SCATTER_PER_DEVIATION * np.median(deviations)
        is_sound = (
            source.time_rms_s <= keys.max_time_rms_s and scatter <= keys.max_magnitude_scatter
        )
        return bool(is_sound and source.depth_km <= keys.max_depth_km)

    def _name_areas(self, bulletin: Bulletin, confirmed: Floats) -> bool:
        """Whether this is a new warning."""
        by_area = np.zeros(len(self._areas))
        np.maximum.at(by_area, self._area_of_site, np.nan_to_num(published(confirmed)))
        is_new = bool((by_area[~bulletin.is_named] >= self._settings.warning_intensity).any())
        if is_new:
            bulletin.is_named |= by_area >= min(
                self._settings.area_intensity, self._settings.warning_intensity
            )
        return is_new

    def _believed(self, observed: Floats, running: Floats, second_strongest: float) -> Floats:
        """Where no neighbour sends, the event's second strongest station must do."""
        around = np.fmax.reduce(np.append(np.fmax(observed, running), np.nan)[self._neighbours])
        return np.asarray(
            np.minimum(observed, np.fmin(around, second_strongest) + _MOST_UNCONFIRMED)
        )

    def report(
        self, bulletin: Bulletin, source: Source, station_count: int, now_s: float, running: Floats
    ) -> Report | None:
        """``None`` if it meets no criterion."""
        keys, is_usable = self._settings, self._is_usable(source)
        from_source = np.full(len(self._sites_km), np.nan)
        shaken = np.sort(bulletin.observed[bulletin.observed > -np.inf])
        if is_usable:
            distance_km = np.linalg.norm(self._sites_km - source.place_km, axis=1)
            from_source = (
                source_intensity(source.magnitude, source.depth_km, distance_km) + self._site_term
            )
        observed = bulletin.observed
        if len(shaken) > 1:
            observed = self._believed(observed, running, shaken[-2])
        from_plum = self._plum(observed) if len(shaken) else np.full_like(from_source, np.nan)
        # A warning rests on two stations, by whichever method predicts it.
        confirmed = np.fmax(
            from_source + (0 if len(source.magnitudes) > 1 else np.nan),
            from_plum + (0 if len(shaken) > 1 else np.nan),
        )
        is_new_warning = station_count > 1 and self._name_areas(bulletin, confirmed)
        highest = np.fmax.reduce(np.fmax(from_source, from_plum))
        is_warning = bool(bulletin.is_named.any())
        is_forecast = (
            source.magnitude >= keys.forecast_magnitude
            or published(highest) >= keys.forecast_intensity
        )
        if not (
            bulletin.last or is_warning or is_forecast or bulletin.peak_gal >= keys.forecast_gal
        ):
            return None
        report = Report(
            bulletin.event_id,
            _moment(now_s),
            _moment(source.time_s),
            _rounded(source.latitude, 3),
            _rounded(source.longitude, 3),
            _rounded(source.depth_km, 1),
            _rounded(source.magnitude, 2),
            station_count,
            "warning" if is_warning else "forecast",
            _rounded(source.sigma_km, 1),
            "hybrid" if is_usable else "plum",
            _rounded(highest, 2),
            None if np.isnan(highest) else intensity_class(highest),
            tuple(self._areas[bulletin.is_named]),
            is_new_warning,
            is_warning and bool(published(np.fmax.reduce(confirmed)) >= _EMERGENCY_INTENSITY),
            from_source,
            from_plum,
        )
        bulletin.last = report
        return report

    def cancellation(
        self, bulletin: Bulletin, now_s: float, survivor: Bulletin | None = None
    ) -> Report | None:
        """``survivor`` is the event that it proved to be, which takes over its shaking."""
        if survivor:
            survivor.observed = np.fmax(survivor.observed, bulletin.observed)
        if bulletin.last is None:
            return None
        nothing = np.full(len(self._sites_km), np.nan)
        return replace(
            bulletin.last,
            report_time=_moment(now_s),
            status="cancel",
            is_new_warning=False,
            is_emergency=False,
            merged_into=survivor.event_id if survivor else None,
            intensity=None,
            intensity_class=None,
            from_source=nothing,
            from_plum=nothing,
        )
