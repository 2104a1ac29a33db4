"""What the methods that score one window of samples at a time have in common."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shaftwatch.detectors.methods.inputs import fitted, rows
from shaftwatch.detectors.tick import Floats

PIECE = 2**18
"""Samples scored at once, so that a long recording does not multiply in memory."""


class Scores(NamedTuple):
    """The windows that one `update` completed."""

    ends: NDArray[np.int64]
    """How many samples had been given since `fit` or `reset` when each window ended."""
    values: Floats
    """Shaped (windows, channels). The limit is at 1."""

    @property
    def novel(self) -> NDArray[np.bool_]:
        """Where a value is over the limit."""
        return self.values > 1


class Windowed(ABC):
    """Joins blocks into windows, so that scores do not depend on how the samples are split."""

    _offset: Floats | None = None
    _pending: Floats
    _windows: int

    def update(self, samples: ArrayLike) -> Scores:
        """Score every window that these samples complete, and keep the rest for the next call."""
        offset = fitted(self._offset)
        signal = rows(samples, len(offset))
        scores = [np.empty((0, len(offset)))]
        for at in range(0, signal.shape[1], PIECE):
            self._pending = np.hstack((self._pending, signal[:, at : at + PIECE] - offset))
            if self._pending.shape[1] >= self._length:
                scores.append(self._score(self._pending))
                self._pending = self._pending[:, len(scores[-1]) * self._hop :]
        values = np.concatenate(scores)
        first, self._windows = self._windows, self._windows + len(values)
        return Scores(self._length + self._hop * np.arange(first, self._windows), values)

    def reset(self) -> None:
        """Begin another recording. What was learned is kept."""
        self._pending = np.empty((len(fitted(self._offset)), 0))
        self._windows = 0

    def _begin(self, offset: Floats, length: int, hop: int) -> None:
        self._offset, self._length, self._hop = offset, length, hop
        self.reset()

    @abstractmethod
    def _score(self, signal: Floats) -> Floats:
        """The scores of all whole windows in these rows, shaped (windows, channels)."""
