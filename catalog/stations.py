"""Stations over time: which one made a pick, and merging a new list into a stored one."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from shingen_base.arrays import Floats, Integers
from shingen_base.errors import InputError

UNKNOWN, NOT_OPERATING, AMBIGUOUS = -1, -2, -3
FOREVER_US = np.iinfo(np.int64).max
"""The end of an open epoch; its negative is the start of one."""

_EPOCH_KEY = ["network", "station", "start"]
_POSITION = ["latitude", "longitude", "elevation_m"]
# About a metre, so that the same list saved with other rounding is no conflict.
_SAME_POSITION = np.array([1e-5, 1e-5, 0.5])


def microseconds(times: pd.Series, missing: int = 0) -> Integers:
    """Times as whole microseconds since 1970."""
    values = times.to_numpy("datetime64[us]")
    return np.where(np.isnat(values), missing, values.view(np.int64))


def seconds(times: pd.Series) -> Floats:
    """Times as seconds since 1970, or NaN."""
    return np.where(times.isna(), np.nan, microseconds(times) / 1e6)


class StationIndex:
    """Finds the row of a station table for each pick.

    A blank network, on either side, matches any network. An epoch includes its start but not its
    end. Where epochs of one station overlap, the one that started later holds.
    """

    def __init__(self, stations: pd.DataFrame) -> None:
        self._start_us = microseconds(stations["start"], -FOREVER_US)
        self._end_us = microseconds(stations["end"], FOREVER_US)
        self._network = stations["network"].tolist()
        self._position = stations[_POSITION].to_numpy()
        self._rows_by_code = defaultdict(list)
        codes = stations["station"].tolist()
        for row in np.argsort(self._start_us, kind="stable"):
            self._rows_by_code[codes[row]].append(int(row))

    def _candidates(self, network: str, code: str) -> list[int]:
        rows = self._rows_by_code.get(code, [])
        if not network:
            return rows
        named = [row for row in rows if self._network[row] == network]
        return named or [row for row in rows if not self._network[row]]

    def _by_time(self, candidates: list[int], time_us: Integers) -> Integers:
        found = np.full(len(time_us), NOT_OPERATING)
        for row in candidates:
            rivals = [
                other
                for other in candidates
                if self._network[other] != self._network[row]
                and (np.abs(self._position[other] - self._position[row]) > _SAME_POSITION).any()
            ]
            operating = (time_us >= self._start_us[row]) & (time_us < self._end_us[row])
            contested = np.isin(found, [*rivals, AMBIGUOUS])
            found = np.where(operating, np.where(contested, AMBIGUOUS, row), found)
        return found

    def row_at(self, network: str, code: str, time_us: int) -> int:
        candidates = self._candidates(network, code)
        return int(self._by_time(candidates, np.array([time_us]))[0]) if candidates else UNKNOWN

    def rows_of(self, picks: pd.DataFrame) -> Integers:
        """Row numbers, or ``UNKNOWN``, ``NOT_OPERATING`` or ``AMBIGUOUS``."""
        time_us = microseconds(picks["time"])
        network_index, networks = pd.factorize(picks["network"])
        code_index, codes = pd.factorize(picks["station"])
        networks, codes = networks.tolist(), codes.tolist()
        pair_index, pairs = pd.factorize(network_index * len(codes) + code_index)
        candidates = [
            self._candidates(networks[p // len(codes)], codes[p % len(codes)]) for p in pairs
        ]
        found = np.array([rows[0] if rows else UNKNOWN for rows in candidates], int)[pair_index]
        known = np.flatnonzero(found >= 0)
        start_us, end_us = self._start_us[found[known]], self._end_us[found[known]]
        found[known[(time_us[known] < start_us) | (time_us[known] >= end_us)]] = NOT_OPERATING
        for pair, rows in enumerate(candidates):
            if len(rows) > 1:
                found[pair_index == pair] = self._by_time(rows, time_us[pair_index == pair])
        return found


def _has_moved(new: pd.DataFrame, old: pd.DataFrame) -> np.ndarray:
    shift = np.abs(new[_POSITION].to_numpy() - old[_POSITION].to_numpy())
    return (shift > _SAME_POSITION).any(axis=1)


def _place(row: pd.Series) -> str:
    return f"{row['latitude']:.5f}, {row['longitude']:.5f}, {row['elevation_m']:g} m"


def changed_stations(
    new: pd.DataFrame, stored: pd.DataFrame, path: Path, *, replace: bool
) -> tuple[pd.DataFrame, int]:
    """The rows of ``new`` to store, and how many of them revise a stored one."""
    first = new.groupby(_EPOCH_KEY, dropna=False)[_POSITION].transform("first")
    if (moved := _has_moved(new, first)).any():
        row = new[moved].iloc[0]
        raise InputError(
            f"station {row['station']} is listed at two places, {_place(first[moved].iloc[0])} and "
            f"{_place(row)}. If it moved, give each row a start and an end.",
            path,
            row.name,
        )
    new = new.drop_duplicates(_EPOCH_KEY)
    old = new[_EPOCH_KEY].merge(stored, how="left", on=_EPOCH_KEY).set_axis(new.index)
    is_stored = old["latitude"].notna().to_numpy()
    moved = _has_moved(new, old)
    if moved.any() and not replace:
        row = new[moved].iloc[0]
        raise InputError(
            f"station {row['station']} is stored at {_place(old[moved].iloc[0])}, but this file "
            f"has {_place(row)}. Give --replace to correct it, or a start time if it moved.",
            path,
            row.name,
        )
    completed = new.fillna({"elevation_m": old["elevation_m"], "end": old["end"]})
    is_revised = is_stored & (
        moved
        | (new["elevation_m"].notna() & old["elevation_m"].isna()).to_numpy()
        | (microseconds(completed["end"]) != microseconds(old["end"]))
    )
    return completed[is_revised | ~is_stored], int(is_revised.sum())
