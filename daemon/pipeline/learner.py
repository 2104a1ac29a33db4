"""Gathers the healthy signal of one steady speed."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.monitoring import SHORTEST_LEARNING
from shaftwatch.daemon.pipeline.baseline import Baseline
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

LAG_TICKS = 10
"""A tick is learned only when this many more have passed with no stop, fault or alarm."""
STRETCH_TICKS = 8 * TICKS_PER_SECOND
MOST_SECONDS = 290.0
"""Of a longer learning period only this much is kept, spread evenly."""
FIRST_SECONDS = 24.0
"""These are kept whole, for the first provisional baselines."""


class Learner:
    def __init__(self, rate: float, earlier: Baseline | None = None) -> None:
        self.rate = rate
        self._stretches = list(earlier.healthy.stretches) if earlier else []
        self._closed = earlier.seconds if earlier else 0.0
        self._waiting: deque[Floats] = deque()
        self._open: list[Floats] = []
        self._next_fit = max(SHORTEST_LEARNING, 2 * self._closed)

    @property
    def seconds(self) -> float:
        """The running that has been learned. A scrap of less than a second does not count."""
        ticks = len(self._open) if len(self._open) >= TICKS_PER_SECOND else 0
        return self._closed + ticks / TICKS_PER_SECOND

    def add(self, samples: Floats, period: float) -> None:
        """Take the next tick of a learning period that lasts `period` seconds in all."""
        self._waiting.append(samples)
        if len(self._waiting) > LAG_TICKS:
            self._open.append(self._waiting.popleft())
        if len(self._open) == STRETCH_TICKS:
            self._close(period)

    def interrupt(self, period: float) -> None:
        """Drop the latest ticks, in which whatever ended the steady running may have begun."""
        self._waiting.clear()
        self._close(period)

    def due(self, period: float) -> Healthy | None:
        """The signal so far, when a fit is due: at the end, and each time that it has doubled."""
        if self.seconds < min(self._next_fit, period):
            return None
        self._next_fit = 2 * self.seconds
        stretches = (*self._stretches, *self._open_stretch())
        return Healthy(self.rate, stretches, provisional=self.seconds < period)

    def _open_stretch(self) -> list[NDArray[np.float32]]:
        long_enough = len(self._open) >= TICKS_PER_SECOND
        return [np.hstack(self._open, dtype=np.float32)] if long_enough else []

    def _close(self, period: float) -> None:
        self._closed = self.seconds
        share = (MOST_SECONDS - FIRST_SECONDS) / (max(period, MOST_SECONDS) - FIRST_SECONDS)
        allowed = FIRST_SECONDS + share * max(self._closed - FIRST_SECONDS, 0)
        if self._open and Healthy(self.rate, tuple(self._stretches)).seconds < allowed:
            self._stretches += self._open_stretch()
        self._open.clear()
