"""The public interface, as lines. Run this module to print them."""

import dataclasses
import importlib
import inspect
from collections.abc import Iterator
from unittest.mock import Mock

import pydantic
import typer

from shingen.cli.main import app
from shingen.settings import ProjectSettings
from viewer.web.controls import PARAMETERS
from viewer.web.server import create_app

PACKAGES = ("shingen", "eew", "mechanism", "locate", "velmodel", "catalog", "shingen_base")
# The rest of these classes' members serve Shingen's own packages.
MEMBERS = {
    "Project": ("create", "close", "database_url", "model_path"),
    "Locator": ("locate",),
    "Associator": ("associate",),
    "EarlyWarning": ("push", "push_picks", "push_intensities", "advance", "intensities", "is_idle"),
    "Report": ("predicted", "to_json"),
    "Volume": ("content_hash",),
    "EventFilter": ("keeps",),
}


def _commands(command, name) -> Iterator[str]:
    words = (
        "|".join(p.opts + p.secondary_opts) if p.opts[0][0] == "-" else p.name.upper()
        for p in command.params
    )
    yield " ".join([name, *words])
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _call(name, value) -> str:
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return name
    signature = inspect.signature(value)
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in signature.parameters.values()
    ]
    result = signature.return_annotation
    fields = (
        [f.name for f in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
    )
    line = name + str(inspect.Signature(bare)).replace("=Ellipsis", "=")
    return line + (f" -> {' '.join(fields)}" if fields else "")


def _keys(model, prefix) -> Iterator[str]:
    yield f"[{prefix}] {' '.join(model.model_fields)}"
    for key, field in model.model_fields.items():
        if inspect.isclass(field.annotation) and issubclass(field.annotation, pydantic.BaseModel):
            yield from _keys(field.annotation, f"{prefix}.{key}")


def lines() -> Iterator[str]:
    yield from _commands(typer.main.get_command(app), "shingen")
    yield from sorted(f"GET {rule}" for rule in create_app(Mock()).url_map.iter_rules())
    yield from (f"GET /api/<tag>/{panel}?{'&'.join(names)}" for panel, names in PARAMETERS.items())
    yield from _keys(ProjectSettings, "settings")
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value = getattr(package, name)
            yield _call(f"{package.__name__}.{name}", value)
            for member in MEMBERS.get(name, ()):
                yield _call(f"{package.__name__}.{name}.{member}", getattr(value, member))


if __name__ == "__main__":
    print(*lines(), sep="\n")
