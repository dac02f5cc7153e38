"""Models that are given in percent of another."""

from collections.abc import Sequence

import numpy as np

from shingen_base.errors import InputError
from velmodel.formats.base import ModelFiles
from velmodel.sources.base import Material, Source
from velmodel.sources.nodes import PerturbedModel
from velmodel.sources.profile import Profile


def over_reference(
    source: Source, relative: Sequence[bool], files: ModelFiles, reference: str | None
) -> Source:
    """``relative`` marks the properties that ``source`` holds as factors."""
    path = files.paths[0]
    if not any(relative):
        if reference is not None:
            raise InputError("the velocities are absolute, so leave out the reference", path)
        return source
    if reference is None:
        raise InputError(
            "the model holds perturbations. Name the model that they are relative to, with "
            "--set reference=FILE or reference=jma2001.",
            path,
        )
    base = files.other_model([reference])
    if isinstance(base, Profile):
        for name, needed, values in zip(Material._fields, relative, base.material, strict=True):
            if needed and np.isnan(values).any():
                raise InputError(f"{name} is perturbed, but {reference} does not give it", path)
    return PerturbedModel(source, base, relative)
