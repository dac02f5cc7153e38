"""The generated region's layers, written in JIVSM's file format."""

from pathlib import Path

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.geodesy import km_per_degree
from shingen_base.region import Region

REGION = Region(135.2, 137.4, 32.6, 34.6)
DEPTH_KM = (-2.0, 56.0)

_TRENCH_POINT = (136.6, 32.95)
TRENCH_STRIKE_DEG = 245.0
_LAYER_COUNT = 23


def trench_frame_km(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """Distance along the trench, and landward of it."""
    east_km, north_km = km_per_degree(_TRENCH_POINT[1])
    east, north = (longitude - _TRENCH_POINT[0]) * east_km, (latitude - _TRENCH_POINT[1]) * north_km
    sine, cosine = np.sin(np.radians(TRENCH_STRIKE_DEG)), np.cos(np.radians(TRENCH_STRIKE_DEG))
    return east * sine + north * cosine, east * cosine - north * sine


def ground_km(longitude: Floats, latitude: Floats) -> Floats:
    """Trench, wedge, forearc basin, shelf and hills."""
    along_km, landward_km = trench_frame_km(longitude, latitude)
    coast_km = 12 * np.sin(along_km / 35) * np.clip(landward_km / 100, 0, 1)
    return np.interp(
        landward_km + coast_km, [-60, 0, 35, 75, 105, 150], [4.0, 4.5, 2.1, 1.9, 0.0, -0.8]
    )


def plate_km(longitude: Floats, latitude: Floats) -> Floats:
    """The top of the subducting plate."""
    along_km, landward_km = trench_frame_km(longitude, latitude)
    down_dip_km = np.maximum(landward_km, 0)
    steepening = 1 + 0.1 * np.sin(along_km / 60)
    return 6.0 + 0.015 * landward_km + (0.05 * down_dip_km + 0.0007 * down_dip_km**2) * steepening


def tops_km(longitude: Floats, latitude: Floats) -> Floats:
    """The depth of each of JIVSM's layers. An absent layer has the top of the next."""
    ground, plate = ground_km(longitude, latitude), plate_km(longitude, latitude)
    offshore = np.interp(trench_frame_km(longitude, latitude)[1], [60, 115], [1.0, 0.0])
    tops = np.full((_LAYER_COUNT + 1, len(longitude)), np.inf)
    under_ground_km = {1: 0.0, 4: 0.12, 8: 0.7, 11: 2.0, 12: 3.8, 13: 6.0, 14: 8.5}
    for layer, km in under_ground_km.items():
        tops[layer] = ground + km * (offshore + 0.04)
    tops[15], tops[16], tops[17] = tops[14] + 3, 17 + 0 * ground, 32 + 0 * ground
    tops[18], tops[19], tops[20] = plate, plate + 2, plate + 7
    tops[21], tops[22], tops[23] = 350, 352, 357
    return np.minimum.accumulate(tops[:0:-1], axis=0)[::-1]


def write_jivsm_pair(folder: Path) -> list[Path]:
    """A west and an east file that overlap, on JIVSM's spacing of 45 by 30 seconds."""
    middle, paths = REGION.centre[0], []
    parallels = np.linspace(
        REGION.south, REGION.north, round((REGION.north - REGION.south) * 120) + 1
    )
    for half, west, east in (
        ("west", REGION.west, middle + 0.2),
        ("east", middle - 0.2, REGION.east),
    ):
        meridians = np.linspace(west, east, round((east - west) * 80) + 1)
        longitude, latitude = (axis.ravel() for axis in np.meshgrid(meridians, parallels))
        paths.append(folder / f"synthetic_JIVSM{half}_V1R.dat")
        rows = np.vstack([longitude, latitude, -1e3 * tops_km(longitude, latitude)]).T
        np.savetxt(paths[-1], rows, ["%.4f"] * 2 + ["%.1f"] * _LAYER_COUNT)
    return paths


def write_plate_grid(path: Path) -> Path:
    """The plate's depth, for classifying events under a model that has no plate."""
    across = np.linspace(REGION.west, REGION.east, 45), np.linspace(REGION.south, REGION.north, 41)
    longitude, latitude = (axis.ravel() for axis in np.meshgrid(*across))
    np.savetxt(path, np.transpose([longitude, latitude, plate_km(longitude, latitude)]), "%.4f")
    return path
