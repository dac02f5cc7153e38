import json

import numpy as np
import obspy
import pandas as pd
import pytest

import shingen
from catalog import EventFilter
from shingen_base import ShingenError
from tests.closed_form import Medium
from tests.commands import succeeds
from tests.double_couples import first_motions, kagan_deg, random_planes
from tests.velmodel.models import write_grid


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """Picks with polarities at 36 stations. S05 was wired in reverse for the later events."""
    folder, medium, rng = tmp_path_factory.mktemp("mechanisms"), Medium(), np.random.default_rng(8)
    stations = medium.stations(rng, 36)
    truth = medium.events(rng, 400).join(random_planes(rng, 400))
    motions = first_motions(rng, medium, stations, truth)[["event_id", "station", "polarity"]]
    picks = medium.picks(rng, stations, truth, 72, wild_share=0).merge(
        motions.assign(phase="P"), "left"
    )
    is_reversed = (picks["station"] == "S05") & (picks["event_id"] >= "e0000100")
    picks.loc[is_reversed, "polarity"] = picks["polarity"].map({"U": "D", "D": "U"})
    picks.loc[(picks["event_id"] == "e0000000") & (picks["station"] > "S03"), "polarity"] = ""
    (folder / "reversals.csv").write_text(
        f"station,start\nS05,{truth['time'][100] - pd.Timedelta('50s')}\n"
    )
    for name, table in {
        "stations": stations,
        "picks": picks,
        "events": truth,
        "model": medium.model(),
    }.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "shingen.toml").write_text('[tables]\nsolver = "factored"\n')
    with shingen.Project(folder) as project:
        for kind in ("stations", "picks", "events"):
            shingen.import_file(project, kind, folder / f"{kind}.csv")
        shingen.build_model(project, "m", folder / "model.csv", spacing_km=2)
        yield project, truth


def errors_deg(project, truth, tag="m"):
    found = shingen.read_catalog(project, tag, "mechanisms")
    found = found[~found["event_id"].str.startswith("composite/")]
    return found, kagan_deg(found, truth.set_index("event_id").loc[found["event_id"]])


def test_from_picks_to_mechanisms_with_a_reversed_sensor(generated):
    project, truth = generated
    assert "S05, which may be wired in reverse" in succeeds(
        "-C", project.folder, "mechanism", "solve", "m"
    )
    worst, *others = json.loads(
        succeeds("-C", project.folder, "mechanism", "stations", "m", "--json")
    )
    assert (worst["station"], worst["agreement"] < 0.4, others[0]["agreement"] > 0.85) == (
        "S05",
        True,
        True,
    )
    with pytest.raises(ShingenError, match=r"reversals.*--replace"):
        shingen.solve_mechanisms(project, "m", reversals=project.folder / "reversals.csv")
    done = shingen.solve_mechanisms(
        project, "m", reversals=project.folder / "reversals.csv", replace=True
    )
    assert (done.solved, done.rejected) == (399, 1)
    assert shingen.station_agreement(project, "m")["agreement"].min() > 0.85
    assert shingen.solve_mechanisms(project, "m").solved == 0

    found, errors = errors_deg(project, truth)
    assert np.median(errors) < 12
    assert np.mean(errors <= found["uncertainty_deg"]) == pytest.approx(0.68, abs=0.12)
    assert (
        " ".join(found.columns[:8])
        == "event_id strike_deg dip_deg rake_deg uncertainty_deg n_polarities misfit quality"
    )
    assert shingen.read_catalog(project, "m", "rejected").values.tolist() == [
        ["e0000000", "too few polarities: 4 usable and 8 needed", "mechanism"]
    ]


def test_exports_and_the_comparison_agree_with_the_stored_mechanisms(generated):
    project, truth = generated
    shingen.solve_mechanisms(project, "m", replace=True)
    found, errors = errors_deg(project, truth)
    outputs = ("-o", project.folder / "pairs.csv", "-o", project.folder / "sheet.svg")
    succeeds(
        "-C", project.folder, "mechanism", "compare", "m", project.folder / "events.csv", *outputs
    )
    np.testing.assert_allclose(
        pd.read_csv(project.folder / "pairs.csv")["kagan_deg"], errors, atol=0.05
    )
    assert "off by" in (project.folder / "sheet.svg").read_text()
    first_hour = EventFilter(end=truth["time"][20] - pd.Timedelta("50s"))
    shingen.export_catalog(project, "m", project.folder / "m.xml", "mechanisms", only=first_hour)
    planes = [
        e.preferred_focal_mechanism().nodal_planes.nodal_plane_1
        for e in obspy.read_events(project.folder / "m.xml")
    ]
    np.testing.assert_allclose([p.rake for p in planes], found["rake_deg"][:19], atol=0.06)


def test_a_vague_imported_depth_widens_the_uncertainty(generated, tmp_path):
    project, truth = generated
    stated = []
    for error_km in (0.1, 6.0):
        truth.assign(error_across_km=0.1, error_depth_km=error_km).to_csv(tmp_path / "events.csv")
        shingen.import_file(project, "events", tmp_path / "events.csv", replace=True)
        shingen.solve_mechanisms(project, "m", hypocentres="input", replace=True)
        found, errors = errors_deg(project, truth)
        stated.append(found["uncertainty_deg"].median())
        assert np.median(errors) < 13
    assert stated[1] > 1.05 * stated[0]


def test_classes_are_stored_and_filter_an_export(generated):
    project, truth = generated
    slab = write_grid(project.folder / "slab.nc", lambda x, y: -14.0, (135, 137, 34, 36))
    shingen.solve_mechanisms(project, "m", slab=slab, replace=True)
    output = project.folder / "slab.csv"
    succeeds("-C", project.folder, "catalog", "export", "m", "--class", "intraslab", "-o", output)
    chosen = set(pd.read_csv(output)["event_id"])
    assert (
        set(truth.query("depth_km > 21")["event_id"])
        <= chosen
        <= set(truth.query("depth_km > 13")["event_id"])
    )


def test_a_composite_solves_events_that_cannot_stand_alone(tmp_path):
    medium, rng = Medium(), np.random.default_rng(9)
    truth = medium.events(rng, 40).assign(strike_deg=40.0, dip_deg=60.0, rake_deg=-30.0)
    motions = first_motions(rng, medium, medium.stations(rng, 5), truth)
    motions.to_csv(tmp_path / "polarities.csv", index=False)
    truth[["event_id"]].assign(composite_id="swarm").to_csv(tmp_path / "groups.csv", index=False)
    with shingen.Project.create(tmp_path) as project:
        shingen.import_file(project, "polarities", tmp_path / "polarities.csv")
        done = shingen.solve_mechanisms(project, "given", composites=tmp_path / "groups.csv")
        found = shingen.read_catalog(project, "given", "mechanisms")
        assert "none" in succeeds("-C", tmp_path, "catalog", "list")
    assert (done.solved, done.rejected, found["event_id"].tolist()) == (0, 40, ["composite/swarm"])
    assert kagan_deg(found, truth[:1]) < 6
