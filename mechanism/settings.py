"""Settings that decide mechanisms and classes."""

from pydantic import Field

from shingen_base.settings import Settings


class MechanismSettings(Settings):
    """The section ``[mechanism]`` of ``shingen.toml``.

    Attributes:
        min_polarities: Fewest usable polarities for a solution.
        wrong_fraction: The expected share of wrong polarities. Each event's fit adjusts it.
        angle_error_deg: The error of a ray's direction from the model, in each of two directions.
        ratio_error: The scatter of log10(S/P) about its prediction.
        max_distance_km: Polarities from farther away are not used.
        hypocentre_samples: Draws from the hypocentre's posterior that are carried through.
        least_mode_probability: Another solution is reported if it has this much of the posterior.
        seed: With the event's id, this fixes every random choice.
    """

    min_polarities: int = Field(default=8, ge=3)
    wrong_fraction: float = Field(default=0.08, ge=0.004, le=0.18)
    angle_error_deg: float = Field(default=3.0, ge=0.1, le=45)
    ratio_error: float = Field(default=0.3, ge=0.01, le=3)
    max_distance_km: float | None = Field(default=None, gt=0)
    hypocentre_samples: int = Field(default=32, ge=1, le=64)
    least_mode_probability: float = Field(default=0.2, ge=0.01, le=0.5)
    seed: int = Field(default=0, ge=0, lt=2**32)


class ClassSettings(Settings):
    """The section ``[classes]``: whether an event is on, under or over the plate interface.

    Attributes:
        interfaces: The volume's surfaces that count; by default those with "plate" in their name.
        plate_error_km: The error of the interface's depth, where no grid of it is given.
        slip_azimuth_deg: Where the upper plate moves in a thrust; by default, straight up the dip.
        least_probability: Below this, the class is "unresolved".
    """

    interfaces: list[str] | None = None
    plate_error_km: float = Field(default=1.5, ge=0, le=50)
    slip_azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    least_probability: float = Field(default=0.7, gt=0.5, lt=1)
