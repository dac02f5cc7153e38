"""What a run of ``mechanism solve`` is to use, from its arguments and the tag's record."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from catalog.database import observations
from catalog.database.mechanisms import MechanismStore
from catalog.tags import changed_keys
from mechanism.classes import Interface, is_plate
from mechanism.formats.composites import read_composites
from mechanism.formats.sensors import read_reversals, read_sp_corrections
from mechanism.settings import ClassSettings
from shingen.project import Project
from shingen.workflows.models import recorded_path
from shingen_base.errors import InputError, ShingenError
from shingen_base.files import hash_file
from shingen_base.text.options import DEFAULT_READ_OPTIONS
from velmodel.formats.base import ModelFiles
from velmodel.formats.map_grids import SurfaceGrid, read_map_grid
from velmodel.sources.meshes import GeographicMesh
from velmodel.sources.surfaces import Meshed
from velmodel.volume import Volume

_CHOICES = {"hypocentres": ("tag", "input"), "angles": ("tables", "given")}


_TABLE_READERS = {
    "reversals": read_reversals,
    "sp_corrections": read_sp_corrections,
    "composites": read_composites,
}


@dataclass(frozen=True)
class MechanismPlan:
    """``record`` is what the tag stores. The small tables are in it whole."""

    record: dict[str, Any]
    is_afresh: bool

    def choice(self, name: str) -> str:
        return self.record["inputs"][name]

    def table(self, name: str) -> pd.DataFrame | None:
        if not (rows := self.record["inputs"][name]):
            return None
        table = pd.DataFrame(rows)
        times = {
            column: pd.to_datetime(table[column], utc=True)
            for column in ("start", "end")
            if column in table
        }
        return table.assign(**times)


def _slab_record(project: Project, path: Path) -> dict[str, str]:
    return {"file": recorded_path(project, path), "sha256": hash_file(path.absolute())}


def plan_mechanisms(
    project: Project, store: MechanismStore, model_tag: str, given: dict[str, Any], replace: bool
) -> MechanismPlan:
    """An argument that is ``None`` is what the tag has, or else follows from the project."""
    stored = store.settings()
    inputs = dict(stored["inputs"]) if stored and not replace else dict.fromkeys(given)
    for name, value in given.items():
        if value is None:
            continue
        if name in _CHOICES and value not in _CHOICES[name]:
            raise ShingenError(f"{name} must be {' or '.join(_CHOICES[name])}, not '{value}'")
        if name in _TABLE_READERS:
            value = json.loads(
                _TABLE_READERS[name](Path(value)).to_json(orient="records", date_format="iso")
            )
        inputs[name] = _slab_record(project, Path(value)) if name == "slab" else value
    has_model = project.model_path(model_tag).exists()
    associates = store.results.association_settings() is not None
    with project.database.transaction() as cursor:
        can_locate = has_model and (associates or observations.has_event_picks(cursor))
    inputs["angles"] = inputs["angles"] or ("tables" if has_model else "given")
    inputs["hypocentres"] = inputs["hypocentres"] or ("tag" if can_locate else "input")
    settings = project.settings.for_tag(store.results.tag)
    record = {
        "inputs": inputs,
        "mechanism": settings.mechanism.model_dump(),
        "classes": settings.classes.model_dump(),
    }
    if (changed := changed_keys(stored, record)) and not replace:
        raise ShingenError(
            f"the tag {store.results.tag} has mechanisms made with another "
            f"{', '.join(changed)}, and "
            "they must not be mixed. Give --replace to solve them all again, or use a new tag."
        )
    return MechanismPlan(record, stored is None or replace)


def _slab(project: Project, record: dict[str, str]) -> Interface:
    path = project.folder / record["file"]
    if not path.is_file() or hash_file(path) != record["sha256"]:
        raise InputError(
            "the tag's slab grid is gone or has changed; give --slab and --replace", path
        )
    grid = read_map_grid(path, DEFAULT_READ_OPTIONS)
    # A plate lies under sea level, so the grid's own sign tells its convention.
    positive = "up" if pd.Series(grid.values).median() < 0 else "down"
    depth_km = SurfaceGrid.model_validate(
        {"file": str(path), "units": "km", "positive": positive}
    ).read(ModelFiles([path]))
    errors = path.with_name(path.name.replace("_dep_", "_unc_"))
    return Interface(
        depth_km,
        read_map_grid(errors, DEFAULT_READ_OPTIONS) if errors != path and errors.exists() else None,
    )


def plate_interfaces(
    project: Project, plan: MechanismPlan, volume: Volume | None, settings: ClassSettings
) -> list[Interface]:
    if slab := plan.record["inputs"]["slab"]:
        return [_slab(project, slab)]
    surfaces_km = volume.surfaces_km if volume else {}
    names = settings.interfaces or [name for name in surfaces_km if is_plate(name)]
    if unknown := set(names) - set(surfaces_km):
        raise ShingenError(
            f"the model has no interface {min(unknown)}; it has: {', '.join(surfaces_km) or 'none'}"
        )
    if volume is None:
        return []
    mesh = GeographicMesh(volume.grid.longitude.values, volume.grid.latitude.values)
    return [Interface(Meshed(mesh, surfaces_km[name].ravel())) for name in names]
