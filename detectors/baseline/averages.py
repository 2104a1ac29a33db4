"""Running averages of a spectrum's ratio to its usual power, bin by bin and band by band.

They are exponential averages with a slew limit, so that a knock adds little. As they are of ratios,
they carry on unbroken while the speed and the load move.
"""

from typing import NamedTuple

import numpy as np

from shaftwatch.detectors.baseline.spectra import MOSTLY_NOISE, ExpectedSpectrum
from shaftwatch.detectors.frontend.frames import surroundings
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats, Ratios

NOW, FAST, MEDIUM, SLOW = range(4)
"""The averages. `FAST` is the least of the last three frames, so it is over as soon as a knock is.

A gross change shows in `FAST` within a second, and a faint line in `SLOW` within ten.
"""
WEIGHTS = (1.0, 1.0, 1 / 8, 1 / 16)
"""Of a new frame in each. `MEDIUM` and `SLOW` have time constants of 2 s and 4 s."""
MEDIUM_FRAMES = 2 / WEIGHTS[MEDIUM] - 1
"""A plain mean of so many frames is as steady as `MEDIUM`."""
SLEW, BAND_SLEW_DB = 3.0, 6.0
"""A frame counts for at most this many times a bin's average, and this many dB off a band's."""
HIGHEST_RATIO = 1e20
"""Keeps a wild frame within single precision."""
FLOOR_ERROR = 1.1
"""A noise floor that seems no higher than this may not have risen at all."""


class LineResidual(NamedTuple):
    ratios: Ratios
    """To the usual power, shaped (channels, averages, bins). A channel that is not good has NaN."""
    lift: Ratios
    """The factor by which each bin has risen with the noise floor around it."""


class LineAverages:
    """Those of one spectrum."""

    def __init__(self, channels: int, bins: int, overlapping: bool) -> None:
        """`overlapping` frames hold one knock three times or more, as those against angle do."""
        self._state = np.ones((channels, len(WEIGHTS), bins), np.float32)
        """The last two frames, and then `MEDIUM` and `SLOW`."""
        self._overlapping = overlapping

    def add(self, frame: Floats, usual: ExpectedSpectrum) -> LineResidual:
        """Take a smoothed frame, shaped (channels, bins)."""
        return LineResidual(
            *_update(frame, usual.usual, usual.dead, usual.noise, self._state, self._overlapping)
        )

    def carry_over(self, old: ExpectedSpectrum, new: ExpectedSpectrum) -> None:
        """Bring high averages down as far as their ceilings have come down.

        A line that comes and goes may be usual in one expectation and only allowed for in the next.
        """
        _tighten(self._state, old.ceiling, new.ceiling)


@kernel
def _update(
    frame: Floats, usual: Floats, dead: Floats, noise: Ratios, state: Ratios, overlapping: bool
) -> tuple[Ratios, Ratios]:
    """The fields of a `LineResidual`. `state` is updated in place."""
    ratios, lift = np.empty_like(state), np.ones_like(noise)
    for c in range(len(frame)):
        if np.isnan(frame[c, 0]):
            state[c], ratios[c] = 1.0, np.nan
            continue
        now, fast, medium = ratios[c, NOW], ratios[c, FAST], ratios[c, MEDIUM]
        for i in range(len(now)):
            now[i] = min((frame[c, i] + dead[c]) / usual[c, i], HIGHEST_RATIO)
        _least_of_three(now, state[c, 0], state[c, 1], fast)
        _average(now, WEIGHTS[MEDIUM], state[c, MEDIUM], medium)
        _average(now, WEIGHTS[SLOW], state[c, SLOW], ratios[c, SLOW])
        _lift(np.maximum(fast, medium), noise[c], lift[c])
        if overlapping:  # Three frames are then too few to outlast a knock.
            np.minimum(fast, medium, fast)
    return ratios, lift


@kernel
def _least_of_three(now: Ratios, last: Ratios, before: Ratios, out: Ratios) -> None:
    for i in range(len(now)):
        out[i] = min(now[i], last[i], before[i])
        before[i], last[i] = last[i], now[i]


@kernel
def _average(now: Ratios, weight: float, average: Ratios, copy: Ratios) -> None:
    for i in range(len(now)):
        # A bin that was all but empty must not take long to fill.
        counted = min(now[i], SLEW * max(average[i], 1.0))
        average[i] = copy[i] = average[i] + weight * (counted - average[i])


@kernel
def _lift(level: Ratios, noise: Ratios, out: Ratios) -> None:
    """Fill `out` with one channel's `lift`. `noise` is each bin's share of noise."""
    floor = surroundings(level, noise * (noise > MOSTLY_NOISE))
    for i in range(len(out)):
        out[i] = 1 + noise[i] * max(floor[i] * (1 / FLOOR_ERROR) - 1, 0.0)


@kernel
def _tighten(averages: Ratios, old: Ratios, new: Ratios) -> None:
    share = np.empty_like(old[0])
    for c in range(len(averages)):
        before, after = old[c], new[c]
        for i in range(len(share)):
            share[i] = after[i] / before[i] if after[i] < before[i] < np.inf else 1.0
        for row in range(averages.shape[1]):
            level = averages[c, row]
            for i in range(len(share)):
                level[i] = max(min(level[i], 1.0), level[i] * share[i])


@kernel
def averaged_bands(levels: Floats, before: Floats) -> Floats:
    """The `MEDIUM` average of each band after one more frame. All are in dB."""
    means = np.zeros(levels.shape)
    for c in range(len(levels)):
        for band in range(levels.shape[1]):
            if not np.isnan(levels[c, band]):
                step = min(max(levels[c, band] - before[c, band], -BAND_SLEW_DB), BAND_SLEW_DB)
                means[c, band] = before[c, band] + WEIGHTS[MEDIUM] * step
    return means
