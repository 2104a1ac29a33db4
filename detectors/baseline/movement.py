"""Room for lines that are not quite where the speed puts them.

Each function takes rows over all the bins of a frame, so a column's index is its frequency.
"""

import numpy as np

from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats

SPEED_ERROR = 0.005
"""How far the speed may be from what it is taken to be, through wander and a rough estimate."""

PRESUMED_ERROR = SPEED_TOLERANCE + SPEED_ERROR
"""The same where the speed is not measured at all."""

LEAKAGE_BINS = range(4, 12)
"""From the end of a line's main lobe to where its sidelobes are under `DYNAMIC_RANGE`."""


def raised(rows: Floats, share: float) -> Floats:
    """The highest value within `share` of each frequency, rounded up to whole bins."""
    here = np.arange(rows.shape[1])
    reach = np.ceil(here * share)
    windows = np.stack([here - reach, here + reach + 1], axis=1).clip(0, len(here)).astype(int)
    # Every second result is of the stretch between two windows. The padding gives the last an end.
    highest: Floats = np.maximum.reduceat(np.pad(rows, ((0, 0), (0, 1))), windows.ravel(), axis=1)
    return highest[:, ::2]


def leakage(rows: Floats) -> Floats:
    """The most that the Hann window can leak into each bin from the peaks nearby.

    A line in the middle of a bin leaks nothing, until the speed changes by a hair.
    """
    leaked, rows = np.zeros_like(rows), rows * (rows == raised(rows, 1e-9))
    for distance in LEAKAGE_BINS:
        # A line off its bin's middle is half a bin nearer, and smoothing reaches one further.
        gap = distance - 1.5
        share = 1 / (np.pi * gap * (gap**2 - 1)) ** 2
        np.maximum(leaked[:, distance:], share * rows[:, :-distance], out=leaked[:, distance:])
        np.maximum(leaked[:, :-distance], share * rows[:, distance:], out=leaked[:, :-distance])
    return leaked
