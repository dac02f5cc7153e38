"""Flags and grades for origins."""

import numpy as np
import pandas as pd

from locate.particle_filter.state import Domain
from shingen_base.arrays import Booleans, Floats, Integers, Records

# The worst values that each grade allows: horizontal and depth sigma in km, gap, and picks.
_GRADE_LIMITS = {"A": (1.0, 2.0, 135.0, 8), "B": (2.5, 5.0, 200.0, 6), "C": (10.0, 15.0, 300.0, 5)}
_BEST_GRADE_WITH = {
    "depth_unresolved": "C",
    "at_top": "C",
    "at_bottom": "D",
    "at_edge": "D",
    "ambiguous": "C",
    "poor_fit": "D",
    "unconverged": "D",
}
_BOUNDARY_SIGMAS = 0.5
_ON_BOUNDARY_KM = 0.01


def _is_against(clearance_km: Floats, variance_km2: Floats) -> Booleans:
    return clearance_km < np.maximum(_BOUNDARY_SIGMAS * np.sqrt(variance_km2), _ON_BOUNDARY_KM)


def raise_flags(
    solutions: Records, domain: Domain, nearest_km: Floats, wild_share: Floats
) -> dict[str, Booleans]:
    depth_km, sigma_km = solutions["z"], np.sqrt(solutions["dd"])
    # A uniform spread over the volume's thickness has a sigma of 0.29 of it.
    widest_km = np.minimum(
        np.maximum(5.0, 0.1 * depth_km), 0.25 * (domain.bottom_km - domain.top_km)
    )
    return {
        # With no station near, depth rests on the model's gradients, however small sigma is.
        "depth_unresolved": (sigma_km > widest_km) | (nearest_km > np.maximum(50.0, 2 * depth_km)),
        "at_top": _is_against(depth_km - solutions["ceiling_km"], solutions["dd"]),
        "at_bottom": _is_against(domain.bottom_km - depth_km, solutions["dd"]),
        "at_edge": _is_against(domain.half_x - np.abs(solutions["x"]), solutions["ee"])
        | _is_against(domain.half_y - np.abs(solutions["y"]), solutions["nn"]),
        "ambiguous": solutions["rival_share"] > 0.1,
        "poor_fit": (wild_share >= 0.5) | (solutions["model_error"] > 0.1),
        "unconverged": solutions["effective_particles"] == 0,
    }


def flag_texts(flags: dict[str, Booleans]) -> pd.api.extensions.ExtensionArray:
    """Each event's flags, separated by blanks."""
    index, patterns = pd.factorize(sum(raised << bit for bit, raised in enumerate(flags.values())))
    texts = [" ".join(name for bit, name in enumerate(flags) if p >> bit & 1) for p in patterns]
    return pd.array(texts, "str").take(index)


def grade(
    solutions: Records, gap_deg: Floats, pick_count: Integers, flags: dict[str, Booleans]
) -> pd.api.extensions.ExtensionArray:
    grades = [*_GRADE_LIMITS, "D"]
    across_km, depth_km = np.sqrt(solutions["ee"] + solutions["nn"]), np.sqrt(solutions["dd"])
    earned = [
        (across_km <= across) & (depth_km <= depth) & (gap_deg <= gap) & (pick_count >= picks)
        for across, depth, gap, picks in _GRADE_LIMITS.values()
    ]
    rank = np.select(earned, range(len(earned)), len(earned))
    for name, raised in flags.items():
        rank = np.maximum(rank, raised * grades.index(_BEST_GRADE_WITH[name]))
    return pd.array(grades, "str").take(rank)
