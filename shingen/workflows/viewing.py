"""Gathering what pictures and the web page show. Nothing here changes a project."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from catalog.comparison import shifts
from catalog.database.results import TagStore
from catalog.filters import EventFilter
from catalog.statistics.settings import require_within
from catalog.tables import Catalog
from catalog.tags import INPUT_TAG, Provenance
from mechanism import comparison
from shingen.project import Project
from shingen.workflows.catalogs import list_catalogs, read_catalog, read_events_tables
from shingen.workflows.models import existing_model_path, stored_stations
from shingen_base.errors import ShingenError
from shingen_base.geodesy import depth_km_of
from velmodel.grid import Axis, Grid
from velmodel.tables.settings import TableSettings
from velmodel.tables.solving import build_table, release_models
from velmodel.tables.store import TableStore
from velmodel.tables.table import Sensor
from velmodel.volume_file import read_volume
from viewer.slices import checked_property, largest
from viewer.subject import Extras, Subject, Waves

_MOST_RAYS = 100
_WAVEFRONT_NODES = 60


def _provenance(project: Project, tag: str) -> Provenance | None:
    has_schema = project.has_database and tag != INPUT_TAG
    return TagStore(project.database, tag).provenance() if has_schema else None


def model_path_of(project: Project, tag: str) -> Path | None:
    """The volume that the tag's results were made in, or else its own."""
    made = _provenance(project, tag)
    if tag == INPUT_TAG or (made and not made.model_hash):
        return None
    return existing_model_path(project, made.model_tag if made else tag)


def _mechanisms(project: Project, tag: str) -> pd.DataFrame:
    return (
        read_catalog(project, tag, "mechanisms")
        if _provenance(project, tag)
        else Catalog().mechanisms
    )


def subject_of(project: Project, tag: str, only: EventFilter | None = None) -> Subject:
    path, events = model_path_of(project, tag), Catalog().origins
    if tag == INPUT_TAG or _provenance(project, tag):
        events = read_catalog(project, tag, only=only)
    return Subject(tag, read_volume(path) if path else None, events, stored_stations(project))


def _waves(project: Project, subject: Subject, event: str | None, station: str | None) -> Waves:
    """By reciprocity, one solution from the chosen place gives both its rays and its wavefronts."""
    from velmodel.tables.paths import ray_paths, times_on_grid_s

    if not (path := model_path_of(project, subject.tag)):
        raise ShingenError(f"the tag {subject.tag} has no model to trace rays in")
    stations = subject.stations.dropna(subset="elevation_m").assign(
        depth_km=lambda s: depth_km_of(s["elevation_m"])
    )
    stations = stations[subject.region.contains(stations["longitude"], stations["latitude"])]
    if event:
        chosen = subject.events[subject.events["event_id"] == event]
        if chosen.empty:
            raise ShingenError(f"the tag {subject.tag} has no event {event!r}")
        heard = read_events_tables(project, subject.tag, ["arrivals"], [event]).arrivals["station"]
        others = stations[stations["station"].isin(heard)]
    else:
        chosen = stations[stations["station"] == station]
        others = largest(subject.events, _MOST_RAYS)
        if chosen.empty:
            raise ShingenError(f"no station {station!r} lies inside the model")
    place = ["longitude", "latitude", "depth_km"]
    source = Sensor(str(event or station), *chosen[place].iloc[-1].tolist())
    with TemporaryDirectory() as folder:
        store = TableStore(folder, path, TableSettings(solver="factored"))
        build_table(store.job(source, "P"))
        release_models()
        grid = Grid(
            *(
                Axis(a.start, (a.end - a.start) / (_WAVEFRONT_NODES - 1), _WAVEFRONT_NODES)
                for a in store.volume.grid.axes
            )
        )
        starts = others[place].to_numpy(float)
        paths = ray_paths(store, source, starts) if len(starts) else []
        return Waves(source.name, paths, grid, times_on_grid_s(store, source, grid))


def view(
    project: Project,
    tag: str,
    path: Path | str | None = None,
    *,
    property: str = "vp",
    beside: str | None = None,
    event: str | None = None,
    station: str | None = None,
    show: Sequence[str] = (),
    hide: Sequence[str] = (),
    slices: Sequence[float] | None = None,
    exaggeration: float | None = None,
    only: EventFilter | None = None,
) -> None:
    """Open the 3D window, or with ``path`` write it as a PNG file.

    ``beside`` is a tag to draw shifts from. ``slices`` is the longitude, latitude and depth at
    which the three slices meet. ``show`` and ``hide`` name layers.
    """
    from viewer.scene.opengl import require_opengl

    checked_property(property)
    if path and Path(path).suffix.lower() != ".png":
        raise ShingenError(f"{path}: the view is written as .png; `shingen plot` makes PDF and SVG")
    if event and station:
        raise ShingenError("rays are drawn for an event or for a station, not both")
    require_within((0.01, 1000), exaggeration=exaggeration)
    subject, mechanisms = subject_of(project, tag, only), _mechanisms(project, tag)
    require_opengl(needs_window=path is None)
    from viewer.scene.controls import open_window
    from viewer.scene.window import Scene

    extras = Extras(
        mechanisms[mechanisms["event_id"].isin(subject.events["event_id"])] if only else mechanisms,
        _waves(project, subject, event, station) if event or station else None,
        shifts(read_catalog(project, beside), subject.events) if beside else None,
    )
    scene = Scene(subject, extras, property, exaggeration, off_screen=path is not None)
    if beside:
        scene.notes.append(f"lines from their places in {beside}")
    scene.arrange(show, hide, slices)
    if path:
        scene.save(Path(path))
    else:
        open_window(scene)


@dataclass(frozen=True, eq=False)
class ProjectLibrary:
    """A project, as the web page reads it."""

    project: Project
    references: pd.DataFrame | None = None

    def tags(self) -> list[str]:
        made = [entry["tag"] for entry in list_catalogs(self.project)]
        models = sorted(path.stem for path in (self.project.folder / "models").glob("*.nc"))
        return sorted(dict.fromkeys(made + models), key=lambda tag: tag == INPUT_TAG)

    def subject(self, tag: str) -> Subject:
        return subject_of(self.project, tag)

    def details(self, tag: str, event_id: str) -> Catalog:
        if not _provenance(self.project, tag):
            return Catalog()
        return read_events_tables(
            self.project, tag, ["arrivals", "mechanisms", "first_motions"], [event_id]
        )

    def pairs(self, tag: str) -> pd.DataFrame | None:
        if self.references is None or (ours := _mechanisms(self.project, tag)).empty:
            return None
        return comparison.compare(ours, self.references)
