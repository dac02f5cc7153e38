"""The whole `shingen relocate` command on the closed-form case, beside NonLinLoc."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Cost, shingen
from benchmarks.nonlinloc import NonLinLoc
from tests.closed_form import Medium, coverage, errors_km

_LEAST_SQUARES_EVENTS = 2000


def _relocate(project: Path, cores: int) -> Cost:
    cost = shingen(project, "relocate", "timed", "--model", "m", "--jobs", cores, cores=cores)
    shingen(project, "catalog", "drop", "timed", "--yes")
    return cost


def _origins(project: Path, tag: str) -> pd.DataFrame:
    shingen(project, "relocate", tag, "--model", "m")
    shingen(project, "catalog", "export", tag, "-o", project / "origins.csv")
    return pd.read_csv(project / "origins.csv", low_memory=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--nonlinloc", type=Path, help="the folder with NLLoc and Grid2Time")
    parser.add_argument("--nonlinloc-events", type=int, default=500, help="it is timed on these")
    options = parser.parse_args()

    medium, rng = Medium(), np.random.default_rng(2)
    stations = medium.stations(rng)
    events = medium.events(rng, options.events)
    picks = medium.picks(rng, stations, events)
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(scratch)
        shingen(project, "init")
        (project / "shingen.toml").write_text("[tags.exact.locate]\nmodel_error_fraction = 0\n")
        for name, table in (("stations", stations), ("picks", picks), ("model", medium.model())):
            table.to_csv(project / f"{name}.csv", index=False)
        for kind in ("stations", "picks"):
            shingen(project, "import", kind, project / f"{kind}.csv")
        shingen(project, "model", "build", "m", project / "model.csv", "--spacing", 1)

        origins = _origins(project, "m")  # This also builds the tables and compiles the kernels.
        some = events[:_LEAST_SQUARES_EVENTS]
        best_km = np.median(medium.least_squares_errors_km(stations, some, picks))
        same_km = np.median(errors_km(origins[origins["event_id"].isin(some["event_id"])], events))
        print(
            f"{len(origins):,} located; median error {np.median(errors_km(origins, events)):.3f} km"
        )
        print(
            f"first {len(some):,}: {same_km:.3f} km, "
            f"{same_km / best_km:.2f} x least squares ({best_km:.3f} km)"
        )
        print(
            "68 % and 95 % regions, no model error: {:.1%}, {:.1%}".format(
                *coverage(_origins(project, "exact"), events)
            )
        )

        runs = [(_relocate(project, 1), _relocate(project, 2)) for _ in range(options.repeats)]
        wall_s, cpu_s = (
            np.median([[getattr(cost, name) for cost in pair] for pair in runs], axis=0)
            for name in ("wall_s", "cpu_s")
        )
        for cores in (0, 1):
            rate = len(events) / cpu_s[cores]
            print(
                f"{cores + 1} core(s): {wall_s[cores]:.2f} s, {cpu_s[cores]:.2f} s CPU, "
                f"{rate:,.0f} events/CPU s"
            )
        print(f"two cores over one: {wall_s[0] / wall_s[1]:.2f}")

        if options.nonlinloc:
            peer = NonLinLoc(options.nonlinloc, project / "nonlinloc", medium)
            for phase in "PS":
                peer.build_times(stations, phase)
            cost, peer_km = peer.locate(events[: options.nonlinloc_events], picks)
            peer_rate = len(peer_km) / cost.cpu_s
            print(
                f"NonLinLoc: {peer_rate:.1f} events/CPU s, median error {np.median(peer_km):.3f} km"
            )
            print(
                "Shingen over NonLinLoc: {:.0f} x on one core, {:.0f} x on two".format(
                    *len(events) / cpu_s / peer_rate
                )
            )


if __name__ == "__main__":
    main()
