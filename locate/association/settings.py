"""Settings that decide which picks make an earthquake."""

from typing import Any, Literal

from pydantic import Field

from shingen_base.settings import Settings

PRESETS: dict[str, dict[str, Any]] = {
    "auto": {},
    "jma2016": {
        "likelihood": "jma",
        "radius_km": 222.0,
        "particles": 1000,
        "resampled_particles": 1000,
        "jitter_km": 11.1,
        "jitter_depth_km": 10.0,
        "p_error_s": 0.3,
        "s_error_s": 0.6,
        "error_fraction": 0.0,
        "p_window_s": 1.5,
        "s_window_s": 3.0,
        "min_evidence": None,
        "min_both": 2,
        "near_clear_events": False,
    },
}


class AssociateSettings(Settings):
    """The section ``[associate]`` of ``shingen.toml``. ``None`` follows the network and tables.

    Attributes:
        preset: ``jma2016`` gives the paper's values to the keys that are not set.
        likelihood: ``odds`` weighs a pick against chance at its station; ``jma`` is the paper's.
        trigger_neighbours, trigger_stations: A search opens if this many of the stations nearest
            a P pick, its own included, have a P that could be the same wave.
        neighbours: The stations that the particles are weighed on.
        radius_km: How far from the first station particles are drawn.
        past_events: A catalog, from the project's folder, whose epicentres draw more particles.
        particles, resampled_particles: In the first round, and in each later one.
        jitter_km, jitter_depth_km: How far a resampled particle moves.
        steady_rounds: The search ends when its best particle has stood for this many.
        p_error_s, s_error_s: The standard error of a residual, apart from the next.
        error_fraction: The part of that error which grows with travel time.
        p_window_s, s_window_s: No pick further than this from its prediction is taken.
        rank_scale: The rank by distance at which a station begins to count for little.
        magnitude_error: The scatter of station magnitudes.
        use_amplitudes: Whether ``amplitude_m_s`` takes part, where picks have it.
        min_evidence: The least log odds of an earthquake against chance.
        near_clear_events: Whether to seek weaker events where clear ones have just been.
        min_picks, min_p, min_both: The fewest picks, P picks, and stations with P and S.
        p_without_s: With this many P picks, ``min_both`` does not apply.
        max_p_rms_s, max_s_rms_s: The largest residuals.
        reference_below_p: An event with fewer P picks is flagged ``reference_only``.
        coarse_tables: Use every few nodes only, for networks whose tables exceed memory.
        seed: With a pick's time, this fixes every random choice.
    """

    preset: Literal["auto", "jma2016"] = "auto"
    likelihood: Literal["odds", "jma"] = "odds"
    trigger_neighbours: int = Field(default=10, ge=1, le=64)
    trigger_stations: int = Field(default=3, ge=1)
    neighbours: int = Field(default=20, ge=3, le=64)
    radius_km: float | None = Field(default=None, gt=0)
    past_events: str | None = None
    particles: int = Field(default=512, ge=64, le=8192)
    resampled_particles: int = Field(default=96, ge=32, le=8192)
    jitter_km: float | None = Field(default=None, gt=0)
    jitter_depth_km: float | None = Field(default=None, gt=0)
    steady_rounds: int = Field(default=3, ge=1, le=20)
    p_error_s: float | None = Field(default=None, gt=0, le=10)
    s_error_s: float | None = Field(default=None, gt=0, le=10)
    error_fraction: float = Field(default=0.04, ge=0, le=0.2)
    p_window_s: float | None = Field(default=None, gt=0, le=30)
    s_window_s: float | None = Field(default=None, gt=0, le=30)
    rank_scale: float = Field(default=10.0, ge=1)
    magnitude_error: float = Field(default=0.4, gt=0)
    use_amplitudes: bool = True
    min_evidence: float | None = 13.0
    near_clear_events: bool = True
    min_picks: int = Field(default=5, ge=4)
    min_p: int = Field(default=1, ge=1)
    min_both: int = Field(default=1, ge=0)
    p_without_s: int = Field(default=10, ge=1)
    max_p_rms_s: float = Field(default=0.6, gt=0)
    max_s_rms_s: float = Field(default=1.2, gt=0)
    reference_below_p: int = Field(default=3, ge=0)
    coarse_tables: bool = False
    seed: int = Field(default=0, ge=0, lt=2**32)

    def model_post_init(self, context: Any) -> None:
        # These keys stay unset, so that a tag can choose another preset than its project.
        preset = PRESETS[self.preset]
        vars(self).update({key: preset[key] for key in preset.keys() - self.model_fields_set})
