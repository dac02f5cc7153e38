import pytest

from tests import shaking


@pytest.fixture(scope="session")
def network(tmp_path_factory):
    """Gives a locator for some stations, in the uniform Earth."""
    folder = tmp_path_factory.mktemp("uniform")
    return lambda stations: shaking.locator_for(stations, folder)
