"""How the default form's masks follow from the learning frames.

A mask stands where three things hold at once: noise would not reach it within the false-alarm
budget, the change is large enough to matter, and nothing near it was seen while learning.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shaftwatch.detectors.frontend.frames import FRAMES_PER_SECOND
from shaftwatch.detectors.spectral.periodograms import normal_quantile, power_ratio
from shaftwatch.detectors.spectrum.averages import (
    DRIFT,
    EQUIVALENT_FRAMES,
    PLAIN,
    absorb,
    starting_at,
)
from shaftwatch.detectors.spectrum.pareto import Pareto
from shaftwatch.detectors.tick import Floats

LEAST_NEW_LINE = power_ratio(4.0)
"""Over the noise floor around it, whose own drift is allowed for apart."""

LEAST_CHANGE = power_ratio(4.5)
"""Of what was there: halfway between healthy drift and a doubled or halved amplitude."""

PAST_LEARNED = power_ratio(2.0)
"""How far a mask stands beyond the extreme of its average while learning."""

NOISE_VARIANCE = 0.65
"""Of smoothed Gaussian noise over its squared mean, per frame, with the frames' overlap."""

MEDIAN_BINS = 31
"""The noise floor is the median of this many bins: what is narrower than half is a line."""

WEAKEST_LINE = power_ratio(1.5)
"""Over the floor. A weaker one may move unforeseen and leave most of the room under a mask."""

UNFORESEEN_DRIFT = power_ratio(1.0)
"""The drift allowed to a line that is not where the speed ratio puts it."""

ONSET = 2.0
"""The tail that the Pareto distribution is fitted to starts at this many standard deviations."""

TAIL_SIZE = 200
"""A fit to fewer excesses says too little of the tail to move a threshold."""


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
    # The variance of noise is known, and is raised only where it is clearly exceeded. A steady
    # line scatters less. But a line may not be steady, and a few seconds can hide that.
    steady = NOISE_VARIANCE * (1 - (1 - noise) ** 2)
    doubt = (1 + 3 * np.sqrt(2 / (count - 1))) ** (1 - 1.5 * noise)
    variance = np.maximum(steady, FRAMES_PER_SECOND * seconds.var(axis=0, ddof=1) * doubt)
    # The cube root of an average of power is nearly Gaussian, with a ninth of the variance.
    ninth = variance / FRAMES_PER_SECOND / 9
    return Scatter(mean, noise, variance, (np.cbrt(seconds) - 1 + ninth) / np.sqrt(ninth))


def thresholds(tail: Pareto, excesses: int, scores: int, risk: float) -> Floats:
    """For each average, the standard deviations that a healthy bin passes with the chance `risk`.

    `tail` was fitted to the `excesses` over `ONSET` among so many one-second `scores`.
    """
    gaussian = normal_quantile(risk)
    # Pushed this far, a fitted tail either ends or runs away. So it may only raise the threshold,
    # and by no more than an exponential tail would: no frame counts for more than `SLEW`.
    bounded = Pareto(min(tail.shape, 0.0), tail.scale)
    fitted = ONSET + bounded.exceeded_by(risk * scores / excesses) if excesses >= TAIL_SIZE else 0
    # A longer average is nearer to Gaussian, as its skewness falls with the root of its length.
    share: Floats = np.sqrt(FRAMES_PER_SECOND / np.array(EQUIVALENT_FRAMES))
    return gaussian + share * max(fitted - gaussian, 0)


def masks(frames: Floats, learned: Scatter, deviations: Floats) -> tuple[Floats, Floats]:
    """The upper and lower masks: a row for each average, and a last one for the usual level."""
    mean, noise = learned.mean, learned.noise
    of_average = learned.variance / np.array(EQUIVALENT_FRAMES)[:, None]
    of_mean = learned.variance / len(frames)
    up = _ratio_by_chance(of_average, of_mean, deviations[:, None])
    down = _ratio_by_chance(of_mean, of_average, deviations[:, None])
    highest, lowest = _extremes(frames, mean)

    by_chance = up * (noise + DRIFT * (1 - noise))
    to_matter = LEAST_NEW_LINE * noise + LEAST_CHANGE * (1 - noise)
    upper = np.maximum(mean * np.maximum(by_chance, to_matter), highest * PAST_LEARNED)
    lower = np.minimum(mean / np.maximum(down * DRIFT, LEAST_CHANGE), lowest / PAST_LEARNED)
    return np.vstack([upper, mean]), np.vstack([lower, mean])


def carried(learned: Scatter) -> Floats:
    """The share of its upper masks that each bin lends to all places that it could move to.

    So an unknown or lagging speed raises nothing. Only lines lend, as a resonance stays put. One
    that wandered too widely to stand out gives itself away by its scatter.
    """
    noise = learned.noise
    lines = (noise < 1 / WEAKEST_LINE) | (learned.variance > 2 * NOISE_VARIANCE)
    return lines * (noise + UNFORESEEN_DRIFT * (1 - noise)) / (noise + DRIFT * (1 - noise))


def _ratio_by_chance(over: Floats, under: Floats, deviations: Floats) -> Floats:
    """The quantile of the ratio of two averages of power, given each one's relative variance.

    One of them is the learned mean, so a short learning period widens the masks. The cube roots
    are nearly Gaussian, which gives a quadratic. Where it has no root, the ratio is just large.
    """
    a, b = deviations**2 * over / 9, deviations**2 * under / 9
    b = np.minimum(b, 0.8)
    ratio: Floats = ((1 + np.sqrt(a + b - a * b)) / (1 - b)) ** 3
    return ratio


def _extremes(frames: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """The paper's max mask, and its mirror, for each average."""
    averages = starting_at(mean)
    highest, lowest = averages[:PLAIN].copy(), averages[:PLAIN].copy()
    for frame in frames:
        absorb(frame, averages)
        np.maximum(highest, averages[:PLAIN], out=highest)
        np.minimum(lowest, averages[:PLAIN], out=lowest)
    return highest, lowest
