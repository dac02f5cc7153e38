"""Early warning: the time for each second of data, and predictions against JMA's intensities.

python -m benchmarks.warning
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from eew import EarlyWarning
from tests import felt, shaking
from tests.conftest import REAL_DATA
from tests.shaking import Quake

_QUAKES = [
    Quake(12, -220, -220, 10, 7.0),
    Quake(13, 220, -220, 30, 6.5),
    Quake(14, 0, 0, 15, 6.0),
    Quake(15, -220, 220, 50, 6.8),
    Quake(16, 220, 220, 10, 5.8),
]


def _speed(folder: Path) -> None:
    """One thread, with a packet of three components for each station and second."""
    stations = shaking.lattice((-375, 375), (-300, 300), np.sqrt(300))[:1500]
    rng = np.random.default_rng(0)
    sites = shaking.places(rng.uniform(-375, 375, 4000), rng.uniform(-300, 300, 4000), "T")
    gal, locator = (
        shaking.accelerograms(_QUAKES, stations, 90),
        shaking.locator_for(stations, folder),
    )
    for run in range(4):
        engine, costs_ms, counts = EarlyWarning(locator, sites=sites), [], []
        for second in range(90):
            packets, start_s = shaking.packets_of(gal, stations, second), time.perf_counter()
            for packet in packets:
                engine.push(packet)
            counts.append(len(engine.advance(shaking.ZERO_S + second + 1)))
            costs_ms.append(1e3 * (time.perf_counter() - start_s))
        busy = np.array(costs_ms)[np.array(counts) >= len(_QUAKES)]
        if run:  # The first loads the kernels.
            print(
                f"{len(stations):,} stations, {len(sites):,} sites, {len(busy)} seconds "
                f"with {len(_QUAKES)} to "
                f"{max(counts)} events: median {np.median(busy):.0f} ms, worst {busy.max():.0f} ms"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speed", "intensity"])
    only = parser.parse_args().only
    if only != "intensity":
        with TemporaryDirectory() as scratch:
            _speed(Path(scratch))
    if only != "speed":
        print(
            felt.shares_within_one_class(REAL_DATA / "jma-intensity-database").round(3).to_string()
        )


if __name__ == "__main__":
    main()
