"""A series of any length in a bounded number of buckets."""

from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class Buckets(Generic[T]):
    """Values by time, from 0. When there would be over `most` buckets, they double in width."""

    def __init__(self, most: int, merge: Callable[[T, T], T], width: float) -> None:
        self.width = width
        self._most, self._merge = most, merge
        self._held: dict[int, T] = {}

    def add(self, t: float, value: T) -> None:
        while t >= self._most * self.width:
            narrow, self._held, self.width = self._held, {}, 2 * self.width
            for index, held in narrow.items():
                self._put(index // 2, held)
        self._put(int(t // self.width), value)

    def series(self) -> tuple[list[float], list[T | None]]:
        """The middle of each bucket from the first to the last, and what it holds."""
        indices = range(min(self._held, default=0), max(self._held, default=-1) + 1)
        return [(i + 0.5) * self.width for i in indices], [self._held.get(i) for i in indices]

    def _put(self, index: int, value: T) -> None:
        self._held[index] = self._merge(self._held[index], value) if index in self._held else value
