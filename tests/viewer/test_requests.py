"""Odd and large requests get an answer or a message, and never a fault of the server."""

import json
import random

import pytest

import shingen
from mechanism import read_references
from shingen.workflows.viewing import ProjectLibrary
from tests.viewer.odd_values import odd_values
from viewer.web import controls
from viewer.web.controls import PARAMETERS
from viewer.web.server import create_app

USUAL = {
    "depth": "0/30",
    "polygon": "135/34/137/34/136/36",
    "region": "135/137/34/36",
    "line": "135.6/34.6/136.4/35.4",
    "point": "136/35",
    "start": "2020-01-01",
    "end": "2030-01-01",
    "at": "2025-01-01",
}
ROUTES = PARAMETERS | {"mechanism.png": ("event",), "reference.png": ("event",)}


@pytest.fixture(scope="module")
def client(study):
    with shingen.Project(study) as project:
        app = create_app(ProjectLibrary(project, read_references(study / "events.csv")))
        app.testing = True  # A fault then shows its traceback.
        yield app.test_client()


@pytest.mark.parametrize("route", ROUTES)
def test_odd_values_of_every_parameter(client, route, count=3, seed=0):
    rng = random.Random(f"{route}{seed}")
    if "event" not in ROUTES[route]:
        usual = {name: USUAL[name] for name in USUAL.keys() & ROUTES[route]}
        assert client.get(f"/api/m/{route}", query_string=usual).status_code == 200
    for name in ROUTES[route]:
        for value in odd_values(rng, USUAL.get(name, "1"), count):
            # A map of 10,000 nodes is slow only where it has values.
            quick = {"radius_km": "1", "mc": "1"} if route.endswith("_map") else {}
            tag = rng.choice(["m", "input"])
            answer = client.get(f"/api/{tag}/{route}", query_string=quick | {name: value})
            found = json.loads(answer.text, parse_constant=pytest.fail)
            assert answer.status_code == (400 if "error" in found else 200), (name, value)


@pytest.mark.parametrize(
    ("request_", "status", "cause"),
    [
        ("m/epicentres?polygon=" + "1/" * 9000, 414, "16,384 characters"),
        ("m/epicentres?polygon=" + "1/2/" * 501, 400, "500 corners"),
        ("m/b_map?nearest=5001", 400, "1 to 5,000"),
        ("m/b_map?nearest=1.5", 400, "whole number"),
        ("m/b_map?bin=0.005", 400, "0.01 to 1"),
        ("m/b_map?radius_km=1e5", 400, "to 40,000"),
        ("m/b_map?region=135/135.00000000000003/33/34", 400, "1 m across"),
        ("m/z_map?at=9999-12-31T23:59:60", 400, "cannot be tested"),
        ("m/z_map?bin_days=0.02", 400, "at most 20,000"),
        ("m/point?window_days=0.1", 400, "at most 20,000"),
        ("m/section?depth=0/1e6", 400, "to 6,400"),
        ("m/b_map?radius=5", 400, "'radius' is no parameter"),
        ("m/mechanism.png?event=%00", 400, "has no event"),
        ("%00/point", 400, "no tag"),
        ("m/point?tag=%3Cb%3E&mc=%3Cb%3E", 400, "Mc must be"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_limits_are_named(client, request_, status, cause):
    answer = client.get("/api/" + request_)
    assert (answer.status_code, answer.mimetype) == (status, "application/json")
    assert cause in answer.json["error"]


def test_circles_that_hold_too_many_events_are_refused(client, monkeypatch):
    monkeypatch.setattr(controls._QuickNeighbours, "most_radius_pairs", 1_000_000)
    assert "6,000,000 events in all" in client.get("/api/m/b_map?radius_km=900").json["error"]
