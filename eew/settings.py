"""Settings of the early-warning engine."""

from datetime import time

from pydantic import Field

from shingen_base.settings import Settings


class DailyWindow(Settings):
    """A time of day at which some stations are not used, such as for a calibration pulse."""

    stations: tuple[str, ...] = ("*",)
    start: time
    end: time
    utc_offset_h: float = Field(ge=-14, le=14)


class WarningSettings(Settings):
    """The section ``[eew]`` of ``shingen.toml``. Station codes may hold ``*`` and ``?``.

    Attributes:
        excluded, time_only, excluded_daily: Stations that are not used, used for their P time
            alone, or not used at some time each day.
        trigger_ratio: Of the vertical's energy over 0.25 s to that over 10 s.
        patience_s: How long later packets wait for a missing one.
        latest_s: A packet that is older than this when it comes is dropped.
        intensity_window_s: The trailing window of the running intensity.
        distance_slope, distance_intercept: B-Delta's log10(km) from log10(B in gal/s).
        particles: For each event.
        past_events: A catalog, from the project's folder, whose epicentres are likelier.
        time_error_s, magnitude_error, log_distance_error, azimuth_error_deg: Standard errors.
        rank_scale: The rank by distance over which a station comes to count for less.
        magnitude_delay_s: How long after P an amplitude first gives a magnitude.
        max_time_rms_s, max_magnitude_scatter: Beyond these a source is doubtful, and not used.
        max_depth_km: A deeper source is not used.
        plum_radius_km: How far observed shaking is taken to reach.
        plum_start: The running intensity at which a station needs no trigger to start an event.
        default_site_term: For a site or station that has none. 0 is ground with Vs = 600 m/s.
        forecast_magnitude, forecast_intensity, forecast_gal: Any one of these gives a forecast.
        warning_intensity: With two stations, this gives a warning.
        area_intensity: A warning names the areas that are predicted this or more.
        coarse_tables: Use every few nodes only, for networks whose tables exceed memory.
        seed: With an event's first trigger, this fixes every random choice.
    """

    excluded: tuple[str, ...] = ()
    time_only: tuple[str, ...] = ()
    excluded_daily: tuple[DailyWindow, ...] = ()
    trigger_ratio: float = Field(default=6.0, ge=2.5, le=30)
    patience_s: int = Field(default=3, ge=0, le=60)
    latest_s: int = Field(default=30, ge=1, le=120)
    intensity_window_s: int = Field(default=60, ge=5, le=300)
    distance_slope: float = -0.498
    distance_intercept: float = 1.965
    particles: int = Field(default=512, ge=64, le=8192, multiple_of=32)
    past_events: str | None = None
    time_error_s: float = Field(default=0.4, gt=0, le=10)
    magnitude_error: float = Field(default=0.4, gt=0)
    log_distance_error: float = Field(default=0.3, gt=0)
    azimuth_error_deg: float = Field(default=30.0, gt=0)
    rank_scale: float = Field(default=30.0, ge=1)
    magnitude_delay_s: float = Field(default=3.0, ge=0, le=10)
    max_time_rms_s: float = Field(default=1.5, gt=0)
    max_magnitude_scatter: float = Field(default=0.7, gt=0)
    max_depth_km: float = 150.0
    plum_radius_km: float = Field(default=30.0, gt=0, le=200)
    plum_start: float = 2.5
    default_site_term: float = Field(default=0.0, ge=-3, le=3)
    forecast_magnitude: float = 3.5
    forecast_intensity: float = 2.5
    forecast_gal: float = Field(default=100.0, gt=0)
    warning_intensity: float = 4.5
    area_intensity: float = 3.5
    coarse_tables: bool = False
    seed: int = Field(default=0, ge=0, lt=2**32)
