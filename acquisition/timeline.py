"""Keeps the ring's position equal to time, through resampling, losses and outages."""

import time

from shaftwatch.acquisition.resample import Resampler, Screen, unscreened
from shaftwatch.acquisition.ring import Ring
from shaftwatch.acquisition.source import Samples


class Timeline:
    """Writes a source's samples and gaps to the ring, at the ring's rate. It has no lock."""

    def __init__(self, ring: Ring, rate: float, screen: Screen = unscreened) -> None:
        self.gaps = 0
        self.lost = 0
        """The samples in those gaps, at the ring's rate."""
        self._ring = ring
        self._rate, self._screen = rate, screen
        self._origin = ring.head
        self._seconds = 0.0
        self._resampler: Resampler | None = None
        self._in_gap = False
        self._arrival = time.monotonic()

    def write(self, samples: Samples, rate: float) -> None:
        """Add samples. Their rate may change only after a gap."""
        self._resampler = self._resampler or Resampler(rate, self._rate, len(samples), self._screen)
        self._seconds += samples.shape[1] / rate
        self._in_gap = False
        self._ring.write(self._resampler.process(samples))

    def skip(self, seconds: float) -> None:
        """Add a gap. However short, it is a sample long, so that nothing is joined across it."""
        self.flush()
        self._seconds += seconds
        behind = self._origin + round(self._seconds * self._rate) - self._ring.head
        count = max(behind, 0 if self._in_gap else 1)
        self._ring.skip(count)
        self.lost += count
        self.gaps += not self._in_gap
        self._in_gap = True

    def mark(self, moment: float) -> None:
        """Note that what has been added so far ends at `moment` on the monotonic clock."""
        self._arrival = moment

    def skip_to(self, moment: float) -> None:
        """Add a gap for the time from the last mark until `moment`."""
        moment = max(moment, self._arrival)
        self.skip(moment - self._arrival)
        self.mark(moment)

    def flush(self) -> None:
        """Write what the resampler still holds."""
        if self._resampler:
            self._ring.write(self._resampler.flush())
            self._resampler = None
