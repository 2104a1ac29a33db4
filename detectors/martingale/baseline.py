"""What the `martingale` detector learns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.martingale import cusum
from shaftwatch.detectors.martingale.levels import MEDIAN_TICKS, SIGNALS, squared, tick_levels
from shaftwatch.detectors.model import Healthy, Model
from shaftwatch.detectors.tick import Floats, tick_length

MATTERS_DB = 3.0
"""Twice the power. Healthy rigs come back from a stop with less of a difference."""
UNSEEN_DB_SECONDS = 5.0
"""Over the seconds learned, the room for what they did not show: 1 dB after 5 s."""
LEAST_SECONDS = 2


@dataclass(frozen=True, eq=False)
class MartingaleModel(Model):
    """Each array has a value for each signal: those of the first channel, then of the next."""

    mean_square: Floats
    usual: Floats
    """The level of the median tick, in dB over the RMS."""
    swing: Floats
    """How far the level of a second strayed from that, in dB."""
    jitter: Floats
    """The standard error of the level of a second, in dB."""
    weight: Floats
    """What a bet is worth, given how much neighbouring samples depend on each other."""
    seconds: float

    def limits(self, chance: float) -> Floats:
        """The dB at which a level is outside the baseline: too far for chance, and material."""
        z = -NormalDist().inv_cdf(chance)
        beyond = np.maximum(self.swing + MATTERS_DB, z * self.jitter)
        return beyond + UNSEEN_DB_SECONDS / self.seconds


def learn(healthy: Healthy, channels: Sequence[str]) -> MartingaleModel:
    if healthy.seconds < LEAST_SECONDS:
        raise LearningError(f"{healthy.seconds:.1f} s is too little to learn from; learn longer")
    unscaled = np.ones(len(SIGNALS) * len(channels))
    means = [power.mean(axis=1) for s in healthy for power in _ticks(s, healthy.rate, unscaled)]
    mean_square = np.median(means, axis=0)
    for name, signals in zip(channels, mean_square.reshape(len(channels), -1), strict=True):
        if not (signals > 0).all():
            raise LearningError(f"channel {name} is constant; check its sensor and cable")

    levels = [
        np.array([tick_levels(power, 0) for power in _ticks(stretch, healthy.rate, mean_square)])
        for stretch in healthy
    ]
    usual = np.median(np.concatenate(levels), axis=0)
    seconds = [sliding_window_view(s - usual, min(MEDIAN_TICKS, len(s)), axis=0) for s in levels]
    swing = np.quantile(np.abs(np.vstack([np.median(s, axis=2) for s in seconds])), 0.99, axis=0)
    # Steps from tick to tick leave out the slow swing. For Gaussian levels the median step is
    # 0.954 σ, and the median of n levels has an error of 1.253 σ/√n.
    steps = np.abs(np.concatenate([np.diff(stretch, axis=0) for stretch in levels]))
    jitter = np.median(steps, axis=0) / 0.954 * 1.253 / math.sqrt(MEDIAN_TICKS)
    weight = _weight(healthy, mean_square, swing)
    return MartingaleModel(mean_square, usual, swing, jitter, weight, healthy.seconds)


def _weight(healthy: Healthy, mean_square: Floats, swing: Floats) -> Floats:
    """Bet on each healthy tick against all of them, and see how the earnings scatter."""

    def histograms() -> Iterator[Floats]:
        for stretch in healthy:
            for power in _ticks(stretch, healthy.rate, mean_square):
                yield np.array([cusum.histogram(signal) for signal in power])

    windows = sum(histograms(), np.zeros((len(swing), cusum.BINS)))
    earnings = [
        [cusum.earnings(*signal) for signal in zip(tick, windows, swing, strict=True)]
        for tick in histograms()
    ]
    return cusum.calibrate(np.array(earnings))


def _ticks(stretch: Floats, rate: float, mean_square: Floats) -> Iterator[Floats]:
    length = tick_length(rate)
    for at in range(0, stretch.shape[1] - length + 1, length):
        yield squared(np.ascontiguousarray(stretch[:, at : at + length]), mean_square)
