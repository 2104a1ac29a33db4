"""A rank-order filter, which tells a level that lasts from a knock with little delay."""

from collections import deque
from typing import Self


class SustainedLevel:
    """The highest level that all the `latest` values reached, or `often` of the last `window`.

    The first follows a jump at once. The second stays up while a fault's level fluctuates.
    """

    def __init__(self, latest: int, often: int, window: int) -> None:
        self._often = often
        self._latest: deque[float] = deque(maxlen=latest)
        self._window: deque[float] = deque(maxlen=window)

    @classmethod
    def of_ticks(cls) -> Self:
        """A quarter-second burst touches three ticks, so even two of them are not `often`."""
        return cls(latest=2, often=7, window=16)

    @classmethod
    def of_frames(cls) -> Self:
        """Frames overlap: a knock touches two, and a quarter-second burst three."""
        return cls(latest=3, often=4, window=8)

    def push(self, value: float) -> float | None:
        """Take the next value, and give the lasting level once there are enough."""
        self._latest.append(value)
        self._window.append(value)
        if len(self._window) >= self._often:
            return max(min(self._latest), sorted(self._window)[-self._often])
        return min(self._latest) if len(self._latest) == self._latest.maxlen else None

    def clear(self) -> None:
        self._latest.clear()
        self._window.clear()
