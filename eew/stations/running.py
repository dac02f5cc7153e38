"""The official intensity over a trailing window, anew each second.

The official filter's response dies away within 3 s. So only the latest seconds are filtered again,
and for each older one its largest values are kept.
"""

import numpy as np
from scipy import fft

from eew.intensity import filter_gain, intensity_of_level, lasting_samples
from eew.stations.motion import HISTORY_S, copy_history
from shingen_base.arrays import Floats, Integers
from shingen_base.jit import inline, kernel

_RESPONSE_S, _PADDING_S = 3, 1
_OUTPUT_RATE_HZ = 50
# Few enough stations at once that their spectra stay in the processor's cache.
_BATCH = 32


@inline
def _offer(largest: Floats, value: float) -> None:
    """Into a list that is in falling order, if it belongs there."""
    place = len(largest) - 1
    if value > largest[place]:
        while place and largest[place - 1] < value:
            largest[place] = largest[place - 1]
            place -= 1
        largest[place] = value


@kernel
def _levels(
    filtered: Floats,
    rate_hz: int,
    stations: Integers,
    slot: int,
    kept: Floats,
    largest: Floats,
    level_gal: Floats,
) -> None:
    """``kept`` has each station's largest squared values for each second that is final."""
    final = (HISTORY_S - _RESPONSE_S - 1) * rate_hz
    for number in range(len(stations)):
        own, motion = kept[stations[number]], filtered[number]
        newest, squared = own[slot], motion[0]
        for n in range(final, HISTORY_S * rate_hz):
            squared[n] = motion[0, n] ** 2 + motion[1, n] ** 2 + motion[2, n] ** 2
        for n in range(len(largest)):
            newest[n] = 0
        for n in range(final, final + rate_hz):
            _offer(newest, squared[n])
        strongest = 0
        for second in range(len(own)):
            strongest = second if own[second, -1] > own[strongest, -1] else strongest
        for n in range(len(largest)):
            largest[n] = own[strongest, n]
        for second in range(len(own)):
            for value in own[second]:
                if second == strongest or value <= largest[-1]:
                    break
                _offer(largest, value)
        for n in range(final + rate_hz, HISTORY_S * rate_hz):
            _offer(largest, squared[n])
        level_gal[number] = np.sqrt(largest[-1])


class RunningIntensity:
    def __init__(self, station_count: int, rate_hz: int, window_s: int) -> None:
        # The filter passes next to nothing above 25 Hz, so its output needs fewer samples.
        self._rate_hz, length_s = min(rate_hz, _OUTPUT_RATE_HZ), HISTORY_S + _PADDING_S
        gain = filter_gain(fft.rfftfreq(length_s * self._rate_hz, 1 / self._rate_hz))
        self._gain = (gain * self._rate_hz / rate_hz).astype(np.complex64)
        self._recent = np.zeros((_BATCH, 3, length_s * rate_hz), np.float32)
        shape = station_count, window_s - _RESPONSE_S, lasting_samples(self._rate_hz)
        self.kept = np.zeros(shape, np.float32)

    def update(self, history: Floats, stations: Integers, second: int) -> Floats:
        """Of these stations, whose history has just been given this second."""
        _, seconds, lasting = self.kept.shape
        level_gal, largest = np.empty(len(stations), np.float32), np.empty(lasting, np.float32)
        for first in range(0, len(stations), _BATCH):
            some, out = stations[first : first + _BATCH], level_gal[first:]
            copy_history(history, some, second % HISTORY_S, self._recent)
            spectra = fft.rfft(self._recent[: len(some)])[..., : len(self._gain)] * self._gain
            filtered = fft.irfft(spectra, overwrite_x=True)
            _levels(filtered, self._rate_hz, some, second % seconds, self.kept, largest, out)
        return np.asarray(intensity_of_level(level_gal))
