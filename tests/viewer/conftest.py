import os
import shutil

import numpy as np
import pandas as pd
import pytest

import shingen
from tests.closed_form import Medium
from tests.double_couples import first_motions, random_planes
from tests.seismicity import magnitudes


@pytest.fixture(scope="session")
def program():
    """The path of a program that `make system-packages` installs."""

    def path(name):
        if not shutil.which(name):
            missing = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            missing(f"{name} is not installed; run `make system-packages`")
        return shutil.which(name)

    return path


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A project whose tag `m` has hypocentres and mechanisms. Ids and a code look like HTML."""
    folder, medium, rng = tmp_path_factory.mktemp("study"), Medium(), np.random.default_rng(9)
    stations = medium.stations(rng, count=12)
    stations.loc[0, "station"] = "<i>S</i>"
    events = medium.events(rng, 600).join(random_planes(rng, 600))
    events = events.assign(
        magnitude=magnitudes(rng, 600), event_id=[f"<b>{n}</b>&amp;<img src=x>" for n in range(600)]
    )
    events["time"] += pd.to_timedelta(np.arange(600) * 2, "D")
    tables = {
        "stations": stations,
        "events": events,
        "picks": medium.picks(rng, stations, events, per_event=16, wild_share=0.0),
        "polarities": first_motions(rng, medium, stations, events, 0.0)[
            ["event_id", "station", "polarity"]
        ],
    }
    medium.model().to_csv(folder / "model.csv", index=False)
    (folder / "shingen.toml").write_text('[tables]\nsolver = "factored"')
    with shingen.Project(folder) as project:
        for kind, table in tables.items():
            table.to_csv(folder / f"{kind}.csv", index=False)
            shingen.import_file(project, kind, folder / f"{kind}.csv")
        shingen.build_model(project, "m", folder / "model.csv", spacing_km=3)
        shingen.relocate(project, "m")
        shingen.solve_mechanisms(project, "m")
    return folder
