import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from shingen_base import InputError, Region
from tests.closed_form import Medium, centred_km, east_north_down, position_km
from velmodel import (
    TableSettings,
    TableStore,
    grid_model,
    plan_grid,
    read_model,
    write_volume,
)
from velmodel.tables.query import query_sensors
from velmodel.tables.table import Sensor

# The rms time error in seconds, and the 95th percentile of the ray's error in degrees.
LIMITS = {"pykonal": (0.020, 2.0), "factored": (0.003, 0.5)}


def store_for(folder, model, settings=None, **grid):
    model.to_csv(folder / "model.csv", index=False)
    source = read_model(folder / "model.csv")
    write_volume(grid_model(source, plan_grid(source, **grid)), folder / "m.nc")
    return TableStore(folder / "tables", folder / "m.nc", settings)


def both_phases(sensors):
    return [(sensor, phase) for sensor in sensors for phase in "PS"]


def answers(store, sensors, points):
    store.build(both_phases(sensors), jobs=1)
    return query_sensors(store, sensors, points.assign(event_id="point"))


def angle_errors_deg(takeoff_deg, azimuth_deg, points, exact):
    takeoff, azimuth = np.radians(takeoff_deg), np.radians(azimuth_deg)
    local = [np.sin(takeoff) * np.sin(azimuth), np.sin(takeoff) * np.cos(azimuth), np.cos(takeoff)]
    basis = east_north_down(points["longitude"].to_numpy(), points["latitude"].to_numpy())
    found = np.einsum("in,nij->nj", np.array(local), basis)
    return np.degrees(2 * np.arcsin(np.linalg.norm(found - exact, axis=1) / 2))


@pytest.mark.parametrize("solver", LIMITS)
@pytest.mark.parametrize("centre", [(136, 35), (-71, -33), (179.9, -17)])
def test_times_and_rays_match_the_closed_form(tmp_path, solver, centre):
    medium = Medium(*centre, half_width_km=40, depth_km=(-2, 28))
    store = store_for(tmp_path, medium.model(), TableSettings(solver=solver), spacing_km=1)
    sensor = Sensor("A", *map(float, medium.place(17.3, -21.6)), -0.83)
    points = medium.events(np.random.default_rng(0), 2000, across_km=64, depth_km=(0, 22))
    found = answers(store, [sensor], points)
    source_km, sensor_km = position_km(points), centred_km(*sensor[1:])
    for phase, rows in found.groupby("phase"):
        errors_s = rows["travel_time_s"] - medium.time_s(source_km, sensor_km, phase)
        exact = medium.ray_direction(source_km, sensor_km)
        errors_deg = angle_errors_deg(rows["takeoff_deg"], rows["azimuth_deg"], points, exact)
        assert np.sqrt(np.mean(errors_s.to_numpy() ** 2)) < LIMITS[solver][0]
        assert np.percentile(errors_deg, 95) < LIMITS[solver][1]


def test_the_file_itself_gives_times_and_angles(tmp_path):
    medium = Medium(half_width_km=30, depth_km=(-2, 20))
    store = store_for(tmp_path, medium.model(), spacing_km=1)
    sensor = Sensor("N.A/B", 136.03, 35.02, 1.3)
    store.build([(sensor, "S")], jobs=1)
    (path,) = store.folder.glob("N_A_B.S.*.nc")
    with xr.open_dataset(path) as table:
        nodes = table.sel(depth=slice(0, 15)).to_dataframe().reset_index()
        sensor_km = centred_km(table.sensor_longitude, table.sensor_latitude, table.sensor_depth_km)
    nodes_km = position_km(nodes.rename(columns={"depth": "depth_km"}))
    time_s = np.linalg.norm(nodes_km - sensor_km, axis=1) / nodes["apparent_velocity_km_s"]
    np.testing.assert_allclose(time_s, medium.time_s(nodes_km, sensor_km, "S"), atol=0.02)
    exact = medium.ray_direction(nodes_km, sensor_km)
    errors_deg = angle_errors_deg(nodes["takeoff_deg"], nodes["azimuth_deg"], nodes, exact)
    assert np.percentile(errors_deg, 95) < 1


@pytest.mark.parametrize("solver", LIMITS)
@pytest.mark.parametrize("sensor_depth_km", [-2.345, 0.0, 3.0])
def test_a_uniform_profile_gives_straight_rays_through_the_curved_earth(
    tmp_path, solver, sensor_depth_km
):
    uniform = pd.DataFrame({"depth_km": [0], "vp_km_s": [6.0], "vs_km_s": [3.0]})
    grid = {"region": Region(178, 183, -42, -38), "depth_km": (0, 100), "spacing_km": 2}
    store = store_for(tmp_path, uniform, TableSettings(solver=solver), **grid)
    sensor = Sensor("A", -179.5, -41.0, sensor_depth_km)
    places = np.random.default_rng(1).uniform((178, -42, 5), (183, -38, 100), (500, 3))
    places[0] = 180.5, -41.0, 50  # Straight under the sensor.
    points = pd.DataFrame(places, columns=["longitude", "latitude", "depth_km"])
    rows = answers(store, [sensor], points).query("phase == 'S'")
    chord_km = centred_km(*sensor[1:]) - position_km(points)
    length_km = np.linalg.norm(chord_km, axis=1)
    np.testing.assert_allclose(rows["travel_time_s"], length_km / 3, atol=0.03)
    exact = chord_km / length_km[:, None]
    assert angle_errors_deg(rows["takeoff_deg"], rows["azimuth_deg"], points, exact).max() < 0.5
    assert rows["takeoff_deg"].iloc[0] == pytest.approx(180, abs=0.01)


@pytest.fixture
def coarse(tmp_path):
    return store_for(tmp_path, Medium().model(), TableSettings(max_distance_km=40), spacing_km=6)


SENSORS = [Sensor("A", 135.9, 35.1, -3.0), Sensor("B", 136.2, 34.9, 0.4)]


def test_a_new_or_moved_station_costs_only_its_own_tables(coarse):
    assert coarse.build(both_phases(SENSORS[:1]), jobs=1) == 2
    assert coarse.build(both_phases(SENSORS), jobs=2) == 2
    assert coarse.build(both_phases([SENSORS[0], SENSORS[1]._replace(depth_km=0.41)]), jobs=1) == 2
    coarse.tidy(both_phases(SENSORS))
    assert len(list(coarse.folder.glob("*.nc"))) == 4


def test_points_without_an_answer_are_blank_and_say_why(coarse):
    points = pd.DataFrame(
        {"longitude": [135.9, 136.5, 137, 135.9], "latitude": 35.1, "depth_km": [9, 9, 9, 60]}
    )
    rows = answers(coarse, SENSORS[:1], points).query("phase == 'P'")
    assert rows["travel_time_s"].notna().tolist() == [True, False, False, False]
    assert rows["reason"].tolist()[1:3] == ["beyond the distance limit", "point outside the model"]


@pytest.mark.parametrize("damage", ["cut", "flipped", "foreign"])
def test_a_damaged_table_is_never_used_and_is_built_again(coarse, damage):
    wanted = both_phases(SENSORS[:1])
    coarse.build(wanted, jobs=1)
    path, other = (coarse.job(*entry).path for entry in wanted)
    content = bytearray(path.read_bytes())
    with netCDF4.Dataset(path) as table:
        table.set_auto_maskandscale(False)
        content[content.index(table["apparent_velocity_km_s"][0].tobytes()) + 5] ^= 1
    path.write_bytes(
        {"cut": content[:3000], "flipped": content, "foreign": other.read_bytes()}[damage]
    )
    with pytest.raises(InputError, match="tables build"):
        coarse.load(wanted)
    coarse.tidy(wanted)
    assert coarse.build(wanted, jobs=1) == 1
