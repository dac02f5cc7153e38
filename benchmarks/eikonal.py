"""The eikonal solvers on the closed-form case: rate, error, and CPU time to reach 20 ms rms."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.nonlinloc import NonLinLoc
from shingen_base.geodesy import FittedSphere, km_per_degree
from tests.closed_form import Medium, centred_km, position_km
from velmodel.eikonal.shell import Shell
from velmodel.grid import Axis, Grid
from velmodel.tables.solving import load_solver

TARGET_MS = 20.0
MEDIUM = Medium(half_width_km=100, depth_km=(-2, 58), gradient_per_s=(0.004, -0.003, 0.06))
# Rays to nodes beyond these leave the volume, and are no fair test of any solver.
_SCORED_RADIUS_KM, _SCORED_DEPTH_KM = 85.0, 40.0


def _stations() -> pd.DataFrame:
    longitude, latitude = MEDIUM.place([3.3, -11.8, 7.1], [-5.6, 2.4, 13.9])
    columns = {"longitude": longitude, "latitude": latitude, "elevation_m": [1200, -40, -1730]}
    return pd.DataFrame({"station": list("ABC"), **columns})


def _rms_ms(times_s: np.ndarray, nodes_km: np.ndarray, sensor_km: np.ndarray) -> float:
    centre_km = centred_km(MEDIUM.longitude, MEDIUM.latitude, 0.0)
    depth_km = np.linalg.norm(centre_km) - np.linalg.norm(nodes_km, axis=-1)
    is_near = np.linalg.norm(nodes_km - centre_km, axis=-1) < _SCORED_RADIUS_KM
    scored = is_near & (depth_km > 0) & (depth_km < _SCORED_DEPTH_KM)
    return 1e3 * float(
        np.sqrt(np.mean((times_s[scored] - MEDIUM.time_s(nodes_km[scored], sensor_km)) ** 2))
    )


def ours(solver_name: str, spacing_km: float) -> tuple[int, float, float]:
    """Nodes, CPU seconds for a table with its nested grids, and the P times' rms error in ms."""
    east_deg, north_deg = spacing_km / np.array(km_per_degree(MEDIUM.latitude))
    half = round(MEDIUM.half_width_km / spacing_km)
    grid = Grid(
        Axis.stepping(*MEDIUM.depth_km, spacing_km),
        Axis(MEDIUM.latitude - half * north_deg, north_deg, 2 * half + 1),
        Axis(MEDIUM.longitude - half * east_deg, east_deg, 2 * half + 1),
    )
    nodes_km = centred_km(*np.meshgrid(*(axis.values for axis in grid.axes), indexing="ij")[::-1])
    slowness_s_km = (1 / MEDIUM.velocity_km_s(nodes_km)).astype(np.float32)
    solver, results = load_solver(solver_name), []
    for station in _stations().itertuples():
        source = -station.elevation_m / 1e3, station.latitude, station.longitude
        shell = Shell(grid, FittedSphere.at(station.latitude), source)
        start = time.thread_time()
        times_s = solver.solve(shell, lambda onto: grid.resample(slowness_s_km, onto))
        cpu_s = time.thread_time() - start
        results.append((cpu_s, _rms_ms(times_s, nodes_km, centred_km(*source[::-1]))))
    return grid.size, *np.median(results, axis=0)


def grid2time(programs: Path, spacing_km: float) -> tuple[int, float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        peer, stations = NonLinLoc(programs, Path(scratch, "peer"), MEDIUM, spacing_km), _stations()
        cpu_s = peer.build_times(stations, "P").cpu_s / len(stations)
        stride = max(round(1 / spacing_km), 1)
        some = np.s_[::stride, ::stride, ::stride]
        nodes_km = peer.nodes_km(stride=stride)
        errors_ms = [
            _rms_ms(peer.times_s(code, "P")[some], nodes_km, sensor_km)
            for code, sensor_km in zip(stations["station"], position_km(stations), strict=True)
        ]
        return int(np.prod(peer.shape)), cpu_s, float(np.median(errors_ms))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nonlinloc", type=Path, help="the folder with Grid2Time")
    options = parser.parse_args()
    ours("factored", 10)  # Loads the kernel.
    runs = [
        (name, km, ours(name, km)) for name in ("factored", "pykonal") for km in (10, 5, 4, 2, 1)
    ]
    if options.nonlinloc:
        runs += [("Grid2Time", km, grid2time(options.nonlinloc, km)) for km in (2, 1, 0.5, 0.25)]
    print("solver     spacing km  million nodes/s   CPU s  rms ms")
    for name, spacing_km, (nodes, cpu_s, rms_ms) in runs:
        print(f"{name:10} {spacing_km:10g} {nodes / cpu_s / 1e6:16.2f} {cpu_s:7.3f} {rms_ms:7.1f}")
    for solver in dict.fromkeys(name for name, *_ in runs):
        own = [result for name, _, result in runs if name == solver]
        enough = [cpu_s for _, cpu_s, rms_ms in own if rms_ms <= TARGET_MS]
        outcome = f"{min(enough):.3f} s" if enough else f"not reached in {own[-1][1]:.1f} s"
        print(f"{solver}, CPU time to {TARGET_MS:g} ms rms: {outcome}")


if __name__ == "__main__":
    main()
