"""The examples of HASH and SKHASH, against their published output."""

import pytest

import shingen


def compared(folder, imports, reference, settings="", model=None, grid=None, **arguments):
    (folder / "shingen.toml").write_text(f'[tables]\nsolver = "factored"\n[mechanism]\n{settings}')
    with shingen.Project(folder) as project:
        for kind, path in imports:
            shingen.import_file(project, kind, path)
        if model:
            shingen.build_model(project, "m", model, **(grid or {}))
        shingen.solve_mechanisms(project, "m", **arguments)
        pairs = shingen.compare_mechanisms(project, "m", reference)
    return pairs


def test_northridge_1_from_the_angles_in_its_file(real_data, tmp_path):
    data = real_data("hash-northridge")
    imports = [("polarities", data / "north1.phase")]
    pairs = compared(
        tmp_path,
        imports,
        data / "example1.out",
        "max_distance_km = 120",
        reversals=data / "scsn.reverse",
    )
    assert len(pairs) == 24
    # This guards against a regression. The aim of 6 degrees is missed: see docs/benchmarks.md.
    assert pairs["kagan_deg"].median() < 7
    rows = [line.split() for line in (data / "example1.out").read_text().splitlines()]
    graded_well_by_hash = [row[0] for row in rows if row[28] in "AB"]
    assert len(graded_well_by_hash) == 23
    assert pairs.set_index("event_id")["kagan_deg"][graded_well_by_hash].max() <= 20


@pytest.mark.parametrize("example", [2, 3])
def test_northridge_from_its_stations_and_model(real_data, tmp_path, example):
    data = real_data("hash-northridge")
    imports = [("stations", data / "scsn.stations.gz"), ("polarities", data / "north2.phase")]
    imports += [("polarities", data / "north3.amp")] * (example == 3)
    grid = {"region": (-120.2, -117, 33, 35.5), "depth_km": (-3, 45), "spacing_km": 1}
    notes = {"reversals": data / "scsn.reverse", "sp_corrections": data / "north3.statcor"}
    pairs = compared(
        tmp_path,
        imports,
        data / f"example{example}.out",
        "max_distance_km = 120",
        data / "vz.socal",
        grid,
        **notes,
    )
    assert len(pairs) == 24
    assert pairs["kagan_deg"].median() < 12


def test_toc2me_from_its_stations_and_model(real_data, tmp_path):
    data = real_data("toc2me-polarity") / "skhash"
    imports = [
        (kind, data / f"SKHASH.{name}.csv")
        for kind, name in (
            ("stations", "stations"),
            ("events", "eq_catalog"),
            ("polarities", "pol"),
        )
    ]
    grid = {"region": (-117.35, -117.15, 54.28, 54.4), "depth_km": (0, 6), "spacing_km": 0.1}
    pairs = compared(tmp_path, imports, data / "out.csv", model=data / "vz.north", grid=grid)
    assert len(pairs) == 3
    assert pairs["kagan_deg"].max() < 12


def test_maacama_composites(real_data, tmp_path):
    data = real_data("maacama-polarity")
    pairs = compared(tmp_path, [("polarities", data / "out_polinfo.csv.gz")], data / "out.csv")
    assert pairs["event_id"].tolist() == ["composite/1", "composite/2"]
    # SKHASH states plane uncertainties of 20 to 32 degrees for these.
    assert pairs["kagan_deg"].max() < 30
