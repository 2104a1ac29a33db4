"""A learned spectrum's noise floor, and how far its lines can spread by leakage and speed error.

Each function takes rows over all the bins of a frame, so a column's index is its frequency.
"""

import math

import numpy as np
from scipy.ndimage import median_filter

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats

SPEED_ERROR = 0.005
"""How far the speed may be from what it is taken to be, through wander and a rough estimate."""
PRESUMED_ERROR = SPEED_TOLERANCE + SPEED_ERROR
"""The same where the speed is not measured at all."""

MEDIAN_BINS = 31
"""The noise floor is the median of this many bins: what is narrower than half is a line."""
NEAREST_LEAK, FURTHEST_LEAK = 4, 11
"""From the end of a line's main lobe to where its sidelobes are under `DYNAMIC_RANGE`."""


def noise_floor(rows: Floats) -> Floats:
    """The running median of each row. scipy's filter is quick only in one dimension."""
    return np.array([median_filter(row, MEDIAN_BINS, mode="mirror") for row in rows])


def anywhere(rows: Floats, share: float) -> Floats:
    """The most that each bin can hold if the lines are out of place by up to this share."""
    most: Floats = np.maximum(raised(rows, share), leakage(rows))
    return most


@kernel
def raised(rows: Floats, share: float) -> Floats:
    """The highest value within `share` of each frequency, rounded up to whole bins."""
    highest, bins = rows.copy(), rows.shape[1]
    for row in range(len(rows)):
        for i in range(bins):
            reach = math.ceil(i * share)
            for value in rows[row, max(i - reach, 0) : i + reach + 1]:
                highest[row, i] = max(highest[row, i], value)
    return highest


@kernel
def leakage(rows: Floats) -> Floats:
    """The most that the Hann window can leak into each bin from the peaks nearby.

    A line in the middle of a bin leaks nothing, until the speed changes by a hair.
    """
    leaked, bins = np.zeros(rows.shape), rows.shape[1]
    # A line off its bin's middle is half a bin nearer, and smoothing reaches one further.
    gaps = np.arange(FURTHEST_LEAK + 1) - 1.5
    shares = 1 / (np.pi * gaps * (gaps**2 - 1)) ** 2
    for row in range(len(rows)):
        power = rows[row]
        for i in range(1, bins - 1):
            if power[i - 1] <= power[i] >= power[i + 1]:
                for j in range(max(i - FURTHEST_LEAK, 0), min(i + FURTHEST_LEAK + 1, bins)):
                    if abs(j - i) >= NEAREST_LEAK:
                        leaked[row, j] = max(leaked[row, j], shares[abs(j - i)] * power[i])
    return leaked
