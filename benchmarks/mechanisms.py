"""Mechanisms from the same polarities, on one core, beside SKHASH and CNCHASH."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measure, shingen
from mechanism import solve_mechanisms
from tests.closed_form import Medium
from tests.double_couples import first_motions, kagan_deg, random_planes

_SKHASH_EVENTS, _CNCHASH_EVENTS = 40, 300
_PEER_ANGLE_ERROR_DEG = 3.0
_PLANE = {"strike": "strike_deg", "dip": "dip_deg", "rake": "rake_deg"}
_CNCHASH_DRIVER = f"""
import sys, time, numpy as np, pandas as pd
from cnchash import run_hash
rng, rows, spent = np.random.default_rng(0), [], 0.0
for number, (name, own) in enumerate(pd.read_csv(sys.argv[1]).groupby("event_id")):
    noise = rng.normal(0, {_PEER_ANGLE_ERROR_DEG}, (2, len(own), 30))
    angles = own[["azimuth", "takeoff"]].to_numpy().T[..., None] + noise
    start = time.process_time()
    found = run_hash(*angles, own["p_polarity"].to_numpy(), np.zeros(len(own), int), num_threads=1)
    spent += (time.process_time() - start) * (number > 0)  # The first call compiles.
    if found["success"]:
        rows.append([name, *(np.ravel(found[k + "_avg"])[0] for k in ("strike", "dip", "rake"))])
pd.DataFrame(rows, columns=["event_id", "strike", "dip", "rake"]).to_csv(sys.argv[2])
print(spent / number)
"""


def _report(name: str, cpu_s_each: float, found: pd.DataFrame, truth: pd.DataFrame) -> float:
    found = found.rename(columns=_PLANE).drop_duplicates("event_id")
    error_deg = np.median(kagan_deg(found, truth.set_index("event_id").loc[found["event_id"]]))
    print(
        f"{name:24}{1e3 * cpu_s_each:9.2f} ms an event, "
        f"median Kagan {error_deg:.1f} of {len(found):,}"
    )
    return cpu_s_each


def _for_peers(motions: pd.DataFrame, events: int, path: Path) -> Path:
    """They measure take-off from straight up."""
    some = motions[motions["event_id"].isin(motions["event_id"].unique()[:events])]
    columns = {
        "p_polarity": np.where(some["polarity"] == "U", 1, -1),
        "takeoff": 180 - some["takeoff_deg"],
        "azimuth": some["azimuth_deg"],
        **dict.fromkeys(("takeoff_uncertainty", "azimuth_uncertainty"), _PEER_ANGLE_ERROR_DEG),
        **{"network": "X", "location": "--", "channel": "HHZ", "sr_dist_km": 10.0},
    }
    some[["event_id", "station"]].assign(**columns).to_csv(path, index=False)
    return path


def _skhash_cpu_s(programs: Path, folder: Path, motions: pd.DataFrame, events: int) -> float:
    keys = {
        "input_format": "skhash",
        "fpfile": _for_peers(motions, events, folder / "pol.csv"),
        "outfile1": folder / "skhash.csv",
    }
    (folder / "control.txt").write_text(
        "".join(f"${key}\n{value}\n\n" for key, value in keys.items())
    )
    return measure([programs / "SKHASH", folder / "control.txt"], cores=1, cwd=folder).cpu_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=10_000)
    parser.add_argument(
        "--peers", type=Path, help="the bin folder of an environment with both peers"
    )
    options = parser.parse_args()
    medium, rng = Medium(), np.random.default_rng(1)
    stations = medium.stations(rng, 36)
    truth = medium.events(rng, options.events).join(random_planes(rng, options.events))
    motions = first_motions(rng, medium, stations, truth)

    solve_mechanisms(motions[:36])
    start = time.thread_time()
    found = solve_mechanisms(motions).mechanisms
    solver_s = _report(
        "Shingen, the solver", (time.thread_time() - start) / len(truth), found, truth
    )
    errors_deg = kagan_deg(found, truth)
    print(
        "  within the 68 % and 95 % angles: {:.1%}, {:.1%}".format(
            *(np.mean(errors_deg <= found[n]) for n in ("uncertainty_deg", "uncertainty_95_deg"))
        )
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        motions.to_csv(folder / "motions.csv", index=False)
        shingen(folder, "init")
        shingen(folder, "import", "polarities", folder / "motions.csv")
        cost = shingen(folder, "mechanism", "solve", "m", cores=1)
        command_s = _report("Shingen, the command", cost.cpu_s / len(truth), found, truth)
        if not options.peers:
            return
        # The difference of two runs leaves out its start-up.
        few_s, many_s = (
            _skhash_cpu_s(options.peers, folder, motions, n) for n in (5, _SKHASH_EVENTS)
        )
        skhash_s = _report(
            "SKHASH",
            (many_s - few_s) / (_SKHASH_EVENTS - 5),
            pd.read_csv(folder / "skhash.csv"),
            truth,
        )
        files = _for_peers(motions, _CNCHASH_EVENTS, folder / "pol.csv"), folder / "cnchash.csv"
        printed = measure([options.peers / "python", "-c", _CNCHASH_DRIVER, *files], cores=1).output
        cnchash_s = _report("CNCHASH", float(printed.split()[-1]), pd.read_csv(files[1]), truth)
        for name, peer_s in (("SKHASH", skhash_s), ("CNCHASH", cnchash_s)):
            print(
                f"over {name}: the solver {peer_s / solver_s:.0f} x, "
                f"the command {peer_s / command_s:.0f} x"
            )


if __name__ == "__main__":
    main()
