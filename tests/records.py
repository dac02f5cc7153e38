"""Generated seismograms."""

import numpy as np


def converted_record(rng, delay_s, back_azimuth_deg):
    """Ten seconds of Z, N and E at 100 Hz: P after three seconds, and its conversion to S."""
    time_s = np.arange(1000) / 100 - 3
    source = (
        np.convolve(rng.standard_normal(1000), np.hanning(9), "same")
        * (time_s > 0)
        * np.exp(-np.abs(time_s) / 0.6)
    )
    away = 0.15 * source + 0.6 * np.roll(source, round(100 * delay_s))
    bearing = np.radians(back_azimuth_deg + 180)
    record = np.array([source, away * np.cos(bearing), away * np.sin(bearing)])
    return record + 0.03 * rng.standard_normal(record.shape)
