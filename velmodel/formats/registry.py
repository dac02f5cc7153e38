"""The table of model formats, and reading a model in any of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from shingen_base.errors import InputError, ShingenError
from shingen_base.text.lines import read_head
from shingen_base.text.options import DEFAULT_READ_OPTIONS, ReadOptions
from velmodel.formats import plain
from velmodel.sources.base import Source


@dataclass(frozen=True)
class ModelFormat:
    detect: Callable[[Sequence[str]], bool]
    read: Callable[[Sequence[Path], ReadOptions], Source]


FORMATS = {"csv": ModelFormat(plain.detect, plain.read)}


def read_model(
    paths: Sequence[Path], format: str | None = None, options: ReadOptions = DEFAULT_READ_OPTIONS
) -> Source:
    """Read a model from its file or files. The format is detected unless it is named."""
    if format is None:
        head = read_head(paths[0], options)
        format = next((name for name, known in FORMATS.items() if known.detect(head)), None)
        if format is None:
            raise InputError(
                "the model's format was not recognised. A plain table needs the headings depth_km "
                f"and vp_km_s; otherwise give --format ({', '.join(FORMATS)}).",
                paths[0],
            )
    if format not in FORMATS:
        raise ShingenError(f"unknown model format '{format}'; use one of {', '.join(FORMATS)}")
    return FORMATS[format].read(paths, options)
