"""Generated strong motion in a uniform Earth. Benchmarks share this module.

The relations are written out here from their published forms, apart from the code under test.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eew import Packet
from locate import Locator
from shingen_base import Region
from tests.closed_form import START, Medium, centred_km, east_north_down, position_km
from velmodel import TableStore, grid_model, plan_grid, read_model, write_volume

VP, VS = 6.5, 3.7
MODEL = f"depth_km,vp_km_s,vs_km_s\n0,{VP},{VS}\n300,{VP},{VS}\n"
MAP = Medium(longitude=139.0, latitude=36.0)
REGION = (134.0, 144.0, 31.5, 40.5)
ZERO_S = START.timestamp()


def places(east_km, north_km, prefix="K"):
    longitude, latitude = MAP.place(np.ravel(east_km), np.ravel(north_km))
    codes = [f"{prefix}{number:03d}" for number in range(len(longitude))]
    return pd.DataFrame(
        {"station": codes, "longitude": longitude, "latitude": latitude, "elevation_m": 0.0}
    )


def lattice(east_km, north_km, step_km, seed=0, prefix="K"):
    """Stations at a spacing, each moved by up to a third of it."""
    nodes = np.array(
        np.meshgrid(np.arange(*east_km, step_km), np.arange(*north_km, step_km)), float
    )
    return places(
        *(nodes + np.random.default_rng(seed).uniform(-1, 1, nodes.shape) * step_km / 3), prefix
    )


def locator_for(stations, folder):
    if not (folder / "model.nc").exists():
        (folder / "model.csv").write_text(MODEL)
        source = read_model(folder / "model.csv")
        write_volume(
            grid_model(source, plan_grid(source, Region(*REGION), (0, 250), 2)), folder / "model.nc"
        )
    return Locator(stations, TableStore(folder, folder / "model.nc"), jobs=1)


@dataclass(frozen=True)
class Quake:
    after_s: float
    east_km: float
    north_km: float
    depth_km: float
    magnitude: float

    @property
    def epicentre(self):
        return tuple(map(float, MAP.place(self.east_km, self.north_km)))

    def distance_km(self, stations):
        return np.linalg.norm(
            position_km(stations) - centred_km(*self.epicentre, self.depth_km), axis=1
        )

    def displacements_um(self, r):
        """Of P, and of the whole record."""
        m, d = self.magnitude, min(self.depth_km, 100)
        p = 0.72 * m - 1.2 * np.log10(r) - 5e-4 * r + 5e-3 * d - 0.46
        return 10 * 10**p, 10 * 10 ** (0.87 * m - np.log10(r) - 1.9e-3 * r + 5e-3 * d - 0.98)

    def intensity(self, r):
        mw = self.magnitude - 0.171
        x = np.maximum(r - 10 ** (0.5 * mw - 1.85) / 2, 3)
        log_pgv = (
            0.58 * mw
            + 0.0038 * self.depth_km
            - 1.29
            - np.log10(x + 0.0028 * 10 ** (0.5 * mw))
            - 0.002 * x
        )
        return 2.68 + 1.72 * log_pgv

    def miss_km(self, report):
        return np.linalg.norm(
            centred_km(report.longitude, report.latitude, 0.0) - centred_km(*self.epicentre, 0.0)
        )


def picks_of(quakes, stations, rng, reach_km=150):
    parts = []
    for quake in quakes:
        r = quake.distance_km(stations)
        after_s = quake.after_s + r / VP + rng.normal(0, 0.1, len(r))
        own = stations[["station"]].assign(
            phase="P",
            time=START + pd.to_timedelta((after_s * 1e6).round(), "us"),
            displacement_um=quake.displacements_um(r)[0] * 10 ** rng.normal(0, 0.15, len(r)),
        )
        parts.append(own[(r < reach_km) & (quake.intensity(r) > -2.5)])
    return pd.concat(parts).sort_values("time", ignore_index=True)


def _through(gal, rate_hz, response):
    f = np.fft.rfftfreq(gal.shape[-1], 1 / rate_hz) + 1e-9
    return np.linalg.norm(np.fft.irfft(np.fft.rfft(gal) * response(f), gal.shape[-1]), axis=0)


def jma_intensity(gal, rate_hz=100):
    def response(f):
        y = f / 10
        high = (
            1
            + 0.694 * y**2
            + 0.241 * y**4
            + 0.0557 * y**6
            + 0.009664 * y**8
            + 0.00134 * y**10
            + 0.000155 * y**12
        )
        return np.sqrt((1 - np.exp(-((f / 0.5) ** 3))) / f / high)

    return 2 * np.log10(np.sort(_through(gal, rate_hz, response))[-round(0.3 * rate_hz)]) + 0.94


def peak_displacement_um(gal, rate_hz=100):
    w = 2 * np.pi / 6
    return (
        1e4
        * _through(
            gal,
            rate_hz,
            lambda f: 1 / (w**2 + 2j * 0.55 * w * 2 * np.pi * f - (2 * np.pi * f) ** 2),
        ).max()
    )


def _trains(rng, rate_hz):
    """For P and S: rapid motion with an intensity of 0, and slow motion with a peak of 1 µm."""
    t, trains = np.arange(40 * rate_hz) / rate_hz, []
    for decay_s in (3.0, 4.0):
        frequencies_hz, phases = rng.uniform(2, 14, (30, 1, 1)), rng.uniform(0, 7, (30, 3, 1))
        envelope = (1 - np.exp(-((t / 0.1) ** 2))) * np.exp(-t / decay_s)
        rapid = (np.sin(2 * np.pi * frequencies_hz * t + phases) / frequencies_hz**2).sum(axis=0)
        rapid = np.diff(rapid * envelope, 2, prepend=np.zeros((3, 2)))
        slow = np.gradient(np.gradient(t**3 * np.exp(-t / 0.4) * np.sin(2 * np.pi * 0.6 * t)))[None]
        trains.append(
            (
                rapid / 10 ** (jma_intensity(rapid, rate_hz) / 2),
                slow / peak_displacement_um(slow, rate_hz),
            )
        )
    return trains


def accelerograms(quakes, stations, length_s, rate_hz=100, seed=0, noise_gal=0.003):
    """(stations, ZNE, samples) in gal from ``START``, with an offset as real ones have."""
    rng = np.random.default_rng(seed)
    gal = rng.standard_normal((len(stations), 3, length_s * rate_hz), np.float32) * np.float32(
        noise_gal
    ) + np.float32(3)
    basis = east_north_down(stations["longitude"].to_numpy(), stations["latitude"].to_numpy())
    for quake in quakes:
        r, trains = quake.distance_km(stations), _trains(rng, rate_hz)
        east, north, _ = np.einsum(
            "nij,nj->in", basis, position_km(stations) - centred_km(*quake.epicentre, 0.0)
        )
        east, north = np.array([east, north]) / np.hypot(east, north)
        directions = np.array([[0.8 + 0 * east, 0.6 * north, 0.6 * east], [0 * east, -east, north]])
        levels = quake.intensity(r) - 1.5, quake.intensity(r)
        for speed, (rapid, slow), level, um, along in zip(
            (VP, VS), trains, levels, quake.displacements_um(r), directions, strict=True
        ):
            for n, first in enumerate(np.round((quake.after_s + r / speed) * rate_hz).astype(int)):
                wave = rapid * 10 ** (level[n] / 2) + along[:, n, None] * slow * um[n]
                gal[n, :, first : first + wave.shape[1]] += wave[:, : max(gal.shape[2] - first, 0)]
    return gal


def packets_of(gal, stations, second, rate_hz=100):
    own = gal[:, :, second * rate_hz : (second + 1) * rate_hz]
    return [
        Packet(code, ZERO_S + second, rate_hz, rows, "gal")
        for code, rows in zip(stations["station"], own, strict=True)
    ]


def replayed(engine, gal, stations, rate_hz=100):
    reports = []
    for second in range(gal.shape[2] // rate_hz):
        for packet in packets_of(gal, stations, second, rate_hz):
            engine.push(packet)
        reports += engine.advance(ZERO_S + second + 1)
    return reports


def by_event(reports):
    events = {}
    for report in reports:
        events.setdefault(report.event_id, []).append(report)
    return list(events.values())
