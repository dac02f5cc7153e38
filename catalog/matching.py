"""Pairing the events of two catalogs, one to one."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from shingen_base.arrays import Floats, Integers

_UNMATCHED_COST = 1e6


def pairs_in_windows(time_s: Floats, start_s: Floats, end_s: Floats) -> tuple[Integers, Integers]:
    """Each time with each window that holds it. NaN is in none, and holds none."""
    order = np.argsort(time_s)[: np.count_nonzero(~np.isnan(time_s))]
    first = np.searchsorted(time_s[order], start_s)
    count = np.searchsorted(time_s[order], end_s, "right") - first
    windows = np.arange(len(start_s)).repeat(count)
    rank_in_window = np.arange(count.sum()) - (np.cumsum(count) - count)[windows]
    return order[first[windows] + rank_in_window], windows


def one_to_one(own: Integers, theirs: Integers, cost: Floats) -> tuple[Integers, Integers]:
    """Of these pairs, as many as can be with no row twice, and then the cheapest."""
    offset = own.max(initial=0) + 1
    size = offset + theirs.max(initial=0) + 1
    links = coo_array((np.ones(len(own)), (own, offset + theirs)), (size, size))
    group = connected_components(links, directed=False)[1][own]
    is_alone = np.bincount(group, minlength=1)[group] == 1
    matched = list(zip(own[is_alone], theirs[is_alone], strict=True))
    contested = np.flatnonzero(~is_alone)
    for members in pd.Series(contested).groupby(group[contested]).indices.values():
        pairs = contested[members]
        rows, row = np.unique(own[pairs], return_inverse=True)
        columns, column = np.unique(theirs[pairs], return_inverse=True)
        costs = np.full((len(rows), len(columns)), _UNMATCHED_COST)
        costs[row, column] = cost[pairs]
        chosen = zip(*linear_sum_assignment(costs), strict=True)
        matched += [(rows[i], columns[j]) for i, j in chosen if costs[i, j] < _UNMATCHED_COST]
    own, theirs = np.reshape(sorted(matched), (-1, 2)).astype(int).T
    return own, theirs
