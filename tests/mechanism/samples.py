"""Generated files in each format of mechanisms."""

import pandas as pd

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
