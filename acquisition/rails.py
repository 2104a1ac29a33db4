"""Keeps clipping visible through the resampler, whose filter would round the flat tops off."""

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.source import Samples

CORNER = 8
"""The converter steps by which a signal must arrive at a flat top for that to be clipping.

It reaches a natural crest by only one or two.
"""


class Rails:
    """Finds the levels at which one channel clips, and holds the filter's output within them.

    A rail is the furthest that the signal has ever gone, reached abruptly and held for three
    samples. It is forgotten as soon as the signal passes it.
    """

    def __init__(self, ratio: float) -> None:
        self._finest = np.inf
        self._sides = _Side(1, ratio), _Side(-1, ratio)

    def watch(self, row: Samples, steps: Samples, start: int) -> NDArray[np.bool_]:
        """Whether each sample of `row`, which begins at position `start`, is clipped.

        `steps` holds the absolute difference into each sample, preceded by the two before the
        first.
        """
        moves = np.where(steps > 0, steps, np.inf)[2:]
        resting: NDArray[np.bool_] = (steps[2:] == 0) & (steps[1:-1] == 0)
        cornered = resting & (steps[:-2] > 0)
        if cornered.any():
            finest = np.minimum(np.minimum.accumulate(moves), self._finest)
            cornered &= steps[:-2] > CORNER * finest
        self._finest = moves.min(initial=self._finest)
        upper, lower = (side.watch(row, cornered, start) for side in self._sides)
        return resting & (upper | lower)

    def clamp(self, output: Samples, start: int) -> Samples:
        for side in self._sides:
            output = side.clamp(output, start)
        return output


class _Side:
    def __init__(self, sign: int, ratio: float) -> None:
        self._sign = sign
        self._ratio = ratio
        self._furthest = self._rail = -np.inf
        # Each limit, and the output position from which it holds.
        self._limits = np.array([np.inf])
        self._from = np.array([0.0])

    def watch(self, row: Samples, cornered: NDArray[np.bool_], start: int) -> NDArray[np.bool_]:
        """Returns whether each sample is on this side's rail."""
        row = self._sign * row
        if np.isinf(self._limits[-1]) and not cornered.any():
            self._furthest = np.fmax.reduce(row, initial=self._furthest)
            return np.zeros(len(row), dtype=bool)
        furthest = np.fmax.accumulate(np.append(self._furthest, row))
        rail = np.fmax.accumulate(np.append(self._rail, np.where(cornered, row, -np.inf)))
        limits = np.where((rail == furthest) & np.isfinite(rail), rail, np.inf)
        changes = np.flatnonzero(limits[1:] != limits[:-1])
        self._furthest, self._rail = furthest[-1], rail[-1]
        self._limits = np.append(self._limits, limits[1:][changes])
        self._from = np.append(self._from, (start + changes - 1) * self._ratio)
        return np.asarray(row == limits[1:])

    def clamp(self, output: Samples, start: int) -> Samples:
        if not len(output) or np.isinf(self._limits).all():
            return output
        which = np.searchsorted(self._from, start + np.arange(len(output)), side="right") - 1
        clamped: Samples = self._sign * np.minimum(self._sign * output, self._limits[which])
        self._limits, self._from = self._limits[which[-1] :], self._from[which[-1] :]
        return clamped
