"""Runs PyOcto on plain tables, in an environment of its own. It prints the CPU seconds taken.

python pyocto_driver.py STATIONS.csv PICKS.csv EVENTS.csv VP VS TOLERANCE_S DEPTH_KM
"""

import sys
import time

import pandas as pd
import pyocto


def main() -> None:
    stations, picks = pd.read_csv(sys.argv[1]), pd.read_csv(sys.argv[2])
    vp, vs, tolerance_s, depth_km = map(float, sys.argv[4:])
    stations = stations.rename(columns={"station": "id", "elevation_m": "elevation"})
    times = pd.to_datetime(picks["time"], utc=True, format="ISO8601")
    picks["time"] = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    associator = pyocto.OctoAssociator.from_area(
        lat=(stations["latitude"].min(), stations["latitude"].max()),
        lon=(stations["longitude"].min(), stations["longitude"].max()),
        zlim=(0, depth_km),
        time_before=60,
        velocity_model=pyocto.VelocityModel0D(vp, vs, tolerance_s),
        n_picks=6,
        n_p_picks=3,
        n_s_picks=2,
        n_p_and_s_picks=2,
        n_threads=1,
    )
    associator.transform_stations(stations)
    start_s = time.process_time()
    events, _ = associator.associate(picks[["station", "phase", "time"]], stations)
    print(time.process_time() - start_s)
    associator.transform_events(events)
    events["time"] = pd.to_datetime(events["time"], unit="s", utc=True)
    events.rename(columns={"depth": "depth_km"}).to_csv(sys.argv[3], index=False)


if __name__ == "__main__":
    main()
