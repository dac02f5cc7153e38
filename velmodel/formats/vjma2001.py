"""JMA's velocity file ``vjma2001``: Vp, Vs and depth, linear between rows."""

from dataclasses import replace

import numpy as np

from shingen_base.text.unheaded import leading_numbers, read_rows
from velmodel.formats.base import ModelFiles, ModelFormat, NoParameters
from velmodel.formats.columns import DEPTH, VP, VS
from velmodel.formats.profiles import profile_from_rows
from velmodel.sources.base import Source

_COLUMNS = (VP, replace(VS, required=True), DEPTH)
_STEP_KM = 0.5


def detect(files: ModelFiles) -> bool:
    if (numbers := leading_numbers(files.head, len(_COLUMNS))) is None:
        return False
    vp_km_s, vs_km_s, depth_km = numbers
    steps = np.diff(depth_km)
    return bool(len(steps) > 1 and (steps == _STEP_KM).all() and (vp_km_s > vs_km_s).all())


def read(files: ModelFiles, parameters: NoParameters) -> Source:
    return profile_from_rows(read_rows(files.only, _COLUMNS, files.options), files.only)


FORMAT = ModelFormat(detect, read)
