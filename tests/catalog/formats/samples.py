"""Small files in each format, laid out by column from the formats' descriptions."""

import pandas as pd

from catalog.formats.registry import read_observations
from shingen_base.text.options import ReadOptions


def utc(text):
    return pd.Timestamp(text, tz="UTC")


def record(*fields, width=0):
    """A line from pairs of first column and text."""
    line = ""
    for column, text in zip(fields[::2], fields[1::2], strict=True):
        assert len(line) < column
        line = line.ljust(column - 1) + text
    return line.ljust(width) + "\n"


def read_text(folder, text, kind, encoding="utf-8", **options):
    (folder / "sample").write_text(text, encoding)
    return read_observations(folder / "sample", kind, options=ReadOptions(**options))


# fmt: off
HYPOCENTRE = record(
    1, "J1999123123595950", 22, " 354059", 33, " 1403927", 45, " 50", 53, "A3v", width=96
)
DECK = HYPOCENTRE + "".join([
    record(1, "_N.AAAH2511 h31IP  23595990S   000308",
           38, "   30", 49, "   40", 60, "  200", 71, "1", 80, "D", 88, "9912"),
    record(1, "_N.AAAH2511 c 1M   00000190",
           38, "   30", 49, "   40", 60, "  200", 71, "2", 88, " 0 1"),
    record(1, "_BB     511 N 1ES  00000700", 60, "  200", 71, "?", 88, " 0 1"),
    record(1, "_BB     512 N 1ES  00000700", 88, " 0 1"),
    "E\n",
])
ARCHIVE = "".join([
    record(1, "201907060359583035S3000117 1500 1250", 137, "  38457511L710"),
    record(1, "CCC  CI  HHZ IPU1201907060359 5950", 42, " 6225ES 4"),
    record(63, "  38457511"),
])
OBSERVATIONS = """\
AAA ? HHZ i Pn c 20200101 5 1.25 GAU 2.0e-02 -1 -1 -1
BBB ? ? ? S ? 20200101 0005 62.5 GAU 0.0 -1 -1 -1 0

CCC ? HHZ i P - 20200101 5 1.25 GAU 2.0e-02 -1 -1 -1
"""
NORDIC = "".join([
    record(2, "2020  1 1 2359 58.5 L -43.340-170.376  8.5", 56, "-0.6L", 80, "1"),
    record(2, "AAAA SZ IP   2 D", 19, " 0 0  1.25", width=80),
    "\n",
])
JMA_STATIONS = "Code  JMA  Station  観測点一覧\n" + "".join(
    record(1, "MOVER    12 35", 16, minutes, 23, " 139 15.000  -120",
           40, first, 49, last, 58, "東京都")
    for minutes, first, last in ((" 30.000", "19900101", "19991231"), (" 36.000", "20000101", ""))
)
CHANNELS = """\
# a comment
0001 1 0 N.AAAH wU 6 27 1.0 m/s/s 1.0 0.7 0 1e-07 43.5 140.25 20 0 0 Some Name
0002 1 0 N.AAAH U 6 27 1.0 m/s 1.0 0.7 0 1e-07 43.5 140.25 -77 0 0 Some Name
"""
HYPOINVERSE_STATIONS = record(1, "AAA   NC  EHZ  39 16.5000 121  1.5000  911")
# fmt: on
PYOCTO = "event_idx,pick_idx,residual,station,phase,time\n7,0,0.1,CX.PB01.,P,1577836801.25\n"
GAMMA = """\
station_id,phase_time,phase_type,phase_score,phase_amplitude,event_index
CI.BOM..HH,2020-01-01T00:00:01.250,p,0.9,2e-6,-1
CI.BOM..HH,2020-01-01T00:00:02.250,s,0.9,-1,7
"""
