"""The table that says which events are solved as one."""

from pathlib import Path

import pandas as pd

from catalog.formats.columns import EVENT_ID
from shingen_base.text.columns import Column
from shingen_base.text.delimited import read_table


def read_composites(path: Path) -> pd.DataFrame:
    rows = read_table(path, (EVENT_ID, Column("composite_id", "text")))
    return rows.drop_duplicates(ignore_index=True)
