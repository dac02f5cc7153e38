import os
from pathlib import Path

import pytest

REAL_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(autouse=True, scope="session")
def no_outside_database():
    """A developer's own server must never be written to."""
    os.environ.pop("SHINGEN_DB", None)


@pytest.fixture(scope="session")
def real_data():
    """Gives the folder of a real data set, which may not be redistributed with the project."""

    def folder(name):
        if not (REAL_DATA / name).exists():
            missing = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            missing(f"the real data set ../shared/data/{name} is not here")
        return REAL_DATA / name

    return folder
