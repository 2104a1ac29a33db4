"""A fault's size in dB, as a running median, so that a knock does not pass for a worsening."""

from collections import deque
from collections.abc import Mapping
from statistics import median

WINDOW, FEWEST = 11, 3
"""The seconds of the median, and the fewest that are believed, since one alone may read high."""
SETTLING = 5
"""A sudden fault takes these seconds to fill a frame of the indicators, and show in full."""


class Size:
    def __init__(self) -> None:
        self._seconds: deque[Mapping[str, float]] = deque(maxlen=WINDOW)

    def __len__(self) -> int:
        return len(self._seconds)

    def add(self, change_db: Mapping[str, float]) -> None:
        """Take each channel's distance from the baseline, once a second."""
        self._seconds.append(dict(change_db))

    def restart(self) -> None:
        self._seconds.clear()

    @property
    def settled(self) -> bool:
        return len(self._seconds) >= SETTLING

    @property
    def latest(self) -> float:
        """The size over the `FEWEST` seconds, which lags least."""
        return self.worst(FEWEST)[1]

    def worst(self, seconds: int = WINDOW) -> tuple[str, float]:
        """The channel that has moved most over the latest seconds, and how far."""
        latest = list(self._seconds)[-seconds:]
        sizes = {name: median(s[name] for s in latest if name in s) for name in latest[-1]}
        channel = max(sizes, key=sizes.__getitem__)
        return channel, round(float(sizes[channel]), 1)
