"""A medium that is linear in every coordinate, and ways to look into a model."""

import re

import numpy as np
import pytest

from shingen_base import InputError
from velmodel import read_model
from velmodel.sources.base import Cells


def linear_vp(longitude, latitude, depth_km):
    return 5 + 0.4 * (longitude - 135) - 0.25 * (latitude - 35) + 0.03 * depth_km


def at(source, longitude=0.0, latitude=0.0, depth_km=0.0, thickness_km=0.0):
    """The material at points, or in cells about them."""
    *place, depth = np.broadcast_arrays(*np.atleast_1d(longitude, latitude, depth_km))
    top_km = depth[None] - thickness_km / 2
    material = source.sample(
        Cells(*(p.astype(float) for p in place), top_km, top_km + thickness_km)
    )
    return material._make(values[0] for values in material)


def written(path, text):
    path.write_text(text)
    return path


def table(*columns, separator=" "):
    rows = zip(*(np.ravel(column) for column in np.broadcast_arrays(*columns)), strict=True)
    return "".join(separator.join(f"{value:.6f}" for value in row) + "\n" for row in rows)


def refusal(path, match, format=None, **parameters):
    """The line that the error names. It must name the (last) file too."""
    with pytest.raises(InputError, match=match) as caught:
        read_model(path, format, parameters)
    assert caught.value.path == (path[-1] if isinstance(path, list) else path)
    return caught.value.line


def vtk_arrays(path):
    content, arrays = path.read_bytes(), {}
    shape = [int(n) for n in re.search(rb"DIMENSIONS (\d+) (\d+) (\d+)", content).groups()][::-1]
    for match in re.finditer(rb"\n(\w+) (?:1 )?(\d+) float\n", content):
        count = int(match[2]) * (3 if match[1] == b"POINTS" else 1)
        values = np.frombuffer(content, ">f4", count, match.end())
        arrays[match[1].decode()] = values.reshape(*shape, -1).squeeze().astype(float)
    return arrays
