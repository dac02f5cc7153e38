"""A 100 x 100 map of b with Mc at each node, beside a loop over SeismoStats; and the web page."""

import argparse
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from catalog import BValueSettings, MapNodes, Neighbours, b_values
from shingen_base.geodesy import earth_centred_km
from tests.seismicity import catalog, incomplete

_RADIUS_KM = 6.0
_PEER_EVERY = 25
_PEER_LOOP = f"""
import contextlib, io, sys, time, warnings, numpy as np
from scipy.spatial import KDTree
from seismostats import analysis
warnings.simplefilter("ignore")
given, method = np.load(sys.argv[1]), sys.argv[2]
magnitudes, nodes, tree = given["magnitudes"], given["nodes"], KDTree(given["places"])
names = "Utsu", "Classic", "BPositive"
estimators = [getattr(analysis, name + "BValueEstimator")() for name in names]
rows, spent_s = [], 0.0
for node in nodes:
    start = time.perf_counter()
    own = magnitudes[tree.query_ball_point(node, {_RADIUS_KM}, return_sorted=True)]
    with contextlib.redirect_stdout(io.StringIO()):
        if method == "maxc":
            mc = analysis.estimate_mc_maxc(own, 0.1, 0.0)[0]
        else:
            mc = analysis.estimate_mc_b_stability(own, 0.1)[0] or np.nan
    rows.append([])
    for estimator in estimators:
        fit = [estimator.calculate(own, mc, 0.1), estimator.std] if mc == mc else [mc, mc]
        rows[-1].append([mc, *fit])
        spent_s += (time.perf_counter() - start) * (estimator is estimators[0])
np.save(sys.argv[3], rows)
print(spent_s / len(nodes))
"""


def _timed(
    events: pd.DataFrame, settings: BValueSettings, neighbours: Neighbours
) -> tuple[pd.DataFrame, float]:
    start = time.perf_counter()
    return b_values(events, settings, MapNodes(neighbours=neighbours)), time.perf_counter() - start


def _against_peer(events: pd.DataFrame, python: Path, method: str, folder: Path) -> None:
    runs = [
        _timed(events, BValueSettings(mc=method, estimator=name), Neighbours(radius_km=_RADIUS_KM))
        for name in ("aki-utsu", "binned", "positive")
    ]
    nodes = runs[0][0][::_PEER_EVERY]
    places = [
        earth_centred_km(rows["longitude"].to_numpy(), rows["latitude"].to_numpy(), 0.0)
        for rows in (events, nodes)
    ]
    np.savez(folder / "in.npz", magnitudes=events["magnitude"], places=places[0], nodes=places[1])
    answer = subprocess.check_output(
        [python, "-c", _PEER_LOOP, folder / "in.npz", method, folder / "out.npy"]
    )
    ours = np.stack([table[::_PEER_EVERY][["mc", "b", "b_sigma"]] for table, _ in runs], axis=1)
    difference = np.abs(ours - np.load(folder / "out.npy")).max(axis=(1, 2))
    peer_s = float(answer) * len(runs[0][0])
    print(
        f"{method}: {runs[0][1]:.2f} s, SeismoStats {peer_s:.1f} s, {peer_s / runs[0][1]:.0f} x; "
        f"{(difference < 1e-6).sum()} of {len(nodes)} nodes agree, to {np.median(difference):.0e}"
    )


def _page(events: pd.DataFrame, folder: Path) -> None:
    import shutil

    from tests.commands import start, succeeds
    from tests.viewer.browsing import Page, chromium

    events.to_csv(folder / "events.csv", index=False)
    succeeds("init", folder / "project")
    succeeds("-C", folder / "project", "import", "events", folder / "events.csv")
    with (
        start("-C", folder / "project", "serve", "--port", 0) as server,
        chromium(shutil.which) as browser,
    ):
        try:
            page, begun = Page(browser, server.stdout.readline().split()[1]), time.perf_counter()
            page.open()
            print(f"page, loading the catalog: {time.perf_counter() - begun:.1f} s")
            changes = {
                "nearest": "500",
                "mc": "aketagawa",
                "at": "2013-01-01",
                "depth": "5/35",
                "radius_km": "6",
                "point": "136/34",
                "width_km": "20",
            }
            for name, value in changes.items():
                begun = time.perf_counter()
                page.set(name, value)
                print(f"page, {name}: {time.perf_counter() - begun:.2f} s")
        finally:
            server.send_signal(signal.SIGINT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--seismostats", type=Path, help="a Python that has SeismoStats")
    parser.add_argument("--page", action="store_true", help="also time the page in Chromium")
    options, rng = parser.parse_args(), np.random.default_rng(1)
    events = (
        incomplete(rng, catalog(rng, 4 * options.events, lowest=0.5), 1.0)
        .sample(options.events, random_state=1)
        .sort_index()
    )
    _timed(events[:1000], BValueSettings(), Neighbours(radius_km=1))  # This loads the kernel.
    for neighbours in (
        Neighbours(radius_km=_RADIUS_KM),
        Neighbours(radius_km=20),
        Neighbours(nearest=500),
    ):
        table, spent_s = _timed(events, BValueSettings(), neighbours)
        print(
            f"gft, {neighbours}, {table['n_events'].median():,.0f} events a node: {spent_s:.2f} s"
        )
    with tempfile.TemporaryDirectory() as folder:
        for method in ("maxc", "stability") if options.seismostats else ():
            _against_peer(events, options.seismostats, method, Path(folder))
        if options.page:
            _page(events, Path(folder))


if __name__ == "__main__":
    main()
