"""Holds the signals against their limits, with a binomial test on how many ticks cross them."""

import numpy as np
from scipy.special import bdtrc

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.reductions import highest
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

WINDOW_TICKS = 4 * TICKS_PER_SECOND
LEAST_SHARE = 0.01
"""A knock spans several ticks, so crossings are never taken to be rarer than this."""


def ticks_needed(share: float, chance: float) -> int:
    """The least count of crossings in the window that has at most this `chance` when healthy.

    `share` is the probability that one healthy tick crosses.
    """
    over = bdtrc(np.arange(WINDOW_TICKS), WINDOW_TICKS, max(share, LEAST_SHARE))
    return min(int(np.count_nonzero(over > chance)) + 1, WINDOW_TICKS)


@kernel
def score(
    samples: Floats, mixing: Floats, limits: Floats, segment: int, peaks: Floats, crossing: Floats
) -> None:
    """Fill in each signal's highest peak over its limit, and the share of segments that cross."""
    length = samples.shape[1]
    signal, starts = np.empty(length), range(0, length, segment)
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
        peaks[s], crossed = highest(signal), 0
        if peaks[s] > 1:
            for start in starts:
                crossed += highest(signal[start : start + segment]) > 1
        crossing[s] = crossed / len(starts)
