import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import shingen
from tests.closed_form import offsets_km, position_km


@pytest.fixture(scope="module")
def parkfield(real_data, tmp_path_factory):
    """Relocated in the 3D model, as `zeng`, and in its lateral mean, as `mean`."""
    plain, folder = real_data("parkfield") / "plain", tmp_path_factory.mktemp("parkfield")
    nodes = pd.read_csv(plain / "model.csv")
    nodes.groupby("depth_km")[["vp_km_s", "vs_km_s"]].mean().to_csv(folder / "mean.csv")
    with shingen.Project.create(folder) as project:
        for kind in ("stations", "events", "picks"):
            shingen.import_file(project, kind, plain / f"{kind}.csv")
        for tag, path in (("zeng", plain / "model.csv"), ("mean", folder / "mean.csv")):
            shingen.build_model(project, tag, path)
            shingen.relocate(project, tag)
        yield project


def test_parkfield_agrees_with_nonlinloc(parkfield, real_data):
    origins = shingen.read_catalog(parkfield, "zeng")
    assert len(origins) >= 510
    assert len(origins) + len(shingen.read_catalog(parkfield, "zeng", "rejected")) == 517
    peer = pd.read_csv(real_data("parkfield") / "plain" / "nonlinloc.csv", dtype={"event_id": str})
    east, north, down = offsets_km(origins[origins["event_id"].isin(peer["event_id"])], peer).T
    assert np.median(np.hypot(east, north)) < 0.3
    assert np.median(abs(down)) < 0.4


def test_the_3d_model_fits_clearly_better_than_its_lateral_mean(parkfield):
    in_3d, in_1d = (
        shingen.read_catalog(parkfield, tag, "arrivals")["residual_s"].abs().median()
        for tag in ("zeng", "mean")
    )
    assert in_3d < 0.7 * in_1d


def test_cross_validation_ranks_the_3d_model_above_its_lateral_mean(parkfield):
    assert shingen.compare_catalogs(parkfield, "mean", "zeng").better == "zeng"


def test_source_terms_come_near_to_the_double_difference_catalog(parkfield, real_data):
    shingen.relocate(parkfield, "terms", model="zeng", station_terms="source")
    origins = shingen.read_catalog(parkfield, "terms")
    names = ["event_id", "latitude", "longitude", "depth_km"]
    path = real_data("parkfield") / "hypoDD.reloc"
    peer = pd.read_csv(path, sep=r"\s+", usecols=range(4), names=names, dtype={"event_id": str})
    offsets = offsets_km(origins, peer)
    places_km = position_km(peer.set_index("event_id").loc[origins["event_id"]])
    neighbours = KDTree(places_km).query(places_km, 21)[1][:, 1:]
    assert np.median(np.linalg.norm(offsets - np.median(offsets, axis=0), axis=1)) < 0.30
    assert (
        np.median(np.linalg.norm(offsets - np.median(offsets[neighbours], axis=1), axis=1)) < 0.16
    )
