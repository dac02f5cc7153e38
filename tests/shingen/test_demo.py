import re

import numpy as np
import pandas as pd

import shingen
from tests.closed_form import errors_km
from tests.commands import fails, servers_of, succeeds


def test_the_demo_finds_the_3d_model_far_better(tmp_path):
    story = succeeds("demo", tmp_path, env={"SHINGEN_DB": f"postgresql:///never?host={tmp_path}"})
    assert "synthetic" in story
    assert not servers_of(tmp_path)
    truth = pd.read_csv(tmp_path / "input" / "events.csv")
    median_km = {}
    with shingen.Project(tmp_path) as project:
        for tag in ("flat_1d", "plate_3d"):
            origins = shingen.read_catalog(project, tag)
            median_km[tag] = np.median(errors_km(origins, truth))
            depth_km = (
                origins.set_index("event_id")["depth_km"] - truth.set_index("event_id")["depth_km"]
            )
            assert re.search(rf"{tag} .* {depth_km.abs().median():.2f} ", story)
    thrusts = dict(re.findall(r"median of \d+ +(\w+) .* (\d+)% interplate", story))
    assert int(thrusts["plate_3d"]) > 80 > 30 > int(thrusts["flat_1d"])
    assert median_km["plate_3d"] < 1 < 3 < median_km["flat_1d"]


def test_the_demo_leaves_other_files_alone(tmp_path):
    (tmp_path / "thesis.tex").touch()
    assert "new folder" in fails("demo", tmp_path)
