"""Holds the signals against their limits, and weighs the crossings."""

import math

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

WINDOW_TICKS = 4 * TICKS_PER_SECOND
LEAST_SHARE = 0.01
"""A knock spans several ticks, so crossings are never taken to be rarer than this."""
FARTHEST_DB = 200.0


def ticks_needed(share: float, chance: float) -> int:
    """How many ticks of the window must cross, where `share` do by right, to be beyond `chance`."""
    p, tail = max(share, LEAST_SHARE), 0.0
    for k in range(WINDOW_TICKS, 0, -1):
        tail += math.comb(WINDOW_TICKS, k) * p**k * (1 - p) ** (WINDOW_TICKS - k)
        if tail > chance:
            return min(k + 1, WINDOW_TICKS)
    return 1


@kernel
def score(samples: Floats, mixing: Floats, limits: Floats, segment: int) -> Floats:
    """For each signal: its highest peak over its limit, and the share of segments that cross."""
    length = samples.shape[1]
    scores = np.zeros((2, len(mixing)))
    signal = np.empty(length)
    for s in range(len(mixing)):
        signal[:] = 0.0
        for c in range(len(samples)):
            sign = mixing[s, c]
            if sign:
                for t in range(length):
                    signal[t] += sign * samples[c, t]
        per_upper, per_lower = 1 / limits[s, 0], -1 / limits[s, 1]
        for t in range(length):
            signal[t] = max(signal[t] * per_upper, signal[t] * per_lower)
        crossed = segments = 0
        for start in range(0, length, segment):
            peak = 0.0
            for value in signal[start : start + segment]:
                peak = max(peak, value)
            scores[0, s] = max(scores[0, s], peak)
            crossed += peak > 1
            segments += 1
        scores[1, s] = crossed / segments
    return scores


@kernel
def sustained(peaks: Floats, recent: Floats, slot: int, needed: NDArray[np.int64]) -> Floats:
    """Note a tick's peaks, and give the dB past its limit that each signal reached often enough."""
    sizes = np.zeros(len(peaks))
    for s in range(len(peaks)):
        recent[s, slot] = peaks[s]
        size = 1.0
        for candidate in recent[s]:
            if candidate > size:
                reached = 0
                for peak in recent[s]:
                    reached += peak >= candidate
                if reached >= needed[s]:
                    size = candidate
        sizes[s] = min(20 * math.log10(size), FARTHEST_DB)
    return sizes
