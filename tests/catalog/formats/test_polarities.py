import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from catalog.formats.registry import read_observations
from mechanism.formats.registry import read_references
from mechanism.formats.sensors import read_reversals
from mechanism.tensor import axes_of_plane, p_radiation, unit_vectors
from shingen_base.errors import InputError


def card(*fields):
    """A line from (first column, text) pairs."""
    line = ""
    for column, text in fields:
        line = line.ljust(column - 1) + text
    return line + "\n"


# fmt: off
SAMPLES = {
    "angles": (
        card((1, "05 3 4   6 75035S1500140E3000 125021"), (81, "  25 150"), (137, "77"))
        + card((1, "AAA IPD1"), (59, " 258121"), (76, " 51  10   2"), (96, "EHZ"))
        + card((1, "BBBBIPU0"), (59, "1000 80"), (76, "300   5   1"), (96, "EHZ"))
        + card((71, "77"))
    ),
    "phases": (
        card((1, "2005 3 4 0 6 7.5035S15.00140E30.0012.50"), (89, " 0.25  1.50"), (140, "2.10"),
             (164, "77"))
        + "AAA  CI  EHZ E D\nBBBB CI  EHZ I +\n" + card((71, "77"))
    ),
    "archive": (
        card((1, "200503040006 75035S1500140E3000 1250"), (86, "  25 150"), (145, "77c210"))
        + "AAA  CI VEHZ ePD.6200503040006 1050\nBBBB CI VEHZ iPU0200503040006 1150\n"
    ),
    "amplitudes": (
        "77     3\n"
        "AAA  EHZ CI   10.00   20.00      1.000     30.000     -3.000    300.000\n"
        "BBB  EHZ CI   10.00   20.00      1.000      1.000      2.900    300.000\n"
        "CCC  EHZ CI   10.00   20.00      1.000    101.000     50.000    300.000\n"
    ),
    "report": (
        "event_id,sta_code,p_polarity,event_id2,takeoff,azimuth\n"
        "1,AAA.01.EHZ,-0.25,77,60.0,10.0\n1,NC.BBB.--.EHZ,1.0,78,100.0,20.0\n"
    ),
    "plain": (
        "event_id,station,polarity,polarity_weight,takeoff_deg,azimuth_deg,phase\n"
        "77,AAA,down,0.5,120.0,-10.0,P\n77,AAA,U,1.0,120.0,-10.0,P\n77,BBB,U,,,,S\n"
    ),
    "stations": "".join(
        f"AAA  {channel} A PLACE, 2 KM EAST               {north:9.5f} -118.50000   100 {span} CI\n"
        for channel, north, span in (
            ("EHZ", 34.0, "1990/01/01 1992/12/31"),
            ("HHZ", 34.0, "1993/01/01 1994/12/31"),
            ("HHZ", 34.5, "1995/01/01 1995/12/31"),
            ("HHZ", 34.0, "1996/01/01 3000/01/01"),
        )
    ),
}
# fmt: on


@pytest.fixture
def read(tmp_path):
    def read_text(text, kind="polarities"):
        (path := tmp_path / "sample.txt").write_text(text)
        return read_observations(path, kind)

    return read_text


def values(table, *names):
    return table[list(names)].to_numpy().tolist()


@pytest.mark.parametrize("kind", ["polarities", "picks", "events"])
@pytest.mark.parametrize("name", ["angles", "phases", "archive"])
def test_phase_files(read, name, kind):
    found = read(SAMPLES[name], kind)
    assert values(found.events, "event_id", "time") == [
        ["77", pd.Timestamp("2005-03-04T00:06:07.5Z")]
    ]
    names = ("latitude", "longitude", "depth_km", "magnitude", "error_across_km", "error_depth_km")
    assert_allclose(values(found.events, *names), [[-35.25, 140.5, 12.5, 2.1, 0.25, 1.5]])
    readings = found.picks if (name, kind) == ("archive", "picks") else found.polarities
    expected = [["77", "AAA", "EHZ", "D", 0.5], ["77", "BBBB", "EHZ", "U", 1]]
    names = ("event_id", "station", "channel", "polarity", "polarity_weight")
    assert values(readings, *names) == ([] if kind == "events" else expected)


def test_a_fractional_weight_does_not_shift_the_time(read):
    picks = read(SAMPLES["archive"], "picks").picks
    assert picks["time"].iloc[0] == pd.Timestamp("2005-03-04T00:06:10.5Z")
    assert_allclose(picks["uncertainty_s"], [0.1, 0.05])


def test_angles_stay_from_down(read):
    names = ("distance_km", "takeoff_deg", "azimuth_deg", "takeoff_sigma_deg", "azimuth_sigma_deg")
    found = values(read(SAMPLES["angles"]).polarities, *names)
    assert_allclose(found, [[25.8, 121, 51, 10, 2], [100, 80, 300, 5, 1]], rtol=1e-6)


def test_amplitudes_under_three_times_the_noise_are_counted(read, caplog):
    assert values(read(SAMPLES["amplitudes"]).polarities, "station", "log_sp_ratio") == [["AAA", 2]]
    assert "2 S/P ratios are passed over" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "event_id,station,sp_ratio\n1,A,100\n",
        "event_id,station,noise_p,noise_s,amp_p,amp_s\n1,A,1,2,-4,400\n1,B,2,1,4,400\n",
    ],
)
def test_skhash_ratios(read, text):
    assert values(read(text).polarities, "station", "log_sp_ratio") == [["A", 2]]


def test_skhash_report(read):
    names = ("event_id", "composite_id", "network", "station", "channel", "polarity")
    assert values(read(SAMPLES["report"]).polarities, *names, "polarity_weight", "takeoff_deg") == [
        ["77", "1", "", "AAA", "01.EHZ", "D", 0.25, 120],
        ["78", "1", "NC", "BBB", "EHZ", "U", 1, 80],
    ]


def test_plain_table(read, caplog):
    found = values(read(SAMPLES["plain"]).polarities, "polarity", "takeoff_deg", "azimuth_deg")
    assert found == [["D", 120, 350], ["U", 120, 350]]
    assert "1 readings repeat" in caplog.text
    assert "1 rows are not of P" in caplog.text


def test_a_station_that_moved_and_came_back(read):
    stations = read(SAMPLES["stations"], "stations").stations
    assert stations["latitude"].tolist() == [34, 34.5, 34]
    assert stations["start"].dt.year.tolist() == [1990, 1995, 1996]
    assert stations["end"].tolist() == [*stations["start"].iloc[1:], pd.NaT]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SAMPLES["phases"].replace("BBBB CI", "BBBBB CI"), "columns shifted"),
        (SAMPLES["angles"].replace("258121", "258191"), "outside 0 to 180"),
        (SAMPLES["amplitudes"].replace("77     3", "77     4"), "lacks 1 of its readings"),
        (SAMPLES["report"].replace("AAA.01.EHZ", "AAA.EHZ"), "sta_code"),
        ("event_id,station,polarity,takeoff_deg\n1,A,U,100\n", "or neither"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def predicted(rows, solutions, ids):
    planes = read_references(solutions).set_index("event_id").loc[ids]
    axes = axes_of_plane(planes["strike_deg"], planes["dip_deg"], planes["rake_deg"])
    rays = unit_vectors(rows["azimuth_deg"].to_numpy(), rows["takeoff_deg"].to_numpy())
    return (p_radiation(axes, rays) > 0) == (rows["polarity"] == "U").to_numpy()


def test_northridge_signs(real_data):
    folder = real_data("hash-northridge")
    found = read_observations(folder / "north1.phase", "polarities")
    rows = found.polarities
    times = found.events.set_index("event_id")["time"][rows["event_id"]].array
    is_reversed = np.zeros(len(rows), bool)
    for span in read_reversals(folder / "scsn.reverse").itertuples():
        is_within = ~(times < span.start) & ~(times >= span.end)
        is_reversed |= is_within & (rows["station"] == span.station).to_numpy()
    agrees = predicted(rows, folder / "example1.out", rows["event_id"]) != is_reversed
    assert (len(rows), agrees.sum()) == (1084, 974)


@pytest.mark.parametrize("example", [1, 2, 4])
def test_northridge_events_are_those_that_hash_read(real_data, example):
    folder = real_data("hash-northridge")
    events = read_observations(folder / f"north{example}.phase", "picks").events
    lines = (folder / f"example{example}.out").read_text().splitlines()
    listed = {fields[0]: fields for fields in map(str.split, lines)}
    truth = np.array(
        [[listed[name][i] for i in (10, 11, 12, 15, 16)] for name in events["event_id"]], float
    )
    names = ["latitude", "longitude", "depth_km", "error_across_km", "error_depth_km"]
    assert len(events) == 24
    # In example 4, HASH reports the same errors for every event, and not those of the file.
    count = 3 if example == 4 else 5
    assert_allclose(events[names[:count]], truth[:, :count], atol=1e-4)


@pytest.mark.parametrize(
    ("name", "report", "ids", "count", "percent"),
    [
        ("toc2me-polarity", "skhash/out_polinfo.csv", "event_id", 153, 94),
        ("maacama-polarity", "out_polinfo.csv.gz", "composite_id", 7163, 84),
    ],
)
def test_skhash_signs(real_data, name, report, ids, count, percent):
    path = real_data(name) / report
    rows = read_observations(path, "polarities").polarities
    agrees = predicted(rows, path.with_name("out.csv"), rows[ids])
    assert (len(rows), round(100 * agrees.mean())) == (count, percent)
