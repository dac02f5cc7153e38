"""Settings that decide what a table holds."""

from typing import Literal

from pydantic import Field

from shingen_base.settings import Settings


class TableSettings(Settings):
    """The section ``[tables]`` of ``shingen.toml``.

    Attributes:
        solver: The eikonal solver.
        max_distance_km: How far from its station a table reaches. By default 400 km in a 3D
            model and 1,000 km in a 1D model.
    """

    solver: Literal["pykonal", "factored"] = "pykonal"
    max_distance_km: float | None = Field(default=None, ge=1, le=5000)
