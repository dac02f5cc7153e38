"""Gridding a generated pair of files of JIVSM's real size, and building 200 stations' tables."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import shingen
from shingen.demo import geology

HALVES = {"west": (129, 141, 30, 38), "east": (134, 147, 34, 47)}
REGION = (131, 139.5, 31, 36)


def _in_demo_frame(longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Stretches the demo's subduction zone over the whole region, and holds it beyond."""
    return 136.3 + (np.clip(longitude, 130, 141) - 135) / 4, 33.3 + (
        np.clip(latitude, 30, 37) - 33.3
    ) / 1.5


def write_half(path: Path, west: int, east: int, south: int, north: int) -> None:
    longitude = np.linspace(west, east, (east - west) * 80 + 1)
    with path.open("w") as file:
        for parallel in np.linspace(south, north, (north - south) * 120 + 1):
            latitude = np.full_like(longitude, parallel)
            elevations_m = -1e3 * geology.tops_km(*_in_demo_frame(longitude, latitude))
            np.savetxt(
                file,
                np.vstack([longitude, latitude, elevations_m]).T,
                ["%9.4f"] * 2 + ["%10.2f"] * 23,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=200)
    options = parser.parse_args()
    longitude, latitude = (
        np.random.default_rng(0).uniform(REGION[::2], REGION[1::2], (options.stations, 2)).T
    )
    elevation_m = -1e3 * geology.ground_km(*_in_demo_frame(longitude, latitude))
    stations = pd.DataFrame(
        {"longitude": longitude, "latitude": latitude, "elevation_m": elevation_m}
    )
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(scratch)
        files = [project / f"JIVSM{half}_V1R.dat" for half in HALVES]
        for path, bounds in zip(files, HALVES.values(), strict=True):
            write_half(path, *bounds)
        stations.rename_axis("station").to_csv(project / "stations.csv")
        shingen(project, "init")
        shingen(project, "import", "stations", project / "stations.csv")
        grid = ("--region", "/".join(map(str, REGION)), "--depth", "0/100", "--spacing", 2)
        cost = shingen(project, "model", "build", "m", *files, *grid)
        size_mb = sum(path.stat().st_size for path in files) / 1e6
        print(f"gridding {size_mb:.0f} MB: {cost.wall_s:.0f} s, {cost.peak_gib:.2f} GiB")
        cost = shingen(project, "tables", "build", "m", "--solver", "factored", "--jobs", 2)
        disk_gb = sum(path.stat().st_size for path in (project / "tables" / "m").iterdir()) / 1e9
        print(f"tables: {cost.wall_s / 60:.1f} min, {disk_gb:.2f} GB, {cost.peak_gib:.2f} GiB")
        print(f"  as foreseen: {cost.output.splitlines()[0]}")


if __name__ == "__main__":
    main()
