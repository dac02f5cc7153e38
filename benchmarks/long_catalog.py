"""Importing and relocating a long catalog, at two sizes: how time and memory grow."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import shingen
from catalog.formats.plain import write_csv
from tests.closed_form import Medium

_EVENTS_AT_A_TIME = 10_000


def _picks(medium: Medium, stations: pd.DataFrame, events: pd.DataFrame) -> Iterator[pd.DataFrame]:
    rng = np.random.default_rng(1)
    for first in range(0, len(events), _EVENTS_AT_A_TIME):
        yield medium.picks(rng, stations, events[first : first + _EVENTS_AT_A_TIME]).drop(
            columns="is_wild"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, nargs="+", default=[100_000, 1_000_000])
    medium, rng = Medium(), np.random.default_rng(0)
    stations = medium.stations(rng)
    for count in parser.parse_args().events:
        with tempfile.TemporaryDirectory() as scratch:
            project = Path(scratch)
            stations.to_csv(project / "stations.csv", index=False)
            medium.model().to_csv(project / "model.csv", index=False)
            write_csv(project / "picks.csv", _picks(medium, stations, medium.events(rng, count)))
            shingen(project, "init")
            shingen(project, "import", "stations", project / "stations.csv")
            shingen(project, "model", "build", "m", project / "model.csv", "--spacing", 1)
            shingen(project, "tables", "build", "m", "--solver", "factored")
            for step in (("import", "picks", project / "picks.csv"), ("relocate", "m")):
                cost = shingen(project, *step)
                print(
                    f"{count:,} events, {step[0]}: {cost.wall_s:.0f} s, "
                    f"{cost.cpu_s:.0f} s CPU, {cost.peak_gib:.2f} GiB"
                )


if __name__ == "__main__":
    main()
