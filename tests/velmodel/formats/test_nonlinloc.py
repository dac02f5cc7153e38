import numpy as np
import pytest

from tests.velmodel.formats.probing import at, refusal, written
from tests.velmodel.samples import GLOBAL, ORIGIN, SIMPLE, STORED, speed, write_nonlinloc
from velmodel import read_model


# x and y are where Grid2Time put a station at 179.6 W, 40.4 S.
@pytest.mark.parametrize(
    ("transform", "x", "y"),
    [
        (SIMPLE, 99.359516, 19.672968),
        (f"SDC {ORIGIN} RotCW 30", 99.184311, 19.667290),
        (
            f"LAMBERT RefEllipsoid Clarke-1880 {ORIGIN} FirstStdParal -39 SecondStdParal -43 "
            "RotCW 30",
            99.230342,
            19.144327,
        ),
        (f"TRANS_MERC RefEllipsoid WGS-84 {ORIGIN} RotCW 30", 99.288342, 19.163127),
        (
            f"TRANS_MERC RefEllipsoid Bessel {ORIGIN} RotCW -20 UseFalseEasting 1 "
            "FalseEasting 20000 ScaleFactor 0.9996",
            67.909537,
            95.172260,
        ),
        (f"AZIMUTHAL_EQUIDIST RefEllipsoid WGS-84 {ORIGIN} RotCW 30", 99.274957, 19.355846),
    ],
)
def test_transforms_agree_with_nonlinloc(tmp_path, transform, x, y):
    model = read_model([write_nonlinloc(tmp_path, transform, phase=phase) for phase in "SP"])
    expected = [speed(x, y, 25), speed(x, y, 25) / 2]
    assert np.ravel(at(model, -179.6, -40.4, 25)[:2]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "layout",
    [*({"kind": kind} for kind in STORED), {"dtype": ">f4"}, {"dtype": "<f8"}, {"shift": 0}],
)
def test_grid_types_and_layouts(tmp_path, layout):
    parameters = {"values_at": "nodes"} if "shift" in layout else {}
    model = read_model(write_nonlinloc(tmp_path, **layout).with_suffix(".buf"), None, parameters)
    assert at(model, -179.6, -40.4, 25).vp_km_s == pytest.approx(speed(99.3595, 19.673, 25))


def test_a_global_grid_is_in_degrees(tmp_path):
    model = read_model(written(write_nonlinloc(tmp_path, kind="VELOCITY"), GLOBAL))
    assert at(model, 131, 31.5, 25).vp_km_s == pytest.approx(speed(40, 60, 25))


def test_a_2d_grid_is_a_profile_of_its_cells(tmp_path):
    np.tile([4, 5, 6, 0], 10).astype("f4").tofile(tmp_path / "m.P.mod.buf")
    model = read_model(written(tmp_path / "m.P.mod.hdr", "2 5 4 0 0 -1 2 2 2 VELOCITY\n"))
    assert at(model, depth_km=[0.9, 1.1, 9]).vp_km_s == pytest.approx([4, 5, 6])


def test_faults(tmp_path):
    refusal(write_nonlinloc(tmp_path, "NONE"), "x_azimuth_deg")
    assert refusal(write_nonlinloc(tmp_path, f"SIMPLE {ORIGIN}"), "RotCW") == 2
    header, buffer = write_nonlinloc(tmp_path, kind="VELOCITY_METERS"), tmp_path / "m.P.mod.buf"
    written(header, header.read_text().replace("_METERS", ""))
    refusal(buffer, "grid type")
    buffer.write_bytes(buffer.read_bytes()[:-4])
    refusal(buffer, "cut short")
    assert refusal(written(header, header.read_text().replace("VELOCITY", "TIME")), "no model") == 1
