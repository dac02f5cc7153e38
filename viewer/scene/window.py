"""Putting the scene together, with its sliders and switches."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv
from matplotlib.ticker import MaxNLocator

from shingen_base.arrays import Floats
from shingen_base.errors import ShingenError
from shingen_base.files import atomic_path
from velmodel.grid import Grid
from velmodel.sources.base import GROUND, Material
from viewer.coastlines import coastlines
from viewer.figures.canvas import latitude_text, longitude_text
from viewer.scene import meshes
from viewer.slices import LABELS, MODEL_COLOURS, colour_limits, largest, property_of
from viewer.subject import Subject

LAYERS = (
    "slices",
    "ground",
    "plates",
    "coast",
    "stations",
    "events",
    "ellipsoids",
    "beachballs",
    "rays",
    "wavefronts",
    "shifts",
)

_HIDDEN_AT_FIRST = ("ellipsoids", "beachballs")
_MOST_EVENTS, _MOST_ELLIPSOIDS, _MOST_BEACHBALLS = 200_000, 2000, 150
_SLIDERS = {"depth_km": "depth (km)", "latitude": "latitude", "longitude": "longitude"}
_SIZE_PIXELS = (1400, 900)


@dataclass(frozen=True)
class Waves:
    """P rays to or from one place, and the times from that place on a grid."""

    name: str
    paths: Sequence[Floats]
    grid: Grid
    time_s: Floats


@dataclass(frozen=True)
class Extras:
    """``shifts`` is as ``catalog.comparison.shifts`` gives it."""

    mechanisms: pd.DataFrame
    waves: Waves | None = None
    shifts: pd.DataFrame | None = None


class Scene:
    def __init__(
        self,
        subject: Subject,
        extras: Extras,
        name: str,
        exaggeration: float | None,
        *,
        off_screen: bool,
    ) -> None:
        self.subject, self.name, self.space = subject, name, meshes.Space(subject.region)
        grid, region = subject.volume and subject.volume.grid, subject.region
        depths_km = grid.depth_km.values if grid else np.append(subject.events["depth_km"], [0, 1])
        self.depth_km = float(depths_km.min()), float(depths_km.max())
        self.exaggeration = exaggeration or max(
            round(0.4 * max(region.size_km) / np.ptp(self.depth_km)), 1
        )
        self.positions = {
            "depth_km": self.depth_km[1],
            "latitude": region.north,
            "longitude": region.west,
        }
        self.actors: dict[str, dict[str, Any]] = {}
        self.hidden = set(_HIDDEN_AT_FIRST)
        self.plotter = pv.Plotter(
            off_screen=off_screen, window_size=_SIZE_PIXELS, title=f"Shingen: {subject.tag}"
        )
        self.plotter.set_background("white")
        self.notes = [
            f"{subject.tag}: {len(subject.events):,} events",
            f"heights x {self.exaggeration:g}",
        ]
        self._add_model()
        self._add_catalog(extras)
        if extras.waves:
            self._add_waves(extras.waves)

    def _add(self, layer: str, mesh: Any, part: str = "", **look: Any) -> None:
        if not mesh.n_points:
            self.plotter.remove_actor(f"{layer}/{part}", render=False)
            return
        # Scaling the points, and not the actor, keeps dots and lighting round.
        mesh = mesh.scale((1, 1, self.exaggeration))
        actor = self.plotter.add_mesh(
            mesh,
            name=f"{layer}/{part}",
            reset_camera=False,
            render=False,
            **{"show_scalar_bar": False} | look,
        )
        actor.visibility = layer not in self.hidden
        self.actors.setdefault(layer, {})[part] = actor

    def _write(self, text: str, position: Any) -> None:
        self.plotter.add_text(text, position=position, font_size=10, color="black")

    def _add_model(self) -> None:
        self._add(
            "coast",
            meshes.lines(self.space.points(*coastlines(self.space.region), 0.0)),
            color="black",
            line_width=2,
        )
        if volume := self.subject.volume:
            self.show_property(self.name)
            for name, depth_km in volume.surfaces_km.items():
                if name == GROUND or "plate" in name:
                    layer, colour = (
                        ("ground", "#8fb8d8") if name == GROUND else ("plates", "#c9a66b")
                    )
                    self._add(
                        layer,
                        meshes.surface(self.space, volume.grid, depth_km),
                        name,
                        color=colour,
                        ambient=0.5,
                        opacity=0.3,
                    )

    def _add_catalog(self, extras: Extras) -> None:
        region = self.space.region
        events, stations, mechanisms = (
            rows[region.contains(rows["longitude"], rows["latitude"])]
            for rows in (self.subject.events, self.subject.stations, extras.mechanisms)
        )
        self._add(
            "events",
            pv.PolyData(self.space.of(largest(events, _MOST_EVENTS))),
            color="#d62728",
            point_size=6 if len(events) < 5000 else 3,
            render_points_as_spheres=True,
        )
        size_km = max(region.size_km) / 70
        if len(
            places := self.space.of(
                stations.assign(depth_km=-stations["elevation_m"].fillna(0) / 1e3)
            )
        ):
            height_km = 1.4 * size_km / self.exaggeration
            marker = pv.Cone(
                center=(0, 0, height_km / 2),
                direction=(0, 0, -1),
                height=height_km,
                radius=0.7 * size_km,
                resolution=4,
            )
            self._add(
                "stations",
                pv.PolyData(places).glyph(geom=marker, scale=False, orient=False),
                color="#0b3c6f",
            )
        if len(
            located := events.dropna(subset=[f"sigma_{n}_km" for n in ("east", "north", "depth")])
        ):
            self._add(
                "ellipsoids",
                meshes.ellipsoids(self.space, largest(located, _MOST_ELLIPSOIDS)),
                color="#ff9896",
                ambient=0.5,
                opacity=0.5,
            )
        if len(mechanisms):
            balls = meshes.beachballs(
                self.space, largest(mechanisms, _MOST_BEACHBALLS), size_km, self.exaggeration
            )
            self._add(
                "beachballs",
                balls,
                cmap=["white", "#b2182b"],
                clim=(-1, 1),
                ambient=0.4,
                smooth_shading=True,
            )
        if extras.shifts is not None:
            names, some = (
                ("longitude", "latitude", "depth_km"),
                extras.shifts[:: len(extras.shifts) // 20_000 + 1],
            )
            ends = np.stack([some[[f"{name}_{side}" for name in names]] for side in "ab"], axis=1)
            self._add("shifts", meshes.paths(self.space, ends), color="black", line_width=1)

    def _add_waves(self, waves: Waves) -> None:
        at_s = MaxNLocator(4).tick_values(0, 0.75 * float(np.nanmax(waves.time_s)))[1:-1]
        self._add("rays", meshes.paths(self.space, waves.paths), color="black", line_width=1.5)
        self._add(
            "wavefronts",
            meshes.wavefronts(self.space, waves.grid, waves.time_s, at_s),
            color="white",
            opacity=0.3,
            ambient=0.6,
            smooth_shading=True,
        )
        self.notes.append(f"P rays of {waves.name}, and wavefronts every {at_s[0]:g} s")

    def move_slice(self, axis: str, position: float) -> None:
        assert self.subject.volume
        self.positions[axis] = position
        mesh = meshes.model_slice(self.space, self.subject.volume, self.name, axis, position)
        self._add(
            "slices",
            mesh,
            axis,
            scalars="value",
            cmap=MODEL_COLOURS,
            clim=self.limits,
            lighting=False,
        )

    def show_property(self, name: str) -> None:
        assert self.subject.volume
        material = self.subject.volume.material
        step = max(material.vp_km_s.shape[1:]) // 60 + 1
        self.name, self.limits = (
            name,
            colour_limits(property_of(Material(*(v[:, ::step, ::step] for v in material)), name)),
        )
        for title in list(self.plotter.scalar_bars.keys()):
            self.plotter.remove_scalar_bar(title, render=False)
        for axis, position in self.positions.items():
            self.move_slice(axis, position)
        if slices := self.actors.get("slices"):
            self.plotter.add_scalar_bar(
                LABELS[name].replace("³", "3") + "\n",
                mapper=[*slices.values()][-1].mapper,
                color="black",
                fmt="%.2f",
                title_font_size=18,
                label_font_size=15,
                width=0.3,
                height=0.09,
                position_x=0.66,
                position_y=0.02,
            )

    def switch(self, layer: str, is_shown: bool) -> None:
        (self.hidden.discard if is_shown else self.hidden.add)(layer)
        for actor in self.actors.get(layer, {}).values():
            actor.visibility = is_shown

    def _add_frame(self) -> None:
        """A box with degrees and depths at its near edges."""
        region, (top_km, bottom_km) = self.space.region, self.depth_km
        (west, south, low), (east, north, high) = self.space.points(
            [region.west, region.east], [region.south, region.north], [bottom_km, top_km]
        )
        self._add("frame", pv.Box((west, east, south, north, low, high)).outline(), color="#777777")
        south_of = region.south - 0.06 * (region.north - region.south)
        east_of, marks = region.east + 0.06 * (region.east - region.west), []
        for first, last, mark in (
            (region.west, region.east, lambda v: ((v, south_of, bottom_km), longitude_text(v))),
            (
                region.south,
                region.north,
                lambda v: ((east_of, v, bottom_km), latitude_text(v)),
            ),
            (top_km, bottom_km, lambda v: ((region.west, south_of, v), f"{v:g} km")),
        ):
            margin = 0.03 * (last - first)
            marks += [
                mark(v)
                for v in MaxNLocator(5, steps=[1, 2, 5]).tick_values(first, last)
                if first + margin < v < last - margin
            ]
        places = self.space.points(*np.transpose([place for place, _ in marks])) * (
            1,
            1,
            self.exaggeration,
        )
        self.plotter.add_point_labels(
            places,
            [text for _, text in marks],
            font_size=15,
            bold=False,
            text_color="black",
            show_points=False,
            shape=None,
            always_visible=True,
            justification_vertical="center",
            justification_horizontal="center",
        )
        self._write(";  ".join(self.notes), "upper_left")
        self.plotter.view_vector((1.0, -0.75, 0.5), viewup=(0, 0, 1), render=False)
        self.plotter.camera.zoom(1.13)

    def _add_controls(self) -> None:
        for row, layer in enumerate(name for name in reversed(LAYERS) if name in self.actors):
            self.plotter.add_checkbox_button_widget(
                partial(self.switch, layer),
                value=layer not in self.hidden,
                position=(10, 10 + 28 * row),
                size=22,
                border_size=2,
                color_on="#0072b2",
                color_off="white",
                background_color="grey",
            )
            self._write(layer, (40, 10 + 28 * row))
        if not self.subject.volume:
            return
        for row, (axis, title) in enumerate(_SLIDERS.items()):
            span, height = getattr(self.subject.volume.grid, axis), 0.93 - 0.1 * row
            slider = self.plotter.add_slider_widget(
                partial(self.move_slice, axis),
                (span.start, span.end),
                value=self.positions[axis],
                title=title,
                pointa=(0.81, height),
                pointb=(0.97, height),
                color="black",
                title_height=0.018,
                slider_width=0.015,
                tube_width=0.004,
                fmt="%.2f",
            ).GetRepresentation()
            slider.SetEndCapLength(0)
            slider.SetEndCapWidth(0)
            slider.SetSliderLength(0.006)
            slider.SetLabelHeight(0.018)
        for key, name in zip("1234", LABELS, strict=True):
            self.plotter.add_key_event(f"F{key}", partial(self._on_key, name))
        self._write("F1 Vp   F2 Vs   F3 Vp/Vs   F4 density   q quit", (170, 10))

    def _on_key(self, name: str) -> None:
        self.show_property(name)
        self.plotter.render()

    def arrange(
        self, show: Sequence[str], hide: Sequence[str], slices: Sequence[float] | None
    ) -> None:
        """``slices`` is a longitude, a latitude and a depth."""
        if unknown := {*show, *hide} - set(LAYERS):
            raise ShingenError(f"'{min(unknown)}' is no layer; choose from {', '.join(LAYERS)}")
        if absent := {*show, *(["slices"] if slices else [])} - set(self.actors):
            raise ShingenError(
                f"there are no {min(absent)} to show; see --event, --station and --with"
            )
        for layer in (*show, *hide):
            self.switch(layer, layer in show)
        if slices and self.subject.volume:
            longitude, latitude, depth_km = slices
            if not (
                self.space.region.contains(longitude, latitude)
                and self.depth_km[0] <= depth_km <= self.depth_km[1]
            ):
                raise ShingenError(
                    f"the slices must meet inside the model: "
                    f"{self.space.region}, down to {self.depth_km[1]:g} km"
                )
            for axis, position in zip(
                _SLIDERS, (depth_km, latitude, self.space.region.unwrap(longitude)), strict=True
            ):
                self.move_slice(axis, position)
        self._add_frame()

    def open(self) -> None:
        self._add_controls()
        self.plotter.show()

    def save(self, path: Path) -> None:
        from matplotlib.image import imsave

        with atomic_path(path) as scratch:
            imsave(scratch, self.plotter.screenshot(), format="png")
        self.plotter.close()
