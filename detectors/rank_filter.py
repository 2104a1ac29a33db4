"""Rank-order filters: the one way in which detectors tell a level that lasts from a knock."""

from bisect import bisect_left, insort
from collections import deque


class RankFilter:
    """The `rank`-th highest of the last `window` values, which must not be NaN.

    A knock that lifts fewer than `rank` of them does not show in it.
    """

    def __init__(self, rank: int, window: int) -> None:
        self._rank, self._window = rank, window
        self._by_age: deque[float] = deque()
        self._by_size: list[float] = []

    def push(self, value: float) -> float | None:
        """Take the next value, and give the filter's output; None until there are `rank` values."""
        self._by_age.append(value)
        insort(self._by_size, value)
        if len(self._by_age) > self._window:
            del self._by_size[bisect_left(self._by_size, self._by_age.popleft())]
        return self._by_size[-self._rank] if len(self._by_size) >= self._rank else None

    def clear(self) -> None:
        self._by_age.clear()
        self._by_size.clear()


class SustainedLevel:
    """The higher of two rank filters: one follows a jump, and one a level that fluctuates.

    A quarter-second burst touches three ticks, or three frames since those overlap. Two such bursts
    do not show in the slower filter of ticks, and one does not show in that of frames.
    """

    def __init__(self, of_frames: bool = False) -> None:
        self._quick = RankFilter(3, 3) if of_frames else RankFilter(2, 2)
        self._slow = RankFilter(4, 8) if of_frames else RankFilter(7, 16)

    def push(self, value: float) -> float | None:
        quick, slow = self._quick.push(value), self._slow.push(value)
        return slow if slow and quick is not None and slow > quick else quick

    def clear(self) -> None:
        self._quick.clear()
        self._slow.clear()
