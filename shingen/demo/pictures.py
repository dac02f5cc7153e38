"""The demo's figures."""

from collections.abc import Sequence
from pathlib import Path

from catalog.statistics.b_values import b_values
from catalog.statistics.samples import MapNodes
from catalog.statistics.settings import BValueSettings, Neighbours
from shingen.project import Project
from shingen.workflows.models import source_of
from shingen.workflows.viewing import subject_of
from shingen_base.line import Line
from viewer.figures.canvas import save
from viewer.figures.maps import map_figure
from viewer.figures.sections import conversion_figure, section_figure
from viewer.figures.statistics import statistics_figure

_DOWN_DIP = Line(136.75, 32.7, 135.75, 34.5)


def write_figures(project: Project, tags: Sequence[str], folder: Path) -> list[str]:
    """The last tag is the 3D one. Returns the files' names."""
    subjects = [subject_of(project, tag) for tag in tags]
    events, volume = subjects[-1].events, subjects[-1].volume
    assert volume
    b_map = b_values(events, BValueSettings(mc=1.0), MapNodes(neighbours=Neighbours(radius_km=25)))
    figures = {
        "sections.png": section_figure(subjects, _DOWN_DIP, width_km=80),
        "epicentres.png": map_figure(subjects, line=_DOWN_DIP),
        "conversion.png": conversion_figure(volume, source_of(project, volume), _DOWN_DIP),
        "b_map.png": statistics_figure(b_map, events, "b within 25 km; the true b is 1 everywhere"),
    }
    for name, figure in figures.items():
        save(figure, folder / name)
    return list(figures)
