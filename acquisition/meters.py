"""Measuring a stream as it arrives: its real rate, and how much of it is lost."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

RATE_TOLERANCE = 0.01
JITTER = 0.05
"""The error in seconds that bursts and scheduling add to the arrival times of samples."""
SHORTEST, LONGEST = 3.0, 60.0
"""The rate is measured over at least and at most so many seconds."""
PARTS, FEWEST_SLOPES = 8, 5
"""The window is cut into parts, and the rate is the median of the slopes between them."""

LOSS_WINDOW = 60.0
"""Seconds without a loss after which a link counts as sound again."""
LOSS_GAPS, LOSS_SECONDS = 3, 0.25
"""The number of gaps within the window, or their total seconds, that make a fault."""


class RateMeter:
    """Measures a source's real rate in Hz, as the median slope of its count against the clock."""

    def __init__(self, nominal: float) -> None:
        self.nominal = nominal
        self.rate: float | None = None
        self.off = False
        """Whether the rate is surely more than 1 % from the nominal one."""
        self._count = 0
        self._arrivals: deque[tuple[float, int]] = deque()
        self._measured = -np.inf

    def add(self, count: int, now: float) -> None:
        """Note that `count` more samples had been taken by `now`."""
        self._count += count
        self._arrivals.append((now, self._count))
        while now - self._arrivals[0][0] > LONGEST:
            self._arrivals.popleft()
        span = now - self._arrivals[0][0]
        if span < SHORTEST or len(self._arrivals) < PARTS or now - self._measured < 1:
            return
        self._measured = now
        slopes = self._slopes()
        if len(slopes) < FEWEST_SLOPES:
            return
        self.rate = float(np.median(slopes))
        error = abs(self.rate / self.nominal - 1)
        if self.off:
            self.off = error > 0.9 * RATE_TOLERANCE
        elif error > RATE_TOLERANCE + JITTER / span:
            # A wrong rate shows throughout the window, and a pause in only a part of it.
            errors = (slopes / self.nominal - 1) * np.sign(self.rate - self.nominal)
            self.off = bool(np.count_nonzero(errors < RATE_TOLERANCE) <= 1)

    def _slopes(self) -> NDArray[np.float64]:
        """The rate over several stretches of the window."""
        # Samples can arrive late but never early, so the promptest arrival in each part of the
        # window is the truest.
        times, counts = np.array(self._arrivals).T
        lateness = times - counts / (self.rate or self.nominal)
        part = np.minimum((times - times[0]) * PARTS // (times[-1] - times[0]), PARTS - 1)
        parts = np.split(np.arange(len(times)), np.flatnonzero(np.diff(part)) + 1)
        promptest = [indices[lateness[indices].argmin()] for indices in parts]
        times, counts = times[promptest], counts[promptest]
        return np.asarray((counts[2:] - counts[:-2]) / (times[2:] - times[:-2]))


class LossMeter:
    """Counts recent gaps, to tell an unreliable link from a single glitch."""

    def __init__(self) -> None:
        self.flaky = False
        self.recent: deque[tuple[float, float]] = deque(maxlen=LOSS_GAPS)
        """The time and length in seconds of the latest gaps in the window."""

    def add(self, lost_seconds: float, now: float) -> None:
        if lost_seconds:
            self.recent.append((now, lost_seconds))
        while self.recent and now - self.recent[0][0] > LOSS_WINDOW:
            self.recent.popleft()
        serious = len(self.recent) == LOSS_GAPS or self.seconds >= LOSS_SECONDS
        self.flaky = serious or (self.flaky and bool(self.recent))

    @property
    def seconds(self) -> float:
        return sum(length for _, length in self.recent)
