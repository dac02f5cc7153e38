"""The preferred focal mechanism of each event in a QuakeML file."""

from pathlib import Path
from typing import Any

import pandas as pd

from catalog.formats.columns import MAGNITUDE
from catalog.formats.quakeml import DEPTH_M, event_id_of, preferred
from catalog.formats.tally import Tally
from mechanism.formats import references
from shingen_base.text.columns import LATITUDE, LONGITUDE, Column
from shingen_base.text.fields import FieldRows
from shingen_base.text.options import ReadOptions
from shingen_base.text.xml import children, read_elements, text_at

_COLUMNS = (
    Column("event_id", "text"),
    *references.optional(
        Column("time", "time"),
        LATITUDE,
        LONGITUDE,
        DEPTH_M,
        MAGNITUDE,
        *references.PLANE_COLUMNS,
        *references.numbers(references.SPHERICAL),
    ),
)


def _named(event: Any, name: str, public_id: str) -> list[Any]:
    return [
        e for e in children(event, name) if public_id and e.get("publicID", "").strip() == public_id
    ]


def _plane(mechanism: Any) -> list[str]:
    is_second = any(p.get("preferredPlane") == "2" for p in children(mechanism, "nodalPlanes"))
    planes = [
        [
            text_at(mechanism, "nodalPlanes", name, angle, "value")
            for angle in ("strike", "dip", "rake")
        ]
        for name in ("nodalPlane1", "nodalPlane2")
    ]
    return planes[1] if any(planes[1]) and (is_second or not any(planes[0])) else planes[0]


def _source(event: Any, mechanism: Any) -> list[str]:
    """The hypocentre's time, the centroid's position, and the moment magnitude, as far as given."""
    origins = _named(event, "origin", text_at(mechanism, "triggeringOriginID"))
    origins += [preferred(event, "origin"), *children(event, "origin")]
    hypocentre = next((o for o in origins if text_at(o, "type") != "centroid"), origins[0])
    centroids = _named(event, "origin", text_at(mechanism, "momentTensor", "derivedOriginID"))
    place = centroids[0] if centroids else origins[0]
    sizes = _named(event, "magnitude", text_at(mechanism, "momentTensor", "momentMagnitudeID"))
    return [
        text_at(hypocentre, "time", "value"),
        *(text_at(place, name, "value") for name in ("latitude", "longitude", "depth")),
        text_at(sizes[0] if sizes else preferred(event, "magnitude"), "mag", "value"),
    ]


def read(path: Path, options: ReadOptions) -> pd.DataFrame:
    table = FieldRows(path, _COLUMNS, options)
    with Tally(path) as tally:
        for event in read_elements(path, "event", options):
            mechanism = preferred(event, "focalMechanism")
            if mechanism is None or text_at(event, "type") == "not existing":
                tally.add("events have no mechanism, or are 'not existing', and are passed over")
                continue
            values = _plane(mechanism) + [
                text_at(mechanism, "momentTensor", "tensor", name.title(), "value")
                for name in references.SPHERICAL
            ]
            if any(values):
                fields = [event_id_of(event), *_source(event, mechanism), *values]
                table.add(mechanism.sourceline, fields)
            else:
                tally.add("mechanisms have neither a plane nor a tensor, and are passed over")
    rows = table.take()
    rows["depth_km"] = rows["depth_m"] / 1e3
    return references.with_tensor_planes(rows, references.spherical_tensors(rows), path)
