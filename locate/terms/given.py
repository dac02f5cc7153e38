"""Station terms that the user gives: corrections as such, and PS-P delays of sediment."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from catalog.formats.columns import NETWORK, STATION
from catalog.phases import NOT_FIRST, wave_index
from catalog.tables import STATION_TERMS, conform
from locate.network import Network
from locate.terms.sediment import sediment_terms_s
from locate.terms.settings import SedimentSettings
from shingen_base.errors import InputError
from shingen_base.text.columns import Column
from shingen_base.text.delimited import read_table
from velmodel.tables.table import PHASES
from velmodel.volume import Volume

log = logging.getLogger("shingen")

_CORRECTION_COLUMNS = (
    STATION,
    NETWORK,
    Column("phase", "text"),
    Column("correction_s", "number", aliases=("term_s", "delay_s"), bounds=(-20, 20)),
)
_DELAY_COLUMNS = (
    STATION,
    NETWORK,
    Column("ps_p_s", "number", required=False, aliases=("ps_p", "delay_s"), bounds=(0, 15)),
    Column("vp_km_s", "number", required=False, bounds=(1, 5)),
    Column("vp_over_vs", "number", required=False, bounds=(1.5, 30)),
)


def _checked(rows: pd.DataFrame, key: list[str], network: Network, path: Path) -> pd.DataFrame:
    """A blank network matches any, so it must not stand beside a named one either."""
    has_blank = (rows["network"] == "").groupby([rows[name] for name in key]).transform("any")
    if (repeated := rows.duplicated([*key, "network"]) | (has_blank & rows.duplicated(key))).any():
        raise InputError(f"this {' and '.join(key)} was already given", path, repeated.idxmax())
    known = network.knows(rows)
    unknown = rows["station"].drop(known["line"]).unique()
    if known.empty:
        raise InputError("it gives a value for none of the project's stations", path)
    if len(unknown):
        log.warning(
            "%s: %d of its stations are unknown, such as %s", path, len(unknown), unknown[0]
        )
    return rows


def read_corrections(path: Path, network: Network) -> pd.DataFrame:
    """A positive correction is a station at which waves arrive later than the model says."""
    rows = read_table(path, _CORRECTION_COLUMNS)
    waves = rows["phase"].map(wave_index)
    if (odd := waves == NOT_FIRST).any():
        raise InputError("the phase must be P or S", path, odd.idxmax())
    rows = rows.assign(
        phase=np.array(PHASES)[waves.to_numpy(int)], kind="imported", term_s=rows["correction_s"]
    )
    return conform(_checked(rows, ["station", "phase"], network, path), STATION_TERMS)


def read_sediment_corrections(
    path: Path, network: Network, volume: Volume, settings: SedimentSettings
) -> pd.DataFrame:
    delays = _checked(
        read_table(path, _DELAY_COLUMNS).dropna(subset="ps_p_s"), ["station"], network, path
    )
    both = network.knows(delays)
    both = both[both["row"].isin(network.usable_rows)]
    rows = []
    for row in both.itertuples():
        terms_s = sediment_terms_s(
            volume, network.sensors[row.row], row.ps_p_s, row.vp_km_s, row.vp_over_vs, settings
        )
        start = network.stations["start"][row.row]
        epoch = {"network": row.network_known, "station": row.station, "start": start}
        for phase, term_s in zip(PHASES, terms_s, strict=True):
            rows.append(epoch | {"phase": phase, "term_s": term_s})
    return conform(pd.DataFrame(rows).assign(kind="sediment"), STATION_TERMS)
