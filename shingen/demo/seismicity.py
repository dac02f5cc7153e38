"""The generated region's stations, earthquakes and picks."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from mechanism.comparison import axes_of
from mechanism.tensor import p_radiation, unit_vectors
from shingen.demo import geology
from shingen_base.arrays import Floats
from shingen_base.geodesy import depth_km_of, km_per_degree
from shingen_base.parallel import Progress
from velmodel.grid_plan import plan_grid
from velmodel.gridding import grid_model
from velmodel.sources.base import Source
from velmodel.tables.query import query_sensors
from velmodel.tables.settings import TableSettings
from velmodel.tables.store import TableStore
from velmodel.tables.table import PHASES, Sensor
from velmodel.volume_file import write_volume

TRUE_SPACING_KM = 1.0

_NOISE_S = {"P": 0.05, "S": 0.10}
_WILD_SHARE = 0.03
_PICKED_SHARE = {"P": 0.9, "S": 0.7}
_READ_SHARE = {"LAND": 0.95, "SEA": 0.3}
_WRONG_POLARITY_SHARE = 0.03
_EDGE_DEG = 0.12


def _places(
    rng: np.random.Generator, count: int, landward_km: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Random places in a band along the trench."""
    region = geology.REGION
    longitude = rng.uniform(region.west + _EDGE_DEG, region.east - _EDGE_DEG, 50 * count)
    latitude = rng.uniform(region.south + _EDGE_DEG, region.north - _EDGE_DEG, 50 * count)
    distance_km = geology.trench_frame_km(longitude, latitude)[1]
    chosen = np.flatnonzero((distance_km > landward_km[0]) & (distance_km < landward_km[1]))[:count]
    return longitude[chosen].round(4), latitude[chosen].round(4)


def _spread_out(longitude: Floats, latitude: Floats, count: int) -> list[int]:
    """Of many places, a few that are each as far as possible from those before."""
    places, chosen = longitude + 1j * latitude, [0]
    while len(chosen) < count:
        chosen.append(int(np.abs(places[:, None] - places[chosen]).min(axis=1).argmax()))
    return chosen


def make_stations(rng: np.random.Generator) -> pd.DataFrame:
    groups = []
    for prefix, count, landward_km in (("LAND", 24, (120, 210)), ("SEA", 10, (5, 85))):
        longitude, latitude = _places(rng, 4 * count, landward_km)
        chosen = _spread_out(longitude, latitude, count)
        columns = {
            "station": [f"{prefix}{number:02d}" for number in range(1, count + 1)],
            "latitude": latitude[chosen],
            "longitude": longitude[chosen],
            "elevation_m": (-1e3 * geology.ground_km(longitude, latitude)[chosen]).round(),
        }
        groups.append(pd.DataFrame(columns))
    return pd.concat(groups, ignore_index=True)


def _planes(
    rng: np.random.Generator, setting: str, longitude: Floats, latitude: Floats
) -> dict[str, Floats]:
    """Thrusts on the interface, normal faults in the slab, and strike-slip in the crust."""
    east_km, north_km = km_per_degree(latitude)
    plate_km = geology.plate_km(longitude, latitude)
    east = geology.plate_km(longitude + 1 / east_km, latitude) - plate_km
    north = geology.plate_km(longitude, latitude + 1 / north_km) - plate_km
    (strike, dip, rake), scatter_deg = {
        "interplate": (
            (
                np.degrees(np.arctan2(east, north)) - 90,
                np.degrees(np.arctan(np.hypot(east, north))),
                90,
            ),
            (4, 1, 8),
        ),
        "intraslab": ((geology.TRENCH_STRIKE_DEG, 50, -90), (25, 8, 20)),
        "upper_plate": ((45, 80, 180), (15, 4, 15)),
    }[setting]
    strike, dip, rake = (
        np.asarray(mean) + sigma * rng.standard_normal(len(longitude))
        for mean, sigma in zip((strike, dip, rake), scatter_deg, strict=True)
    )
    return {
        "strike_deg": strike % 360,
        "dip_deg": dip.clip(1, 90),
        "rake_deg": (rake + 180) % 360 - 180,
    }


def make_events(rng: np.random.Generator) -> pd.DataFrame:
    """The truth. ``setting`` says where each event lies."""
    groups = []
    for setting, count, landward_km in (
        ("interplate", 500, (25, 130)),
        ("intraslab", 250, (0, 170)),
        ("upper_plate", 250, (125, 200)),
    ):
        longitude, latitude = _places(rng, count, landward_km)
        plate_km = geology.plate_km(longitude, latitude)
        depth_km = {
            "interplate": plate_km,
            "intraslab": plate_km + rng.uniform(5, 13, count),
            "upper_plate": rng.uniform(4, 15, count),
        }[setting]
        columns = {
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": depth_km,
            "setting": setting,
            **_planes(rng, setting, longitude, latitude),
        }
        groups.append(pd.DataFrame(columns))
    events = pd.concat(groups).sample(frac=1, random_state=rng, ignore_index=True)
    hours = np.sort(rng.uniform(0, 2 * 365 * 24, len(events)))
    events.insert(0, "event_id", [f"synthetic{number:04d}" for number in range(1, len(events) + 1)])
    events.insert(
        1, "time", (pd.Timestamp("2030-01-01", tz="UTC") + pd.to_timedelta(hours, "h")).round("ms")
    )
    events.insert(5, "magnitude", (0.95 + rng.exponential(1 / np.log(10), len(events))).round(1))
    return events


def true_rays(
    model: Source,
    stations: pd.DataFrame,
    events: pd.DataFrame,
    jobs: int | None,
    progress: Progress,
) -> pd.DataFrame:
    """From a finer grid, and another solver, than the events are then located with."""
    sensors = [
        Sensor(s.station, s.longitude, s.latitude, depth_km_of(s.elevation_m))
        for s in stations.itertuples()
    ]
    grid = plan_grid(model, geology.REGION, geology.DEPTH_KM, TRUE_SPACING_KM)
    with TemporaryDirectory() as scratch:
        write_volume(grid_model(model, grid, progress=progress), Path(scratch, "true.nc"))
        store = TableStore(scratch, Path(scratch, "true.nc"), TableSettings(solver="factored"))
        store.build([(sensor, phase) for sensor in sensors for phase in PHASES], jobs, progress)
        return query_sensors(store, sensors, events)


def make_picks(rng: np.random.Generator, events: pd.DataFrame, rays: pd.DataFrame) -> pd.DataFrame:
    """Larger events are picked farther away. Picks are noisy, and a few are wild.

    First motions are read on land, and seldom on the sea floor.
    """
    rays = rays.merge(events.drop(columns=["latitude", "longitude", "depth_km"]), on="event_id")
    is_heard = rays["distance_km"] < 70 + 30 * rays["magnitude"]
    picks = rays[is_heard & (rng.random(len(rays)) < rays["phase"].map(_PICKED_SHARE))].copy()
    picks["uncertainty_s"] = picks["phase"].map(_NOISE_S)
    error_s = picks["uncertainty_s"] * rng.standard_normal(len(picks))
    error_s += (rng.random(len(picks)) < _WILD_SHARE) * rng.uniform(-4, 4, len(picks))
    picks["time"] += pd.to_timedelta(picks["travel_time_s"] + error_s, "s").dt.round("ms")
    directions = unit_vectors(picks["azimuth_deg"].to_numpy(), picks["takeoff_deg"].to_numpy())
    is_up = (p_radiation(axes_of(picks), directions) > 0) ^ (
        rng.random(len(picks)) < _WRONG_POLARITY_SHARE
    )
    is_read = rng.random(len(picks)) < picks["station"].str[:-2].map(_READ_SHARE)
    picks["polarity"] = np.where(is_read & (picks["phase"] == "P"), np.where(is_up, "U", "D"), "")
    return picks[["event_id", "station", "phase", "time", "uncertainty_s", "polarity"]]
