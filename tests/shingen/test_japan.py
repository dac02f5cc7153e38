"""A day of JMA's unified catalog, from the agencies' own files."""

import numpy as np

import shingen
from shingen_base import ReadOptions
from tests.closed_form import offsets_km


def test_jma2001_gives_back_the_hypocentres_of_jma(real_data, tmp_path):
    folder = real_data("japan-jma-zhao")
    with shingen.Project.create(tmp_path) as project:
        for name in ("NIED_SeismicStation_20241012.csv", "D20230118000041_20.ch"):
            shingen.import_file(project, "stations", folder / name)
        in_jst = ReadOptions(utc_offset_h=9)
        shingen.import_file(project, "picks", folder / "jma_20020603_input.arc", options=in_jst)
        grid = {"region": (128, 147, 29, 46), "depth_km": (0, 560), "spacing_km": 4}
        shingen.build_model(project, "jma", "jma2001", **grid)
        shingen.build_tables(project, "jma", solver="factored")
        shingen.relocate(project, "jma")
        origins, published = (shingen.read_catalog(project, tag) for tag in ("jma", "input"))
    well_recorded = origins.query("n_p + n_s >= 10 and gap_deg <= 180")
    east, north, down = offsets_km(well_recorded, published).T
    assert len(well_recorded) > 150
    assert np.median(np.hypot(east, north)) < 2
    assert np.median(abs(down)) < 3
