"""The signals that the martingale watches, and their levels against the baseline.

Each channel gives two. The acceleration, which the shaft's orders dominate, is measured by its RMS.
Its first difference, the jerk, is nearly white and shows impacts and bearing noise. That is
measured by its eighth-power mean, which drifts as the RMS does but follows the peaks.
"""

import math

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

SIGNALS = ("acceleration", "jerk")
MEDIAN_TICKS = TICKS_PER_SECOND
FARTHEST_DB = 200.0
"""Keeps the level of a flat signal finite."""


@kernel
def squared(samples: Floats, mean_square: Floats) -> Floats:
    """Each channel's two signals, squared and over their baseline, shaped (signals, n)."""
    power = np.empty((2 * len(samples), samples.shape[1]))
    for c in range(len(samples)):
        x, acceleration, jerk = samples[c], power[2 * c], power[2 * c + 1]
        per_acceleration, per_jerk = 1 / mean_square[2 * c], 1 / mean_square[2 * c + 1]
        for t in range(len(x)):
            acceleration[t] = x[t] ** 2 * per_acceleration
        for t in range(len(x) - 1):
            jerk[t + 1] = (x[t + 1] - x[t]) ** 2 * per_jerk
        jerk[0] = jerk[1]  # So that nothing is carried from tick to tick.
    return power


@kernel
def tick_levels(power: Floats, onset: int) -> Floats:
    """Each signal's level in dB, from `onset` on."""
    levels = np.empty(len(power))
    for s in range(0, len(power), 2):
        acceleration, jerk = power[s, onset:], power[s + 1, onset:]
        squares = eighths = 0.0
        for t in range(len(jerk)):
            squares += acceleration[t]
            eighths += jerk[t] ** 4
        levels[s] = 10 * math.log10(squares / len(jerk))
        levels[s + 1] = 2.5 * math.log10(eighths / len(jerk))
    for s in range(len(power)):
        levels[s] = min(max(levels[s], -FARTHEST_DB), FARTHEST_DB)
    return levels


class Departure:
    """Each signal's level in dB over its `usual` one, in the last second or since a restart."""

    def __init__(self, usual: Floats) -> None:
        self._usual = usual
        self._recent = np.zeros((len(usual), MEDIAN_TICKS))
        self._ticks = np.zeros(len(usual), np.int64)

    def restart(self, signals: slice = slice(None)) -> None:
        self._ticks[signals] = 0

    def push(self, power: Floats, onset: int) -> list[float]:
        levels = tick_levels(power, onset)
        _sustain(levels, self._usual, self._recent, self._ticks)
        departures: list[float] = levels.tolist()
        return departures


@kernel
def _sustain(levels: Floats, usual: Floats, recent: Floats, ticks: NDArray[np.int64]) -> None:
    """Take the median tick, but no further out than the last two: a knock is over when it ends."""
    ordered = np.empty(MEDIAN_TICKS)
    for s in range(len(levels)):
        latest = recent[s, ticks[s] % MEDIAN_TICKS] = levels[s] - usual[s]
        previous = recent[s, max(ticks[s] - 1, 0) % MEDIAN_TICKS]
        ticks[s] += 1
        n = min(ticks[s], MEDIAN_TICKS)
        for i in range(n):  # An insertion sort: numba takes seconds to compile its own.
            at = i
            while at and ordered[at - 1] > recent[s, i]:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = recent[s, i]
        median = (ordered[(n - 1) // 2] + ordered[n // 2]) / 2
        levels[s] = min(max(median, min(latest, previous, 0.0)), max(latest, previous, 0.0))
