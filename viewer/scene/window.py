"""The scene: its layers, its three slices, and what is shown of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.image import imsave

from shingen_base.errors import ShingenError
from shingen_base.files import atomic_path
from velmodel.sources.base import Material
from viewer.figures.canvas import literal
from viewer.scene import layers, meshes
from viewer.scene.frame import frame_of
from viewer.scene.layers import LAYERS, Part
from viewer.slices import LABELS, MODEL_COLOURS, colour_limits, property_of
from viewer.subject import Extras, Subject

_HIDDEN_AT_FIRST = ("ellipsoids", "beachballs")
_SIZE_PIXELS = (1400, 900)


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
        if subject.volume:
            self.show_property(name)
        self._add(*layers.model_parts(self.space, subject))
        self._add(*layers.catalog_parts(self.space, subject, extras, self.exaggeration))
        if waves := extras.waves:
            self._add(*layers.wave_parts(self.space, waves))
            every_s = layers.wavefront_times_s(waves)[0]
            self.notes.append(f"P rays of {waves.name}, and wavefronts every {every_s:g} s")

    def _add(self, *parts: Part) -> None:
        for part in parts:
            key = f"{part.layer}/{part.name}"
            if not part.mesh.n_points:
                self.plotter.remove_actor(key, render=False)
                continue
            # Scaling the points, and not the actor, keeps dots and lighting round.
            mesh = part.mesh.scale((1, 1, self.exaggeration))
            actor = self.plotter.add_mesh(
                mesh, name=key, reset_camera=False, render=False, show_scalar_bar=False, **part.look
            )
            actor.visibility = part.layer not in self.hidden
            self.actors.setdefault(part.layer, {})[part.name] = actor

    def write(self, text: str, position: Any) -> None:
        # VTK takes a bar for a break between columns, and has no escape for it.
        text = literal(text).replace("|", "\N{BROKEN BAR}")
        self.plotter.add_text(text, position=position, font_size=10, color="black")

    def move_slice(self, axis: str, position: float) -> None:
        assert self.subject.volume
        self.positions[axis] = position
        mesh = meshes.model_slice(self.space, self.subject.volume, self.name, axis, position)
        look = {"scalars": "value", "cmap": MODEL_COLOURS, "clim": self.limits, "lighting": False}
        self._add(Part("slices", mesh, axis, **look))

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
        box, places, texts = frame_of(self.space, *self.depth_km)
        self._add(Part("frame", box, color="#777777"))
        self.plotter.add_point_labels(
            places * (1, 1, self.exaggeration),
            texts,
            font_size=15,
            bold=False,
            text_color="black",
            show_points=False,
            shape=None,
            always_visible=True,
            justification_vertical="center",
            justification_horizontal="center",
        )
        self.write(";  ".join(self.notes), "upper_left")
        self.plotter.view_vector((1.0, -0.75, 0.5), viewup=(0, 0, 1), render=False)
        self.plotter.camera.zoom(1.13)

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
                self.positions,
                (depth_km, latitude, self.space.region.unwrap(longitude)),
                strict=True,
            ):
                self.move_slice(axis, position)
        self._add_frame()

    def save(self, path: Path) -> None:
        with atomic_path(path) as scratch:
            imsave(scratch, self.plotter.screenshot(), format="png")
        self.plotter.close()
