import numpy as np
import pytest
from pyproj import Geod

from shingen_base import Region, ShingenError
from shingen_base.geodesy import FittedSphere, azimuthal_gaps_deg, earth_centred_km
from tests.closed_form import centred_km


def test_earth_centred_coordinates_agree_with_proj():
    places = np.random.default_rng(0).uniform((-180, -89, -5), (180, 89, 700), (100, 3)).T
    np.testing.assert_allclose(earth_centred_km(*places), centred_km(*places), atol=1e-6)


@pytest.mark.parametrize("latitude", [-42, 0, 35, 64])
@pytest.mark.parametrize("bearing_deg", [0, 50, 90, 180])
def test_the_fitted_sphere_keeps_a_100_km_geodesic_to_10_m(latitude, bearing_deg):
    sphere = FittedSphere.at(latitude)
    end_longitude, end_latitude, _ = Geod(ellps="WGS84").fwd(0, latitude, bearing_deg, 100e3)
    start, end = sphere.latitude_rad(latitude), sphere.latitude_rad(end_latitude)
    turn = end_longitude * sphere.rad_per_degree_east
    angle = np.arccos(np.sin(start) * np.sin(end) + np.cos(start) * np.cos(end) * np.cos(turn))
    assert angle * sphere.radius_km == pytest.approx(100, abs=0.01)


def test_a_region_may_cross_the_date_line():
    region = Region(178, -177, -20, -15)
    assert region == Region(178, 183, -20, -15) == Region.around([179, -177, 178], [-20, -15, -16])
    assert region.contains(np.array([179, -179, 181, 0, -176]), -17).tolist() == [1, 1, 1, 0, 0]


def test_swapped_bounds_are_refused():
    with pytest.raises(ShingenError, match="west/east/south/north"):
        Region(31, 36, 131, 139)


def test_an_event_with_one_station_or_none_is_open_all_round():
    gaps_deg = azimuthal_gaps_deg(np.array([0, 0, 2]), np.array([350.0, 100.0, 40.0]), 4)
    assert gaps_deg.tolist() == [250, 360, 360, 360]
