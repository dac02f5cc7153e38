"""The ``TRANSFORM`` line of a NonLinLoc header."""

import math
from collections.abc import Mapping
from pathlib import Path

from shingen_base.errors import InputError
from shingen_base.geodesy import MEAN_RADIUS_KM
from velmodel.sources.frames import Frame, Projection, RotatedFrame, ShortDistance, projection

# PROJ's names for NonLinLoc's ellipsoids.
_ELLIPSOIDS = {
    "WGS-84": "WGS84",
    "GRS-80": "GRS80",
    "WGS-72": "WGS72",
    "Australian": "aust_SA",
    "Krasovsky": "krass",
    "International": "intl",
    "Hayford-1909": "intl",
    "Clarke-1880": "clrk80",
    "Clarke-1866": "clrk66",
    "Airy": "airy",
    "Bessel": "bessel",
    "Hayford-1830": "evrst30",
    "NAD-27": "clrk66",
    "NAD-83": "GRS80",
}
_KINDS = ("SIMPLE", "SDC", "LAMBERT", "TRANS_MERC", "AZIMUTHAL_EQUIDIST")


def _radii_m(name: str) -> dict[str, float]:
    from pyproj import Geod

    if name == "Sphere":
        return {"a": MEAN_RADIUS_KM * 1e3, "b": MEAN_RADIUS_KM * 1e3}
    ellipsoid = Geod(ellps=_ELLIPSOIDS[name])
    return {"a": ellipsoid.a, "b": ellipsoid.b}


def _projection(kind: str, values: Mapping[str, str]) -> Projection:
    origin = float(values["LongOrig"]), float(values["LatOrig"])
    if kind == "SDC":
        return ShortDistance(*origin)
    if kind == "SIMPLE":
        radius_m = MEAN_RADIUS_KM * 1e3
        return projection("sinu", origin[0], 0, R=radius_m, y_0=-radius_m * math.radians(origin[1]))
    radii_m = _radii_m(values["RefEllipsoid"])
    if kind == "AZIMUTHAL_EQUIDIST":
        # NonLinLoc takes only the equatorial radius from the ellipsoid here.
        return projection("aeqd", *origin, R=radii_m["a"])
    if kind == "LAMBERT":
        first, second = float(values["FirstStdParal"]), float(values["SecondStdParal"])
        return projection("lcc", *origin, lat_1=first, lat_2=second, **radii_m)
    offset_m = int(values.get("UseFalseEasting", 0)) and float(values.get("FalseEasting", 5e5))
    scale = float(values.get("ScaleFactor", 1))
    return projection("tmerc", *origin, x_0=offset_m, k_0=scale, **radii_m)


def transform_frame(line: str, path: Path, number: int) -> Frame:
    _, kind, *words = [*line.split(), ""]
    if kind not in _KINDS:
        raise InputError(f"the transform must be GLOBAL, NONE, {', '.join(_KINDS)}", path, number)
    values = dict(zip(words[::2], words[1::2], strict=False))
    try:
        # RotCW turns north clockwise from +y, so the axes turn anticlockwise on the map.
        rotation_deg = float(values["RotCW"])
        return RotatedFrame(_projection(kind, values), 90 - rotation_deg, -rotation_deg)
    except KeyError as error:
        raise InputError(f"{error} is missing or unknown in the transform", path, number) from None
    except (ValueError, RuntimeError) as error:
        raise InputError(f"the transform cannot be used ({error})", path, number) from None
