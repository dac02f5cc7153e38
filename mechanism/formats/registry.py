"""The table of formats in which reference mechanisms are read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from catalog.formats.quakeml import detect as detect_quakeml
from mechanism.formats import cmtsolution, fnet, geonet, hash_out, jma, ndk, plain, psmeca, quakeml
from mechanism.formats.references import checked_references
from shingen_base.errors import InputError, ShingenError
from shingen_base.text.lines import read_head
from shingen_base.text.options import DEFAULT_READ_OPTIONS, ReadOptions


@dataclass(frozen=True)
class Reader:
    """``read`` gives those columns that the format has, indexed by line number."""

    detect: Callable[[Sequence[str]], bool]
    read: Callable[[Path, ReadOptions], pd.DataFrame]


# Tried in this order, so the formats that are surest of themselves come first.
READERS = {
    "quakeml": Reader(partial(detect_quakeml, kind="events"), quakeml.read),
    "ndk": Reader(ndk.detect, ndk.read),
    "cmtsolution": Reader(cmtsolution.detect, cmtsolution.read),
    "fnet": Reader(fnet.detect, fnet.read),
    "jma": Reader(jma.detect, jma.read),
    "hash": Reader(hash_out.detect, hash_out.read),
    "geonet": Reader(geonet.detect, geonet.read),
    "psmeca": Reader(psmeca.detect, psmeca.read),
    **{
        f"psmeca-{letter}": Reader(lambda _: False, partial(psmeca.read, layout=letter))
        for letter in psmeca.LAYOUTS
    },
    "csv": Reader(plain.detect, plain.read),
}


def _reader(path: Path, format: str | None, options: ReadOptions) -> Reader:
    names = ", ".join(READERS)
    if format is not None:
        if format.lower() not in READERS:
            raise ShingenError(f"'{format}' is no format for mechanisms; use one of {names}")
        return READERS[format.lower()]
    head = read_head(path, options)
    for reader in READERS.values():
        if reader.detect(head):
            return reader
    raise InputError(
        "not recognised as mechanisms. A plain table needs a row of headings with strike_deg, "
        f"dip_deg and rake_deg; otherwise give --format ({names}).",
        path,
    )


def read_references(
    path: Path | str, format: str | None = None, options: ReadOptions = DEFAULT_READ_OPTIONS
) -> pd.DataFrame:
    """Published mechanisms, with the columns of ``references.REFERENCES``.

    A CMT has its centroid's position and its hypocentre's time. What a format lacks is NaN or
    NaT. The true time may be up to ``time_slack_s`` from the one given.
    """
    path = Path(path)
    reader = _reader(path, format, options)
    options.require_plain(reader is READERS["csv"])
    return checked_references(reader.read(path, options), path)
