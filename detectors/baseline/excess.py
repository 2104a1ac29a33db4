"""A frame in five figures for each channel: how many dB it lies past the least change that matters.

Each is that of the furthest bin or band, so healthy running is below zero. A bin counts only while
the frame itself still shows it, so a knock is over when it ends. The martingale bets on them.
"""

import math
from collections.abc import Sequence

import numpy as np

from shaftwatch.detectors.baseline.averages import FAST, MEDIUM, MEDIUM_FRAMES, NOW, LineResidual
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.reductions import highest
from shaftwatch.detectors.tick import Floats, Ratios

FEATURES = (
    "a line of the spectrum",
    "an order of the shaft",
    "a train of impacts",
    "a band of noise",
    "a band of noise",
)
"""The first three are `Residual.lines`. The last is a band that has fallen."""
QUIETER = 4

SLACK_DB = 1.5
"""Figures are never put lower than this, and the present frame is granted as much."""
FAST_MARGIN = 2.5
"""The least of three frames scatters this much more widely than the mean of two seconds."""
NOISE_MARGIN = 1.5
"""Noise scatters, in the running average and in the learned mean. Its limit is raised by this
many of those deviations, or one bin after another would take a turn at being strange."""
STILL_THERE, STILL_THERE_DB = 2.0, 3.0


def excess(
    lines: Sequence[LineResidual | None], bands: Floats, mean_bands: Floats, expected: Expectation
) -> Floats:
    """From the fields of a `Residual`. In dB, shaped (channels, `FEATURES`)."""
    found = _strangest_bands(bands, mean_bands, expected.floor.limits)
    for kind, (left, usual) in enumerate(zip(lines, expected.spectra, strict=True)):
        if left and usual:
            _strangest_line(*left, usual.ceiling, usual.noise, usual.frames, found[:, kind])
    return found


@kernel
def _strangest_line(
    ratios: Ratios, lift: Ratios, ceiling: Ratios, noise: Ratios, frames: int, out: Floats
) -> None:
    chance = NOISE_MARGIN * math.sqrt(1 / MEDIUM_FRAMES + 1 / frames)
    past = np.empty(lift.shape[1])
    for c in range(len(ratios)):
        now, fast, medium = ratios[c, NOW], ratios[c, FAST], ratios[c, MEDIUM]
        if np.isnan(now[0]):
            continue
        for i in range(len(now)):
            level = max(min(medium[i], STILL_THERE * now[i]), fast[i] * (1 / FAST_MARGIN))
            past[i] = level / (lift[c, i] * ceiling[c, i] * (1 + chance * noise[c, i]))
        out[c] = max(10 * math.log10(highest(past)), -SLACK_DB)


@kernel
def _strangest_bands(now: Floats, means: Floats, limits: Floats) -> Floats:
    """All features, with those of lines at their least."""
    out = np.full((len(now), len(FEATURES)), -SLACK_DB)
    for c in range(len(now)):
        for side in range(2):
            sign = 1 - 2 * side
            for band in range(now.shape[1]):
                level = min(sign * means[c, band], sign * now[c, band] + STILL_THERE_DB)
                if level - limits[side, c, band] > out[c, 3 + side]:
                    out[c, 3 + side] = level - limits[side, c, band]
    return out
