"""The window's switches, sliders and keys."""

from functools import partial

from viewer.scene.layers import LAYERS
from viewer.scene.window import Scene
from viewer.slices import LABELS

_SLIDERS = {"depth_km": "depth (km)", "latitude": "latitude", "longitude": "longitude"}


def _on_key(scene: Scene, name: str) -> None:
    scene.show_property(name)
    scene.plotter.render()


def _add_controls(scene: Scene) -> None:
    for row, layer in enumerate(name for name in reversed(LAYERS) if name in scene.actors):
        scene.plotter.add_checkbox_button_widget(
            partial(scene.switch, layer),
            value=layer not in scene.hidden,
            position=(10, 10 + 28 * row),
            size=22,
            border_size=2,
            color_on="#0072b2",
            color_off="white",
            background_color="grey",
        )
        scene.write(layer, (40, 10 + 28 * row))
    if not scene.subject.volume:
        return
    for row, (axis, title) in enumerate(_SLIDERS.items()):
        span, height = getattr(scene.subject.volume.grid, axis), 0.93 - 0.1 * row
        slider = scene.plotter.add_slider_widget(
            partial(scene.move_slice, axis),
            (span.start, span.end),
            value=scene.positions[axis],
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
        scene.plotter.add_key_event(f"F{key}", partial(_on_key, scene, name))
    scene.write("F1 Vp   F2 Vs   F3 Vp/Vs   F4 density   q quit", (170, 10))


def open_window(scene: Scene) -> None:
    """Until the user closes it."""
    _add_controls(scene)
    scene.plotter.show()
