"""Which parts of a periodogram can be believed, and how one is shown."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats

DRIFT_DB = 3.0
"""How far a healthy rig's lines and bands move, as from one start to the next."""

LOWEST_HZ = 5.0
"""Below this a frame holds the high-pass filter's settling and the sensor's own drift."""

PASSBAND = 0.95
"""The share of the Nyquist frequency at which a resampler is 3 dB down."""

DYNAMIC_RANGE = 1e-6
"""What lies 60 dB under the strongest line is leakage, rounding or a dead band."""

KNOCK_FRAMES = 3
"""A knock that rings for a quarter of a second is in this many frames."""

KNOCK_RATIO = 8.0
"""Noise stands this far over its neighbours in time in about one bin of a thousand."""

KNOCK_WIDTH = 0.05
"""The share of the bins that must stand out for a whole frame to be left out."""

RARE = 0.2
"""Knocks in more than this share of the frames are part of how the machine runs."""

PLOT_POINTS = 1025


def judged(frequencies: Floats) -> slice:
    """The bins that are judged. No line can slide into them from a resampler's roll-off."""
    highest = frequencies[-1] * PASSBAND * (1 - SPEED_TOLERANCE)
    first, last = np.searchsorted(frequencies, [LOWEST_HZ, highest])
    return slice(int(first), int(last))


def dead_level(frames: Floats) -> float:
    """The density that is added to every bin, so that emptier ones cannot seem to move."""
    return float(np.median(frames[:, 2:].max(axis=1)) * DYNAMIC_RANGE)


def without_knocks(frames: Floats) -> Floats:
    """Learning frames less any rare knocks, one of which could outweigh all the rest."""
    ceiling = np.roll(frames, KNOCK_FRAMES, axis=0)
    np.maximum(ceiling, np.roll(frames, -KNOCK_FRAMES, axis=0), out=ceiling)
    np.maximum(ceiling, np.median(frames, axis=0), out=ceiling)
    ceiling *= KNOCK_RATIO
    knocked = (frames > ceiling).mean(axis=1) > KNOCK_WIDTH
    knocked |= np.roll(knocked, 1)  # The last of the ringing is too narrow to be noticed.
    if knocked.mean() > RARE:
        return frames
    calm: Floats = np.minimum(frames, ceiling, out=ceiling)[~knocked]
    return calm


def normal_quantile(risk: float) -> float:
    """The standard deviations that a Gaussian exceeds with the chance `risk`."""
    return -NormalDist().inv_cdf(risk)


def decibels(power: Floats) -> Floats:
    return 10 * np.log10(power)


def power_ratio(db: float) -> float:
    return float(10 ** (db / 10))


def for_plot(values: Floats, keep: np.ufunc = np.maximum) -> list[float]:
    """At most `PLOT_POINTS` values. Of neighbours the largest is kept, so lines stay in sight."""
    step = -(-len(values) // PLOT_POINTS)
    thinned: list[float] = keep.reduceat(values, np.arange(0, len(values), step)).round(2).tolist()
    return thinned


def in_words(items: Sequence[str]) -> str:
    """``a, b and c``."""
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))
