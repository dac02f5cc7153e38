"""A medium with exact travel times, and generated earthquakes in it.

Velocity is linear in Earth-centred space, so rays are arcs of circles. Nothing here uses the
code under test: positions go through PROJ. The benchmarks share this module.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import Geod, Transformer
from scipy.optimize import least_squares
from scipy.stats import chi2

VP_OVER_VS = 1.73
NOISE_S = {"P": 0.05, "S": 0.10}
START = pd.Timestamp("2020-01-01", tz="UTC")

_TO_CENTRED = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
_GEOD = Geod(ellps="WGS84")


def centred_km(longitude, latitude, depth_km):
    longitude, latitude, depth_km = np.broadcast_arrays(longitude, latitude, depth_km)
    return np.stack(_TO_CENTRED.transform(longitude, latitude, -1e3 * depth_km), axis=-1) / 1e3


def east_north_down(longitude, latitude):
    """Unit vectors, as rows of the last two axes."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
    down = -np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    return np.stack([east, np.cross(east, down), down], axis=-2)


def position_km(table):
    depth_km = table["depth_km"] if "depth_km" in table else -table["elevation_m"] / 1e3
    return centred_km(
        table["longitude"].to_numpy(), table["latitude"].to_numpy(), depth_km.to_numpy()
    )


def offsets_km(found, truth):
    """East, north and down from each true hypocentre to the found one with its id."""
    truth = truth.set_index("event_id").loc[found["event_id"]]
    basis = east_north_down(truth["longitude"].to_numpy(), truth["latitude"].to_numpy())
    return np.einsum("nij,nj->ni", basis, position_km(found) - position_km(truth))


def errors_km(found, truth):
    return np.linalg.norm(offsets_km(found, truth), axis=1)


def covariances_km2(origins):
    ee, nn, dd = (origins[f"sigma_{axis}_km"] ** 2 for axis in ("east", "north", "depth"))
    en, ed, nd = (
        origins[f"cov_{axes}_km2"] for axes in ("east_north", "east_depth", "north_depth")
    )
    return np.array([[ee, en, ed], [en, nn, nd], [ed, nd, dd]], float).transpose(2, 0, 1)


def coverage(origins, truth):
    """How often the 68 % and the 95 % ellipsoid hold the true hypocentre."""
    offsets = offsets_km(origins, truth)
    scaled = np.linalg.solve(covariances_km2(origins), offsets[..., None])[..., 0]
    return tuple(np.mean((offsets * scaled).sum(axis=1) < chi2.ppf(p, 3)) for p in (0.68, 0.95))


@dataclass(frozen=True)
class Medium:
    longitude: float = 136.0
    latitude: float = 35.0
    vp_km_s: float = 4.8
    gradient_per_s: tuple = (0.008, -0.005, 0.06)  # east, north, down
    half_width_km: float = 52.0
    depth_km: tuple = (-2.0, 34.0)

    @property
    def _gradient(self):
        return np.array(self.gradient_per_s) @ east_north_down(self.longitude, self.latitude)

    def velocity_km_s(self, at_km, phase="P"):
        vp = (
            self.vp_km_s + (at_km - centred_km(self.longitude, self.latitude, 0.0)) @ self._gradient
        )
        return vp / np.where(np.asarray(phase) == "S", VP_OVER_VS, 1.0)

    def time_s(self, source_km, sensor_km, phase="P"):
        slope = np.linalg.norm(self._gradient)
        spread = ((source_km - sensor_km) ** 2).sum(axis=-1) * slope**2 / 2
        p_s = np.arccosh(
            1 + spread / (self.velocity_km_s(source_km) * self.velocity_km_s(sensor_km))
        )
        return p_s / slope * np.where(np.asarray(phase) == "S", VP_OVER_VS, 1.0)

    def ray_direction(self, source_km, sensor_km):
        """The unit vector along which the ray leaves the source, Earth-centred."""
        chord = sensor_km - source_km
        bend = (chord**2).sum(axis=-1) / (2 * self.velocity_km_s(source_km))
        direction = chord + bend[..., None] * self._gradient
        return direction / np.linalg.norm(direction, axis=-1, keepdims=True)

    def place(self, east_km, north_km):
        """Longitude and latitude at a distance and bearing from the centre."""
        east_km, north_km = np.broadcast_arrays(np.asarray(east_km, float), north_km)
        centre = np.full(east_km.shape, self.longitude), np.full(east_km.shape, self.latitude)
        bearing = np.degrees(np.arctan2(east_km, north_km))
        return _GEOD.fwd(*centre, bearing, 1e3 * np.hypot(east_km, north_km))[:2]

    def model(self):
        """The node table, dense enough for linear interpolation to be exact to 1e-4 km/s."""
        half_lat = self.half_width_km / 111.0
        half_lon = half_lat / np.cos(np.radians(self.latitude))
        across = np.linspace(-1, 1, 23)
        depth, lat, lon = np.meshgrid(
            np.linspace(*self.depth_km, 4),
            self.latitude + half_lat * across,
            self.longitude + half_lon * across,
            indexing="ij",
        )
        nodes = pd.DataFrame(
            {"longitude": lon.ravel(), "latitude": lat.ravel(), "depth_km": depth.ravel()}
        )
        nodes["longitude"] = (nodes["longitude"] + 180) % 360 - 180
        nodes["vp_km_s"] = self.velocity_km_s(position_km(nodes))
        nodes["vs_km_s"] = nodes["vp_km_s"] / VP_OVER_VS
        return nodes

    def stations(self, rng, count=20, across_km=85.0):
        longitude, latitude = self.place(*rng.uniform(-across_km / 2, across_km / 2, (2, count)))
        return pd.DataFrame(
            {
                "station": [f"S{number:02d}" for number in range(count)],
                "latitude": latitude,
                "longitude": longitude,
                "elevation_m": rng.permutation(np.linspace(-2000, 1200, count)).round(),
            }
        )

    def events(self, rng, count, across_km=60.0, depth_km=(2.0, 25.0)):
        longitude, latitude = self.place(*rng.uniform(-across_km / 2, across_km / 2, (2, count)))
        return pd.DataFrame(
            {
                "event_id": [f"e{number:07d}" for number in range(count)],
                "time": START + pd.to_timedelta(np.arange(count) * 100, "s"),
                "latitude": latitude,
                "longitude": longitude,
                "depth_km": rng.uniform(*depth_km, count),
            }
        )

    def picks(self, rng, stations, events, per_event=30, noise=1.0, wild_share=0.1):
        """Picks at a random choice of station and phase. The column ``is_wild`` is the truth."""
        choice = np.argsort(rng.random((len(events), 2 * len(stations))), axis=1)[:, :per_event]
        station, is_s = np.divmod(choice.ravel(), 2)
        event = np.arange(len(events)).repeat(per_event)
        phase = np.where(is_s, "S", "P")
        sigma_s = np.where(is_s, NOISE_S["S"], NOISE_S["P"])
        time_s = self.time_s(position_km(events)[event], position_km(stations)[station], phase)
        time_s += noise * sigma_s * rng.standard_normal(len(event))
        is_wild = rng.random(len(event)) < wild_share
        time_s += is_wild * rng.uniform(0.8, 4.0, len(event)) * rng.choice([-1, 1], len(event))
        return pd.DataFrame(
            {
                "event_id": events["event_id"].to_numpy()[event],
                "station": stations["station"].to_numpy()[station],
                "phase": phase,
                "time": events["time"].array[event] + pd.to_timedelta((time_s * 1e6).round(), "us"),
                "uncertainty_s": sigma_s,
                "is_wild": is_wild,
            }
        )

    def least_squares_errors_km(self, stations, events, picks):
        """The best that can be done: exact times, the true start, and no wild picks."""
        sensors = dict(zip(stations["station"], position_km(stations), strict=True))
        sound = dict(iter(picks[~picks["is_wild"]].groupby("event_id")))
        errors = []
        for event, true_km in zip(events.itertuples(), position_km(events), strict=True):
            own = sound[event.event_id]
            data = (
                true_km,
                np.array([sensors[code] for code in own["station"]]),
                own["phase"].to_numpy(str),
                (own["time"] - event.time).dt.total_seconds().to_numpy(),
                own["uncertainty_s"].to_numpy(),
            )
            errors.append(np.linalg.norm(least_squares(self._misfit, np.zeros(4), args=data).x[:3]))
        return np.array(errors)

    def _misfit(self, shift, true_km, sensor_km, phase, observed_s, sigma_s):
        return (
            observed_s - shift[3] - self.time_s(true_km + shift[:3], sensor_km, phase)
        ) / sigma_s


def velocity_anomaly(rng, at_km, length_km, waves=300):
    """A random field with unit variance and a Gaussian correlation of this length."""
    numbers, phases = rng.standard_normal((3, waves)) / length_km, rng.uniform(0, 2 * np.pi, waves)
    return np.sqrt(2 / waves) * np.cos(at_km @ numbers + phases).sum(axis=-1)


def with_wrong_velocities(rng, medium, stations, events, picks, length_km, fraction=0.03):
    """Picks as they would be if velocity were off by ``fraction`` rms, to first order."""
    source_km = position_km(events.set_index("event_id").loc[picks["event_id"]])
    sensor_km = position_km(stations.set_index("station").loc[picks["station"]])
    along = (np.arange(12)[:, None, None] + 0.5) / 12
    anomaly = velocity_anomaly(rng, source_km + along * (sensor_km - source_km), length_km, 60)
    delay_s = (
        -fraction
        * anomaly.mean(axis=0)
        * medium.time_s(source_km, sensor_km, picks["phase"].to_numpy(str))
    )
    return picks.assign(time=picks["time"] + pd.to_timedelta((delay_s * 1e6).round(), "us"))
