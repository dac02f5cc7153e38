"""Final intensities of three large earthquakes, as predicted. Benchmarks share this module."""

import numpy as np
import pandas as pd

import eew
from eew.intensity import class_number
from eew.prediction import Plum
from eew.site_terms import rock_intensity

ORIGINS = {
    "Tottori 2000": "2000-10-06T04:30:17Z",
    "Kumamoto 2016": "2016-04-15T16:25:05Z",
    "Iburi 2018": "2018-09-05T18:07:59Z",
}


def shares_within_one_class(source):
    """From JMA's final hypocentre and magnitude. PLUM never sees the station that it predicts.

    The terms are learned without the earthquake, and without any within a degree in that year.
    """
    felt = pd.concat(
        [eew.read_felt(path) for path in sorted(source.glob("i*.zip"))], ignore_index=True
    )
    sites, rows = eew.read_sites(source / "code_p.dat"), {}
    for name, origin in ORIGINS.items():
        own = felt[(felt["time"] - pd.Timestamp(origin)).abs() < pd.Timedelta(seconds=2)]
        own, first = own[own["station"].isin(sites["station"])], own.iloc[0]
        is_related = (felt["time"].dt.year == first["time"].year) & (
            np.hypot(felt["longitude"] - first["longitude"], felt["latitude"] - first["latitude"])
            < 1
        )
        places = (
            eew.estimate_site_terms(felt[~is_related], sites)
            .set_index("station")
            .loc[own["station"]]
            .reset_index()
        )
        observed, rock = own["intensity"].to_numpy(), rock_intensity(own, places)[0]
        source_based, plum = (
            rock + places["site_term"].to_numpy(),
            Plum.of(places, places, 30, leaves_out_own=True)(observed),
        )
        methods = {
            "no terms": rock,
            "source": source_based,
            "PLUM": plum,
            "hybrid": np.fmax(source_based, plum),
        }
        for group, chosen in (("all", observed > 0), ("4 or more", observed >= 3.5)):
            rows[name, group] = {"stations": chosen.sum()} | {
                method: np.mean(
                    (np.abs(class_number(values) - class_number(observed)) <= 1)[chosen]
                    & np.isfinite(values[chosen])
                )
                for method, values in methods.items()
            }
    return pd.DataFrame(rows).T
