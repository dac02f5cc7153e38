"""What holds for every reader: damage gives a message, and the way of saving changes nothing."""

import pandas as pd
import pytest

from mechanism.formats.composites import read_composites
from mechanism.formats.registry import READERS, read_references
from mechanism.formats.sensors import read_reversals, read_sp_corrections
from shingen_base.errors import InputError
from tests.damage import SAVINGS, assert_survives_damage
from tests.mechanism.samples import RTP, SAMPLES

TENSOR = "".join(
    f"<M{name}><value>{value}e18</value></M{name}>\n"
    for name, value in zip(("rr", "tt", "pp", "rt", "rp", "tp"), RTP, strict=True)
)
QUAKEML = f"""<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2"
xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters publicID="smi:local/all">
<event publicID="smi:local/7">
<origin publicID="smi:local/o"><time><value>2020-03-04T20:06:07.5Z</value></time>
<latitude><value>35.25</value></latitude><longitude><value>140.5</value></longitude>
<depth><value>20000</value></depth></origin>
<magnitude publicID="smi:local/m"><mag><value>5.9</value></mag></magnitude>
<focalMechanism publicID="smi:local/f"><nodalPlanes><nodalPlane1>
<strike><value>40</value></strike><dip><value>30</value></dip><rake><value>60</value></rake>
</nodalPlane1></nodalPlanes>
<momentTensor><derivedOriginID>smi:local/o</derivedOriginID><tensor>
{TENSOR}</tensor></momentTensor></focalMechanism>
</event></eventParameters></q:quakeml>
"""
REFERENCES = SAMPLES | {
    "quakeml": QUAKEML,
    "psmeca": "# 紀伊半島沖の地震\n"
    + SAMPLES["psmeca-a"]
    + "141.5 36 30 200 80 -20 4.1 0 0 熊野灘\n",
    "csv-tensors": "event_id,Mrr,Mtt,Mpp,Mrt,Mrp,Mtp\n紀伊半島沖の地震," + ",".join(RTP) + "\n",
    "csv-skhash": (
        "event_id,strike,dip,rake,prob_mech,origin_lat,origin_lon,origin_depth_km\n"
        "7,100,80,-20,30.5,35.25,140.5,20.5\n7,40,30,60,60.5,35.25,140.5,20.5\n"
    ),
    "csv-townend": (
        "eq,t.nll,lat.nll,lon.nll,z.nll,strike.nll,dip.nll,rake.nll\n"
        "7,(2020-03-04 20:06:07),35.25,140.5,20,40,30,60\n"
    ),
}
FILES = {name: (read_references, text) for name, text in REFERENCES.items()} | {
    "reversals-hash": (read_reversals, "AAA  19940101 19940131\nNA   0        0\n"),
    "reversals-csv": (
        read_reversals,
        "station,network,location,channel,start,end\n"
        "0012,NA,01,EHZ,2001-01-13,2002-01-14\nBBB,,,,2003-05-20T12:30:00,\n",
    ),
    "corrections-hash": (read_sp_corrections, "AAA   EHZ XX -0.2500\nNA    HHZ CI  0.1250\n"),
    "corrections-csv": (
        read_sp_corrections,
        "station,channel,log_sp_correction\n0012,EHZ,-0.25\nNA,,0.5\n",
    ),
    "composites": (read_composites, "event_id,composite_id\n0012,紀伊半島沖の地震\nNA,b\n"),
}


def test_every_format_has_a_sample():
    assert set(READERS) <= set(REFERENCES)


@pytest.mark.parametrize("name", FILES)
def test_damage_gives_a_message(tmp_path, name):
    (read, text), path = FILES[name], tmp_path / "sample"
    path.write_text(text)
    assert_survives_damage(path, lambda: read(path), count=10)


@pytest.mark.parametrize("name", READERS)
def test_damage_gives_a_message_when_the_format_is_named(tmp_path, name):
    (path := tmp_path / "sample").write_text(REFERENCES[name])
    assert_survives_damage(path, lambda: read_references(path, name), count=10, seed=1)


@pytest.mark.parametrize("name", FILES)
def test_the_way_of_saving_changes_nothing(tmp_path, name):
    (read, text), path = FILES[name], tmp_path / "sample"
    path.write_text(text)
    expected = read(path)
    for saving, save in SAVINGS.items():
        path.write_bytes(save(text))
        pd.testing.assert_frame_equal(read(path), expected, obj=saving)


@pytest.mark.parametrize("name", READERS)
def test_an_empty_file_is_refused(tmp_path, name):
    (path := tmp_path / "sample").touch()
    with pytest.raises(InputError):
        read_references(path, name)
