"""Tables of maps, sections and series."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from catalog.filters import in_polygon
from shingen_base.files import atomic_path
from shingen_base.version import VERSION

_UNITS = {
    "latitude": "degrees_north",
    "longitude": "degrees_east",
    "depth_km": "km",
    "distance_km": "km",
}


def axes_of(table: pd.DataFrame) -> list[str]:
    """The columns that place a row: none for a single value."""
    choices = (["depth_km", "distance_km"], ["latitude", "longitude"], ["time"])
    return next((names for names in choices if set(names) <= set(table)), [])


def blank_outside(table: pd.DataFrame, polygon: Sequence[tuple[float, float]]) -> pd.DataFrame:
    """Nodes outside the polygon would otherwise borrow the events inside it."""
    if not polygon or "longitude" not in table:
        return table
    inside = in_polygon(table["longitude"].to_numpy(), table["latitude"].to_numpy(), polygon)
    blanked = {
        name: table[name].where(inside)
        for name in ("b", "b_sigma", "a", "mc", "z")
        if name in table
    }
    return table.assign(**blanked, reason=table["reason"].where(inside, "outside the polygon"))


def write_netcdf(path: Path, table: pd.DataFrame, attributes: Mapping[str, str]) -> None:
    times = {name: table[name].dt.tz_localize(None) for name in ("time", "start") if name in table}
    table, axes = table.assign(**times, reason=table["reason"].astype(object)), axes_of(table)
    dataset = table.set_index(axes or table.index).to_xarray()
    for name in _UNITS.keys() & dataset.variables.keys():
        dataset[name].attrs = {"units": _UNITS[name]} | (
            {"positive": "down"} if name == "depth_km" else {}
        )
    dataset.attrs = {"Conventions": "CF-1.8", "source": f"shingen {VERSION}", **attributes}
    with atomic_path(path) as scratch:
        dataset.to_netcdf(scratch, engine="netcdf4")
