"""Room in the masks for lines that move with the shaft's speed.

Each function takes rows over all the bins of a frame, so a column's index is its frequency.
"""

import numpy as np

from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats

SPEED_ERROR = 0.005
"""How far the speed may be from what it is taken to be, through wander and a rough estimate."""

FURTHEST_MOVE = SPEED_TOLERANCE + SPEED_ERROR

LEAKAGE_BINS = range(3, 12)
"""From the end of a line's main lobe to where its sidelobes are under `DYNAMIC_RANGE`."""


def raised(rows: Floats, share: float) -> Floats:
    """The highest value within `share` of each frequency, rounded up to whole bins."""
    return _within(rows, np.ceil(np.arange(rows.shape[1]) * share), np.maximum)


def lowered(rows: Floats, noise: Floats, share: float) -> Floats:
    """The least that each bin can be left with when lines move by `share` of their frequency.

    A line's flank may fall to the floor, which is the share `noise` of it. The peaks of the last
    row are round, so they are interpolated in dB: whole bins would wear away the low orders.
    """
    part, whole = np.modf(np.arange(rows.shape[1]) * share)
    near, far = _within(rows, whole, np.minimum), _within(rows, whole + 1, np.minimum)
    peaks = rows[-1] == _within(rows[-1:], np.ones_like(whole), np.maximum)
    floor = _within(rows * noise, whole + 1, np.minimum)
    lowest: Floats = np.where(peaks, near * (far / near) ** part, floor)
    return lowest


def leakage(rows: Floats, smoothed: bool) -> Floats:
    """The most that the Hann window can leak into each bin from those nearby.

    A line in the middle of a bin leaks nothing, until the speed changes by a hair.
    """
    leaked = np.zeros_like(rows)
    for distance in LEAKAGE_BINS:
        # A line off its bin's middle is half a bin nearer, and smoothing reaches one further.
        gap = distance - (1.5 if smoothed else 0.5)
        share = 1 / (np.pi * gap * (gap**2 - 1)) ** 2
        np.maximum(leaked[:, distance:], share * rows[:, :-distance], out=leaked[:, distance:])
        np.maximum(leaked[:, :-distance], share * rows[:, distance:], out=leaked[:, :-distance])
    return leaked


def _within(rows: Floats, reach: Floats, keep: np.ufunc) -> Floats:
    here = np.arange(rows.shape[1])
    windows = np.stack([here - reach, here + reach + 1], axis=1).clip(0, len(here)).astype(int)
    # Every second result is of the stretch between two windows. The padding gives the last an end.
    extremes: Floats = keep.reduceat(np.pad(rows, ((0, 0), (0, 1))), windows.ravel(), axis=1)
    return extremes[:, ::2]
