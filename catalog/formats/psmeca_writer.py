"""Writing mechanisms for GMT's ``meca -Sa``."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from catalog.formats.tally import Tally
from catalog.tables import Catalog

HEADING = "# -Sa: longitude latitude depth_km strike dip rake magnitude 0 0 event_id"


def write(path: Path, parts: Iterable[Catalog], what: str, stations: pd.DataFrame) -> None:
    with path.open("w", encoding="utf-8") as stream, Tally("psmeca export") as tally:
        stream.write(HEADING + "\n")
        for part in parts:
            placed = part.mechanisms.dropna(subset=["longitude", "latitude", "depth_km"])
            tally.add(
                "mechanisms have no position and are left out", len(part.mechanisms) - len(placed)
            )
            tally.add(
                "mechanisms have the magnitude NaN; plot them at one size, with -Sa<size>+m",
                placed["magnitude"].isna(),
            )
            for row in placed.itertuples():
                magnitude = f"{row.magnitude:.2f}".replace("nan", "NaN")
                stream.write(
                    f"{row.longitude:.5f} {row.latitude:.5f} {row.depth_km:.3f} "
                    f"{row.strike_deg:.1f} {row.dip_deg:.1f} {row.rake_deg:.1f} "
                    f"{magnitude} 0 0 {row.event_id}\n"
                )
