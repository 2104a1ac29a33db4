"""The ring buffer between the one thread that acquires and everything that reads.

A sample's position is its count since the run began, lost samples included, so position is time.
The lock is held only while samples are copied: a reader can neither stall the writer nor see a
half-written block.
"""

import threading
from dataclasses import dataclass

import numpy as np

from shaftwatch.acquisition.source import Samples


@dataclass(slots=True)
class Chunk:
    """Samples with no gap among them."""

    start: int
    samples: Samples
    lost: int
    """Samples between the previous chunk and this one that the reader will never see."""


class Ring:
    """The latest `capacity` samples of every channel."""

    def __init__(self, channels: int, capacity: int, start: int = 0) -> None:
        self.capacity = capacity
        self.head = start
        """The position that the next sample will have."""
        self._samples = np.zeros((channels, capacity))
        self._present = np.zeros(capacity, dtype=bool)
        self._unbroken_from = start
        self._lock = threading.Lock()
        self._changed = threading.Condition(self._lock)

    def write(self, samples: Samples) -> None:
        count = samples.shape[1]
        with self._lock:
            self.head += count
            kept = samples[:, -self.capacity :]
            for slots, part in self._spans(self.head - kept.shape[1], self.head):
                self._samples[:, slots] = kept[:, part]
                self._present[slots] = True
            self._changed.notify_all()

    def skip(self, count: int) -> None:
        """Note a gap of `count` samples."""
        with self._lock:
            self.head = self._unbroken_from = self.head + count
            for slots, _ in self._spans(self.head - min(count, self.capacity), self.head):
                self._present[slots] = False

    def copy(self, start: int, stop: int) -> Samples:
        """The samples from `start` to `stop`, with NaN for those that the ring does not hold."""
        samples = np.full((len(self._samples), stop - start), np.nan)
        with self._lock:
            first = max(start, self.head - self.capacity)
            held = samples[:, first - start :]
            for slots, part in self._spans(first, min(stop, self.head)):
                held[:, part] = np.where(self._present[slots], self._samples[:, slots], np.nan)
        return samples

    def read(self, position: int, count: int, timeout: float = 0) -> Chunk | None:
        """The first `count` unbroken samples from `position` on, or None if they are not there.

        A reader keeps its own position, which is where its last chunk ended.
        """
        with self._lock:
            if timeout and self._find(position, count) is None:
                self._changed.wait_for(lambda: self._find(position, count) is not None, timeout)
            start = self._find(position, count)
            if start is None:
                return None
            first = start % self.capacity
            samples = self._samples[:, first : first + count].copy()
            if (wrapped := first + count - self.capacity) > 0:
                samples = np.hstack((samples, self._samples[:, :wrapped]))
        return Chunk(start, samples, start - position)

    def _find(self, position: int, count: int) -> int | None:
        start = max(position, self.head - self.capacity)
        while start + count <= self.head:
            if start >= self._unbroken_from:
                return start
            for slots, part in reversed(self._spans(start, start + count)):
                present = self._present[slots]
                if not present.all():
                    start += part.start + int(np.flatnonzero(~present)[-1]) + 1
                    break
            else:
                return start
        return None

    def _spans(self, start: int, stop: int) -> list[tuple[slice, slice]]:
        """Pairs of slices for a range of positions: into the ring, and into a flat array."""
        count, first = max(stop - start, 0), start % self.capacity
        straight = min(count, self.capacity - first)
        spans = [(slice(first, first + straight), slice(0, straight))]
        if straight < count:
            spans.append((slice(0, count - straight), slice(straight, count)))
        return spans
