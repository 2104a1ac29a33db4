"""How the default form's masks follow from the learning frames.

A mask stands where three things hold at once: noise would not reach it within the false-alarm
budget, the change is large enough to matter, and nothing near it was seen while learning.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shaftwatch.detectors.frames import FRAMES_PER_SECOND
from shaftwatch.detectors.spectral.periodograms import power_ratio
from shaftwatch.detectors.spectrum.averages import (
    DRIFT,
    EQUIVALENT_FRAMES,
    PLAIN,
    absorb,
    starting_at,
)
from shaftwatch.detectors.tick import Floats

LEAST_NEW_LINE = power_ratio(4.0)
"""Over the noise floor around it, whose own drift is allowed for apart."""

LEAST_RISE = power_ratio(4.5)
"""Of a line that was there: halfway between healthy drift and a doubled amplitude."""

LEAST_FALL = power_ratio(6.0)
"""Half the amplitude. Lines fade more readily than they grow, and it matters less."""

PAST_LEARNED = power_ratio(2.0)
"""How far a mask stands beyond the extreme of its average while learning."""

NOISE_VARIANCE = 0.6
"""Of smoothed Gaussian noise over its squared mean, per frame, with the frames' overlap."""

MEDIAN_BINS = 31
"""The noise floor is the median of this many bins: what is narrower than half is a line."""

ONSET = 2.5
"""The tail that the Pareto distribution is fitted to starts at this many standard deviations."""


class Scatter(NamedTuple):
    """The smoothed learning frames, bin by bin."""

    mean: Floats
    noise: Floats
    """The share of the mean that is noise floor rather than line."""
    variance: Floats
    """Over the squared mean, per frame."""
    scores: Floats
    """Each second's average, in standard deviations."""


def scatter(frames: Floats) -> Scatter:
    mean = frames.mean(axis=0)
    around = sliding_window_view(np.pad(mean, MEDIAN_BINS // 2, "reflect"), MEDIAN_BINS)
    noise = np.minimum(np.median(around, axis=1) / mean, 1)
    count = len(frames) // FRAMES_PER_SECOND
    seconds = frames[: count * FRAMES_PER_SECOND].reshape(count, FRAMES_PER_SECOND, -1)
    seconds = seconds.mean(axis=1) / mean
    # A steady line in noise scatters less than noise does. But a line may not be steady, and a
    # few seconds can hide that: allow three standard errors.
    steady = NOISE_VARIANCE * (1 - (1 - noise) ** 2)
    doubt = 1 + 3 * (1 - noise) * np.sqrt(2 / (count - 1))
    variance = np.maximum(steady, FRAMES_PER_SECOND * seconds.var(axis=0, ddof=1) * doubt)
    middle, deviation = _cube_root_moments(variance / FRAMES_PER_SECOND)
    return Scatter(mean, noise, variance, (np.cbrt(seconds) - middle) / deviation)


def masks(frames: Floats, learned: Scatter, deviations: float) -> tuple[Floats, Floats]:
    """The upper and lower masks: a row for each average, and a last one for the usual level."""
    mean, noise = learned.mean, learned.noise
    # The mean is itself uncertain, which widens the masks after a short learning period.
    shares = 1 / np.array(EQUIVALENT_FRAMES)[:, None] + 1 / len(frames)
    middle, deviation = _cube_root_moments(learned.variance * shares)
    highest, lowest = _extremes(frames, mean)

    by_chance = (middle + deviations * deviation) ** 3 * (noise + DRIFT * (1 - noise))
    to_matter = LEAST_NEW_LINE * noise + LEAST_RISE * (1 - noise)
    upper = np.maximum(mean * np.maximum(by_chance, to_matter), highest * PAST_LEARNED)

    by_chance = np.maximum(middle - deviations * deviation, 0.1) ** 3 / DRIFT
    lower = np.minimum(mean * np.minimum(by_chance, 1 / LEAST_FALL), lowest / PAST_LEARNED)
    return np.vstack([upper, mean]), np.vstack([lower, mean])


def widen(rows: Floats, bins: Floats, share: float, keep: np.ufunc = np.maximum) -> Floats:
    """The extreme of each row within `share` of each frequency, and within one bin at least.

    `bins` holds the frequencies in bins.
    """
    reach, here = np.ceil(bins * share).astype(int), np.arange(len(bins))
    edges = np.stack([np.maximum(here - reach, 0), np.minimum(here + reach + 1, len(bins))])
    padded = np.pad(rows, ((0, 0), (0, 1)))
    widened: Floats = keep.reduceat(padded, edges.T.ravel(), axis=1)[:, ::2].copy()
    return widened


def with_leakage(rows: Floats) -> Floats:
    """No less than the Hann window can leak from the bins nearby.

    A line in the middle of a bin leaks nothing, until the speed changes by a hair.
    """
    raised = rows.copy()
    for distance in range(3, 12):
        gap = distance - 1.5  # Smoothing and a line off its bin's middle bring it nearer.
        leak = 1 / (np.pi * gap * (gap**2 - 1)) ** 2
        np.maximum(raised[:, distance:], leak * rows[:, :-distance], out=raised[:, distance:])
        np.maximum(raised[:, :-distance], leak * rows[:, distance:], out=raised[:, :-distance])
    return raised


def _cube_root_moments(variance: Floats) -> tuple[Floats, Floats]:
    """The cube root of a gamma variate of mean 1 is nearly Gaussian (Wilson and Hilferty)."""
    return np.maximum(1 - variance / 9, 0.5), np.sqrt(variance) / 3


def _extremes(frames: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """The paper's max mask, and its mirror, for each average."""
    averages = starting_at(mean)
    highest, lowest = averages[:PLAIN].copy(), averages[:PLAIN].copy()
    for frame in frames:
        absorb(frame, averages)
        np.maximum(highest, averages[:PLAIN], out=highest)
        np.minimum(lowest, averages[:PLAIN], out=lowest)
    return highest, lowest
