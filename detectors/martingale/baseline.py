"""What the martingale learns, and how far the signal stands outside it.

Each channel gives two signals: the acceleration, which the shaft's orders dominate, and its first
difference (the jerk), which is nearly white and shows impacts and bearing noise.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.martingale import cusum
from shaftwatch.detectors.model import Healthy, Model
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, tick_length

SIGNALS = ("acceleration", "jerk")
MEDIAN_TICKS = TICKS_PER_SECOND
MATTERS_DB = 3.0
"""Twice the power. Healthy rigs come back from a stop with less of a difference."""
UNSEEN_DB_SECONDS = 5.0
"""Over the seconds learned, the room for what they did not show: 1 dB after 5 s."""
FARTHEST_DB = 200.0
LEAST_TICKS = 2 * TICKS_PER_SECOND


@dataclass(frozen=True, eq=False)
class MartingaleModel(Model):
    """Each array has a value for each signal: those of the first channel, then of the next."""

    mean_square: Floats
    """That of the median tick."""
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
    signals = len(SIGNALS) * len(channels)

    def ticks(stretch: Floats, scale: Floats) -> Iterator[Floats]:
        length = tick_length(healthy.rate)
        for at in range(0, stretch.shape[1] - length + 1, length):
            yield squared(np.ascontiguousarray(stretch[:, at : at + length]), scale)

    if healthy.seconds * TICKS_PER_SECOND < LEAST_TICKS:
        raise LearningError(f"{healthy.seconds:.1f} s is too little to learn from; learn longer")
    means = [np.array([t.mean(axis=1) for t in ticks(s, np.ones(signals))]) for s in healthy]
    mean_square = np.median(np.concatenate(means), axis=0)
    for signal in np.flatnonzero(~(mean_square > 0)):
        name = channels[signal // len(SIGNALS)]
        raise LearningError(f"channel {name} is constant; check its sensor and cable")

    levels = [10 * np.log10(np.maximum(m / mean_square, 1e-20)) for m in means]
    seconds = np.concatenate(
        [np.median(sliding_window_view(s, min(MEDIAN_TICKS, len(s)), 0), axis=2) for s in levels]
    )
    swing = np.quantile(np.abs(seconds), 0.99, axis=0)
    # Steps from tick to tick leave out the slow swing. For Gaussian levels the median step is
    # 0.954 σ, and the median of n levels has an error of 1.253 σ/√n.
    steps = np.abs(np.concatenate([np.diff(stretch, axis=0) for stretch in levels]))
    jitter = np.median(steps, axis=0) / 0.954 * 1.253 / math.sqrt(MEDIAN_TICKS)

    windows = np.zeros((signals, cusum.BINS))
    for stretch in healthy:
        for power, window in zip(squared(stretch, mean_square), windows, strict=True):
            cusum.count(power, window)
    bets = [cusum.log_bets(*signal) for signal in zip(windows, swing, strict=True)]
    unused = np.zeros((2, 3))
    earnings = [
        [cusum.tick_earnings(power[s], bets[s], unused) for s in range(signals)]
        for stretch in healthy
        for power in ticks(stretch, mean_square)
    ]
    weight = cusum.calibrate(np.array(earnings))
    return MartingaleModel(mean_square, swing, jitter, weight, healthy.seconds)


@kernel
def squared(samples: Floats, mean_square: Floats) -> Floats:
    """Each channel's two signals, squared and over their baseline, shaped (signals, n)."""
    power = np.empty((2 * len(samples), samples.shape[1]))
    for c in range(len(samples)):
        x, acceleration, jerk = samples[c], power[2 * c], power[2 * c + 1]
        per_acceleration, per_jerk = 1 / mean_square[2 * c], 1 / mean_square[2 * c + 1]
        for t in range(len(x)):
            acceleration[t] = x[t] ** 2 * per_acceleration
        for t in range(len(x) - 1):
            jerk[t + 1] = (x[t + 1] - x[t]) ** 2 * per_jerk
        jerk[0] = jerk[1]  # So that nothing is carried from tick to tick.
    return power


class Departure:
    """Each signal's level in dB against the baseline, in the last second or since a change."""

    def __init__(self, signals: int) -> None:
        self._recent = np.zeros((signals, MEDIAN_TICKS))
        self._ticks = np.zeros(signals, np.int64)

    def restart(self, signals: slice = slice(None)) -> None:
        self._ticks[signals] = 0

    def push(self, power: Floats, onset: int = 0) -> list[float]:
        """Take a tick, from `onset` on."""
        levels: list[float] = _sustained(power, onset, self._recent, self._ticks).tolist()
        return levels


@kernel
def _sustained(power: Floats, onset: int, recent: Floats, ticks: NDArray[np.int64]) -> Floats:
    """The median tick, but no further out than the latest, so that a knock is over when it ends."""
    levels = np.empty(len(power))
    ordered = np.empty(MEDIAN_TICKS)
    for s in range(len(power)):
        latest = 10 * math.log10(power[s, onset:].mean())
        latest = min(max(latest, -FARTHEST_DB), FARTHEST_DB)
        recent[s, ticks[s] % MEDIAN_TICKS] = latest
        ticks[s] += 1
        n = min(ticks[s], MEDIAN_TICKS)
        for i in range(n):  # An insertion sort: numba takes seconds to compile its own.
            at = i
            while at and ordered[at - 1] > recent[s, i]:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = recent[s, i]
        median = (ordered[(n - 1) // 2] + ordered[n // 2]) / 2
        levels[s] = min(max(median, min(latest, 0.0)), max(latest, 0.0))
    return levels
