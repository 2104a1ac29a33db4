"""Rare events: separate bursts beyond the limit, counted over minutes against their healthy rate.

A peak is measured against the peaks of the last few seconds, so that neither drift nor a load is a
burst. Each channel is watched as acceleration, in which a knock shows, and as velocity, in which
the half orders of a rub do.
"""

import math
from bisect import bisect
from collections import deque

import numpy as np

from shaftwatch.detectors.baseline.tolerances import PAST_LEARNED_DB, amplitude_ratio
from shaftwatch.detectors.extremes.gev import Gev
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.rank_filter import RankFilter
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

SIGNALS = ("acceleration", "velocity")
VELOCITY_HZ = 8.0
"""The integrator's corner. Below it the sensor's drift would take over."""
RECENT_TICKS = 2 * TICKS_PER_SECOND
PAUSE, LONGEST_BURST = 3.0, 6.0
"""Crossings with fewer seconds than this between them are one burst, for at most so long."""
WINDOWS = (120.0, 600.0)
"""The seconds over which bursts are counted."""
FIT_ERROR = 24.0
"""Three standard errors of a fitted high quantile, in its scale over the root of its count."""
OUTLIER = 5.0
"""A maximum that lies this many interquartile ranges out was a knock, and is not fitted.

The segments' own screen looks at acceleration, and so misses a thud that shows only in velocity.
"""


class Prominence:
    """How far each tick's peaks stand over those of the ticks before it."""

    def __init__(self, rate: float, channels: int) -> None:
        self._keep = math.exp(-2 * math.pi * VELOCITY_HZ / rate)
        self._velocities = np.zeros(channels)
        # The upper quartile, so that a slow shaft's impact in each turn is part of the usual.
        signals, rank = range(len(SIGNALS) * channels), RECENT_TICKS // 4 + 1
        self._filters = [RankFilter(rank, RECENT_TICKS) for _ in signals]
        self._usual: list[float | None] = [None for _ in signals]
        self._ticks = 0

    def restart(self) -> None:
        self._ticks = self._velocities[:] = 0

    def push(self, samples: Floats) -> list[float]:
        """A ratio for each signal of each channel, once there are enough ticks to go by."""
        ratios = []
        for s, peak in enumerate(_peaks(samples, self._keep, self._velocities).tolist()):
            usual, self._usual[s] = self._usual[s], self._filters[s].push(peak)
            ratios.append(peak / usual if usual else 0.0)
        self._ticks += 1
        return ratios if self._ticks > RECENT_TICKS else []


def burst_limits(ticks: Floats, quantile: float) -> Floats:
    """For each signal, the prominence that a healthy second stays under with this probability.

    `ticks` holds healthy prominences, shaped (ticks, signals).
    """
    signals = ticks.shape[1]
    count = len(ticks) // TICKS_PER_SECOND
    seconds = (
        ticks[: count * TICKS_PER_SECOND].reshape(count, TICKS_PER_SECOND, signals).max(axis=1)
    )
    if count < 3:
        return np.full(signals, np.inf)
    limits = []
    for maxima in seconds.T:
        low, high = np.quantile(maxima, [0.25, 0.75])
        fit = Gev.fit(maxima[maxima <= high + OUTLIER * (high - low)])
        limits.append(fit.quantile(quantile) + FIT_ERROR * fit.scale / math.sqrt(count))
    return np.maximum(limits, amplitude_ratio(PAST_LEARNED_DB))


def bursts_in(ticks: Floats, limits: Floats) -> list[int]:
    """The separate bursts of each signal, in prominences shaped (ticks, signals)."""
    counts = []
    for crossed in (ticks > limits).T:
        divider = _Divider()
        counts.append(sum(map(divider.begins, np.flatnonzero(crossed) / TICKS_PER_SECOND)))
    return counts


class _Divider:
    """Divides one signal's crossings into bursts."""

    def __init__(self) -> None:
        self._first = self._last = -math.inf

    def begins(self, t: float) -> bool:
        """Whether the crossing at this time begins a burst."""
        begins = bool(t - self._last >= PAUSE or t - self._first >= LONGEST_BURST)
        self._first, self._last = t if begins else self._first, t
        return begins


def bursts_needed(expected: float, chance: float, evidence: float = math.inf) -> int:
    """The least count that is reached with at most this chance, where `expected` is the mean.

    The count is Poisson. If its mean was itself found from a few bursts, `evidence` is their
    number, and the count is negative binomial.
    """
    spread = expected / evidence
    term = (1 + spread) ** -evidence if spread else math.exp(-expected)
    count, tail = 0, 1.0
    while tail > max(chance, 1e-12):
        tail -= term
        term *= (expected + count * spread) / (1 + spread) / (count + 1)
        count += 1
    return count


class BurstCount:
    """The bursts of one signal. Time is that in which it was judged."""

    def __init__(self, fitted_rate: float, seen: int, seconds: float, false_alarms: float) -> None:
        """Rates are per second. `seen` in `seconds` of learning counts if it is the higher."""
        self.healthy_rate = max(fitted_rate, seen / seconds)
        # The count is tested as each burst arrives, and that burst is one of them.
        chance = false_alarms / len(WINDOWS) / self.healthy_rate
        by_fit = (bursts_needed(fitted_rate * window, chance) for window in WINDOWS)
        as_seen = (bursts_needed(seen * window / seconds, chance, seen or 1) for window in WINDOWS)
        self._needed = [1 + max(counts) for counts in zip(by_fit, as_seen, strict=True)]
        self._begun: deque[float] = deque()
        self._divider = _Divider()

    def cross(self, t: float) -> None:
        if self._divider.begins(t):
            self._begun.append(t)

    def worst(self, t: float) -> tuple[int, int, float]:
        """The count, its limit and the window in seconds, for the window nearest its limit."""
        while self._begun and self._begun[0] <= t - WINDOWS[-1]:
            self._begun.popleft()
        counts = [len(self._begun) - bisect(self._begun, t - window) for window in WINDOWS]
        return max(zip(counts, self._needed, WINDOWS, strict=True), key=lambda c: c[0] / c[1])


@kernel
def _peaks(samples: Floats, keep: float, velocities: Floats) -> Floats:
    """The peak of each of `SIGNALS` in each channel. `velocities` is the integrators' state."""
    peaks = np.empty(2 * len(samples))
    for c in range(len(samples)):
        velocity, sharpest, fastest = velocities[c], 0.0, 0.0
        for x in samples[c]:
            velocity = keep * velocity + x
            sharpest, fastest = max(sharpest, abs(x)), max(fastest, abs(velocity))
        velocities[c], peaks[2 * c], peaks[2 * c + 1] = velocity, sharpest, fastest
    return peaks
