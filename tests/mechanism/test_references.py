import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from catalog.formats.registry import writer_for
from catalog.tables import MECHANISMS, STATIONS, Catalog, conform
from mechanism.formats.references import PLANE, axes_of_rows
from mechanism.formats.registry import read_references
from mechanism.formats.sensors import read_reversals, read_sp_corrections
from mechanism.tensor import axes_of_plane, kagan_angle_deg
from shingen_base.errors import InputError

# One earthquake in each format: the plane 40/30/60, whose other plane is 253.7/64.3/106.1.
# The tensor is from Aki & Richards, box 4.4, with a moment of 1e25 dyne cm (Mw 5.93).
RTP = ["0.750", "-0.556", "-0.194", "-0.610", "-0.053", "-0.413"]
NED = ["-0.556", "0.413", "-0.610", "-0.194", "0.053", "0.750"]
TIME = pd.Timestamp("2020-03-04 20:06:07.5", tz="UTC")
JMA = "J2020030505060750     351500     1403000     2000   59W\n"
JMA_PLANES = "MI JMAM      05R DS 332 18 193 67  67 14  40 30   60 254 64  106 95  40\n"
LABELLED = "".join(
    f"M{n}: {v}E+25\n" for n, v in zip(("rr", "tt", "pp", "rt", "rp", "tp"), RTP, strict=True)
)
# fmt: off
SAMPLES = {
    "ndk": (
        "PDEW 2020/03/04 20:06:07.5  35.00  140.00  10.0 0.0 5.7 SOMEWHERE\n"
        "C202003042006A   B: 10   20  40 S: 10   20  50 M:  0    0   0 CMT: 1 TRIHD:  1.0\n"
        "CENTROID:      3.0 0.1  35.25 0.01  140.50 0.01  20.0  0.5 FREE S-20200601000000\n"
        "25" + "".join(f"{v:>7} 0.010" for v in RTP) + "\n"
        "V10   1.000 67 193   0.000 14  67  -1.000 18 332   1.000  40 30   60 254 64  106\n"
    ),
    "cmtsolution": (
        " PDEW2020  3  4 20  6  7.50  35.0000  140.0000  10.0 0.0 5.7 SOMEWHERE\n"
        "event name: A\ntime shift: 3.0\nhalf duration: 1.0\n"
        "latitude: 35.25\nlongitude: 140.5\ndepth: 20.0\n" + LABELLED
    ),
    "fnet": (
        "Origin Time(JST)\tLatitude(N)\tLongitude(E)\n"
        "2020/03/05,05:06:07.50\t35.25\t140.5\t33.0\t6.2\tA_PLACE\t40;254\t30;64\t60;106\t1e+18\t"
        "20\t5.9\t90.0\t" + "\t".join(NED) + "\t1e+18\t3\n"
    ),
    "jma": JMA + JMA_PLANES,
    "jma-centroid": (
        JMA.replace("351500", "340000").replace("59W", "62J") + "T" + JMA[1:] + JMA_PLANES
    ),
    "hash": "".join(
        f"  7 2020  3  4 20  6  7.500 L 5.900 X  35.25000  140.50000  20.000 X  -9.000   0.100"
        f"   0.100  -9.000    -18   -9   -9  {plane}   20 20  30  9 {grade}  60 66 *\n"
        for plane, grade in ((" 40  30   60", "B"), ("100  80  -20", "D"))
    ),
    "geonet": (
        "PublicID,Date,Latitude,Longitude,strike1,dip1,rake1,ML,Mw,CD,Mxx,Mxy,Mxz,Myy,Myz,Mzz\n"
        "7,20200304200600,35.25,140.5,40,30,60,6.2,5.9,20," + ",".join(NED) + "\n"
    ),
    "csv": (
        "event_id,time,lat,lon,depth_km,mag,strike,dip,rake\n"
        "7,2020-03-04T20:06:07.5Z,35.25,140.5,20.0,5.9,40,30,60\n"
    ),
    "psmeca-a": "140.5 35.25 20 40 30 60 5.9 0 0 17\n",
    "psmeca-c": "140.5 35.25 20 40 30 60 254 64 106 1.0 25 0 0 17\n",
    "psmeca-m": "140.5 35.25 20 " + " ".join(RTP) + " 25 0 0 17\n",
}
# fmt: on


def saved(tmp_path, text):
    (path := tmp_path / "sample.txt").write_text(text)
    return path


def utc(text):
    return pd.Timestamp(text, tz="UTC")


@pytest.mark.parametrize("name", SAMPLES)
def test_one_earthquake_in_every_format(tmp_path, caplog, name):
    (row,) = read_references(saved(tmp_path, SAMPLES[name])).itertuples()
    assert_allclose([row.strike_deg, row.dip_deg, row.rake_deg], [40, 30, 60], atol=0.2)
    found = [row.latitude, row.longitude, row.depth_km, row.magnitude]
    assert_allclose(found, [35.25, 140.5, 20, 5.9], atol=0.04)
    assert row.quality == ("B" if name == "hash" else "")
    assert row.time_slack_s == (60 if name == "geonet" else 0)
    if name.startswith("psmeca"):
        assert pd.isna(row.time)
        assert row.event_id == "17"
    else:
        assert row.time == (TIME.floor("min") if name == "geonet" else TIME)
    assert "degrees from the plane" not in caplog.text


def test_geonet_with_a_respelt_heading_keeps_its_depth(tmp_path):
    table = read_references(saved(tmp_path, SAMPLES["geonet"].replace("PublicID", "Public ID")))
    assert table[["event_id", "depth_km"]].to_numpy().tolist() == [["7", 20]]


def test_several_cmt_solutions(tmp_path):
    text = SAMPLES["cmtsolution"] + "\n" + SAMPLES["cmtsolution"].replace("name: A", "name: B")
    assert read_references(saved(tmp_path, text))["event_id"].tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("time", "slack_s"),
    [("2020-03-04 20:06", 60), ("2020-03-04T20:06+09:00", 60), ("2020-03-04 20:06:00", 0)],
)
def test_times_to_the_minute_have_slack(tmp_path, time, slack_s):
    table = read_references(saved(tmp_path, f"time,strike,dip,rake\n{time},10,20,270\n"))
    assert table[["time_slack_s", "rake_deg"]].to_numpy().tolist() == [[slack_s, -90]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (JMA + JMA_PLANES.replace("   60", "  -60"), "does not fit the P and T"),
        (JMA + JMA_PLANES.replace("05R", "06R"), "the day is not"),
        (SAMPLES["ndk"].rpartition("V10")[0], "cut short"),
        (SAMPLES["cmtsolution"].rpartition("Mtp")[0], "no 'mtp:'"),
        (SAMPLES["csv"].replace(",30,", ",130,"), "outside 0 to 90"),
        (SAMPLES["csv"].replace("T20:06:07.5Z", ""), "time of day"),
        ("140 35 20 4 3 6 5 1 2 17\n", "cannot tell"),
        ("140 35 20 0 0 0 0 0 0 25 X Y\n", "no double couple"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_references(saved(tmp_path, text))


def test_a_tensor_in_other_axes_is_reported(tmp_path, caplog):
    read_references(saved(tmp_path, SAMPLES["fnet"].replace("-0.610", "0.610")))
    assert "1 tensors are over 10 degrees" in caplog.text


@pytest.mark.parametrize("ending", ["csv", "xml", "meca"])
def test_exports_come_back(tmp_path, caplog, ending):
    plane = dict(zip(PLANE, (40, 30, -60), strict=True))
    place = {"latitude": -35.25, "longitude": -170.5, "depth_km": 20, "magnitude": 5.9}
    rows = pd.DataFrame(
        [{"event_id": "a 1", "time": TIME, **place, **plane}, {"event_id": "b", **plane}]
    )
    path, parts = tmp_path / f"out.{ending}", [Catalog(mechanisms=conform(rows, MECHANISMS))]
    writer_for(path, "mechanisms").write(path, parts, "mechanisms", conform({}, STATIONS))
    found = read_references(path)
    assert found["event_id"].tolist() == ["a 1", "b"][: 1 if ending == "meca" else 2]
    assert found.loc[0, [*place, *plane]].to_dict() == place | plane
    assert ("1 mechanisms have no position" in caplog.text) == (ending == "meca")
    if ending == "xml":
        from obspy.io.quakeml.core import _validate

        assert _validate(str(path))
        assert found["time"][0] == TIME


def test_quakeml_of_a_cmt(tmp_path):
    import obspy

    events = obspy.read_events(saved(tmp_path, SAMPLES["ndk"]), "NDK")
    events.write(tmp_path / "cmt.xml", "QUAKEML")
    row = read_references(tmp_path / "cmt.xml").iloc[0]
    assert row["time"] == TIME
    found = row[["latitude", "depth_km", "magnitude", *PLANE]].to_numpy(float)
    assert_allclose(found, [35.25, 20, 5.93, 40, 30, 60], atol=0.1)


def test_reversals(tmp_path):
    listed = read_reversals(saved(tmp_path, "STA  19940101 19940131\nBBB  0        0 \n"))
    assert listed.iloc[0].tolist() == ["", "STA", "", utc("1994-01-01"), utc("1994-02-01")]
    assert listed.loc[1, ["start", "end"]].isna().all()
    text = "station,location,channel,start_time,end_time\nA, 01, EHZ, 2001-01-01, 2002-01-01\n"
    headed = read_reversals(saved(tmp_path, text))
    assert headed.iloc[0].tolist() == ["", "A", "01.EHZ", utc("2001"), utc("2002")]
    with pytest.raises(InputError, match="head it start or end"):
        read_reversals(saved(tmp_path, "station,from,to\nA,2001-01-01,2002-01-01\n"))


@pytest.mark.parametrize(
    "text",
    ["AAA   EHZ XX -0.2500\n", "station,location,channel,sta_correction\nAAA,--,EHZ,-0.25\n"],
)
def test_sp_corrections(tmp_path, text):
    assert read_sp_corrections(saved(tmp_path, text)).iloc[0].tolist() == ["", "AAA", "EHZ", -0.25]


def test_real_moment_tensors(real_data, caplog):
    folder = real_data("mt-catalog-formats")
    lines = (folder / "2014.ndk").read_text().splitlines()
    listed = np.array([line.split()[-3:] for line in lines[4::5]], float)
    found = read_references(folder / "2014.ndk")
    assert kagan_angle_deg(axes_of_rows(found), axes_of_plane(*listed.T)).max() < 1.5
    tohoku = read_references(folder / "FNETMTCATALOG")
    assert tohoku.loc[0, PLANE].astype(float).round().tolist() == [200, 27, 88]
    assert kagan_angle_deg(axes_of_rows(tohoku), axes_of_plane(22, 63, 91)) < 1
    assert read_references(folder / "CMTSOLUTION")["depth_km"].tolist() == [12.8361]
    assert len(read_references(folder / "jap_select.dat")) == 16
    assert not caplog.text


def test_new_zealand(real_data):
    folder = real_data("nz-first-motion-vs-mt")
    tensors = read_references(folder / "GeoNet_CMT_solutions.csv")
    listed = pd.read_csv(folder / "GeoNet_CMT_solutions.csv")[["strike1", "dip1", "rake1"]]
    misses = kagan_angle_deg(axes_of_rows(tensors), axes_of_plane(*listed.to_numpy().T))
    assert misses.max() < 1.5
    pairs = pd.read_csv(folder / "derived_pairs.csv", dtype={"PublicID": str, "eq": str})
    motions = read_references(folder / "john_townend_np2.csv.gz")
    one = tensors.set_index("event_id").loc[pairs["PublicID"]]
    other = motions.set_index("event_id").loc[pairs["eq"]]
    angles = kagan_angle_deg(axes_of_rows(one), axes_of_rows(other))
    assert np.median(angles) == pytest.approx(44, abs=1)
    assert_allclose(angles, pairs["kagan_deg"], atol=1)
    assert_allclose(
        (other["time"].array - one["time"].array).total_seconds(), pairs["dt_s"], atol=1
    )
