"""Bode curves: the 1X vector against speed, for each run-up and coast-down of a recording."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import savgol_coeffs, savgol_filter

from shaftwatch.detectors.signature.phasors import Phasors, Segments
from shaftwatch.detectors.tick import Floats

SPAN = 1.3
"""A run changes the speed by at least this factor."""
REVERSAL = 1.1
"""It ends where the speed turns back by this factor."""
STEP = 0.0025
"""The share of the speed from one point to the next: eight across a peak that amplifies by 50."""
FEWEST_POINTS = 15
NOISE_POINTS = 61


class Smoothed(NamedTuple):
    vectors: Phasors
    error: Floats
    """The standard error of each."""


@dataclass(frozen=True)
class Run:
    """The Bode curve of one run-up or coast-down, with its points in the order of time."""

    start: float
    end: float
    """In seconds."""
    rpm: Floats
    seconds: Floats
    """How long the shaft took to pass each point."""
    vectors: Phasors
    """The 1X acceleration, shaped (channels, points)."""

    @property
    def direction(self) -> Literal["run-up", "coast-down"]:
        return "run-up" if self.rpm[-1] > self.rpm[0] else "coast-down"

    def smoothed(self, row: int) -> Smoothed:
        """One channel after a Savitzky-Golay filter, its width chosen by cross-validation."""
        raw = self.vectors[row]

        def trial(width: int) -> tuple[Phasors, Floats, float]:
            real, imaginary = savgol_filter([raw.real, raw.imag], width, 2)
            own = savgol_coeffs(width, 2)[width // 2]
            return real + 1j * imaginary, abs(raw - real - 1j * imaginary) ** 2 / (1 - own), own

        widths = np.unique(np.geomspace(2, len(raw) // 6, 12).astype(int)) * 2 + 1
        vectors, noise, own = min(map(trial, widths), key=lambda t: t[1].mean() / (1 - t[2]))
        return Smoothed(vectors, np.sqrt(own * uniform_filter1d(noise, NOISE_POINTS).clip(0)))


def runs_in(segments: Segments, ends: Floats, rate: float) -> Iterator[Run]:
    """The runs in a whole recording. `ends` are the segments' end times, in seconds."""
    level = np.log(median_filter(segments.rpm, 5, mode="nearest"))
    for first, last in pairwise(_turning_points(level)):
        rise = level[first : last + 1] * np.sign(level[last] - level[first])
        steps = (np.maximum.accumulate(rise) - rise[0]) // STEP
        # The speed is held at either end of a run, and that time is no part of it.
        moving = np.flatnonzero((steps > 2) & (steps < steps[-1] - 2))
        starts = np.flatnonzero(np.diff(steps[moving], prepend=-1))
        if rise[-1] - rise[0] < np.log(SPAN) or len(starts) < FEWEST_POINTS:
            continue
        chosen = first + moving
        rpm, lengths = segments.rpm[chosen], segments.lengths[chosen]
        sums = np.add.reduceat(segments.phasors[chosen, :, 0].T * lengths, starts, axis=1)
        total = np.add.reduceat(lengths, starts)
        yield Run(
            start=float(ends[chosen[0]] - lengths[0] / rate),
            end=float(ends[chosen[-1]]),
            rpm=np.add.reduceat(rpm * lengths, starts) / total,
            seconds=total / rate,
            vectors=np.asarray(sums / total, np.complex128),
        )


def _turning_points(level: Floats) -> Iterator[int]:
    """The zigzag of a series: each extreme that it then leaves by `REVERSAL`, and the last."""
    low = high = heading = 0
    reversal = np.log(REVERSAL)
    for index, value in enumerate(level):
        low = index if value < level[low] else low
        high = index if value > level[high] else high
        if heading <= 0 and value > level[low] + reversal:
            yield low
            heading, high = 1, index
        elif heading >= 0 and value < level[high] - reversal:
            yield high
            heading, low = -1, index
    if heading:
        yield high if heading > 0 else low
