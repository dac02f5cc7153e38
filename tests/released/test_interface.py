from pathlib import Path

from tests.released.interface import lines


def test_the_public_interface_is_as_recorded():
    """A line may gain optional parts, and lines may be added. Nothing else may change."""
    assert [*lines()] == Path(__file__).with_name("interface.txt").read_text().splitlines()
