"""The power martingale on a frame's features, with the paper's kernel and Mahalanobis strangeness.

It departs from the paper in two ways, so as to last for months. The present frame is granted some
slack before it is ranked, so that the martingale falls under healthy drift. And it never sinks
below 1, as in a CUSUM, so that it reacts as quickly after a month as after a minute.
"""

import math

import numpy as np

from shaftwatch.detectors.baseline.excess import SLACK_DB
from shaftwatch.detectors.frontend.frames import FRAMES_PER_SECOND
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats

EPSILON = 0.4
LEAST_P = 0.01
"""No frame earns more than one with this p-value, so the threshold takes three seconds to reach."""
WINDOW = 128 * FRAMES_PER_SECOND
YOUNG = 10 * FRAMES_PER_SECOND
"""No bets are made on a new window's first frames, in which the running averages settle."""
LEAST_WIDTH_DB = 1.0
"""The kernel's width is the window's deviation, or this if that is more."""
RIDGE = 0.01
"""Keeps the covariance invertible where a feature never leaves its floor."""
HEADROOM = 1.5
"""log M stops at this many times its threshold, so that it falls soon after a repair."""


class FrameMartingale:
    """Bets that each frame of one channel is stranger than those in its window."""

    def __init__(self, healthy: Floats, log_threshold: float) -> None:
        """The window begins with `healthy`, the features of some frames, and holds `WINDOW`."""
        self.log_martingale, self.climb = 0.0, 0
        """`climb` counts the frames since the martingale was last 1."""
        self._most = HEADROOM * log_threshold
        self._window = np.zeros((WINDOW, healthy.shape[1]))
        self._seen = len(healthy)
        self._window[: self._seen] = healthy

    def bet(self, features: Floats, plain: bool) -> None:
        """`plain` says that no feature is past its slack, which spares ranking it."""
        if plain and not self.climb:
            return  # Its p-value is 1, which cannot take log M below its floor of 0.
        p = 1.0 if plain else p_value(features - SLACK_DB, self._window[: self._seen])
        earned = math.log(EPSILON) + (EPSILON - 1) * math.log(max(p, LEAST_P))  # Equation 3.
        self.log_martingale = min(max(self.log_martingale + earned, 0.0), self._most)
        self.climb = self.climb + 1 if self.log_martingale else 0

    def fill(self, features: Floats, plain: bool) -> None:
        """Bet against a fixed window. Until that is full, plainly healthy frames join it."""
        self.bet(features, plain)
        if plain and not self.climb and self._seen < WINDOW:
            self._window[self._seen] = features
            self._seen += 1

    def slide(self, features: Floats, plain: bool) -> None:
        """Bet against a sliding window. The frame joins it unless the martingale is rising."""
        if self._seen >= YOUNG:
            self.bet(features, plain)
        if not self.climb:
            self._window[self._seen % WINDOW] = features
            self._seen += 1

    def restart(self) -> None:
        """Begin a new window, as after a change."""
        self.log_martingale, self.climb, self._seen = 0.0, 0, 0

    def pause(self) -> None:
        self.log_martingale, self.climb = 0.0, 0


@kernel
def p_value(point: Floats, window: Floats) -> float:
    """Equation 4: the share of the window that is as strange as the point, which counts itself."""
    count, size = window.shape
    # Equations 7 and 8. Only a feature above its mean is strange; the kernel is 1 at the mean.
    away = np.empty((count + 1, size))
    for f in range(size):
        total = squares = 0.0
        for value in window[:, f]:
            total += value
            squares += value * value
        mean = total / count
        variance = max(squares / count - mean * mean, LEAST_WIDTH_DB**2)
        for n in range(count + 1):
            over = (window[n, f] if n < count else point[f]) - mean
            away[n, f] = 1 - math.exp(-over * over / (2 * variance)) if over > 1e-9 else 0.0

    # Equation 10. Whitening one feature after another leaves the Mahalanobis distance.
    strangeness = np.zeros(count + 1)
    for f in range(size):
        variance = RIDGE
        for n in range(count):
            variance += away[n, f] ** 2 / count
        for later in range(f + 1, size):
            shared = 0.0
            for n in range(count):
                shared += away[n, f] * away[n, later] / (count * variance)
            for n in range(count + 1):
                away[n, later] -= shared * away[n, f]
        for n in range(count + 1):
            strangeness[n] += away[n, f] ** 2 / variance
    stranger = 0
    for value in strangeness:
        stranger += value >= strangeness[count]
    return float(stranger / (count + 1))
