"""The source's feed and the ring that it fills, read a tick at a time."""

import time

from shaftwatch.acquisition.feed import GIVE_UP, Feed
from shaftwatch.acquisition.ring import Chunk, Ring
from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.config.schema import Config
from shaftwatch.config.storage import RING_SECONDS
from shaftwatch.daemon.service.faults import Faults
from shaftwatch.detectors.frontend.health.screen import Screen
from shaftwatch.detectors.tick import tick_length

IDLE = 1.0
"""Seconds without a tick after which a feed that is waiting leaves the machine not judged."""
WAITING = {
    "opening": "the source is being opened",
    "settling": "the sensors are settling",
    "silent": "the source is silent",
    "reconnecting": "the source is being reopened",
    "ended": "the recording has ended",
}
ENDED = (
    "The recording has ended, so there is no more signal; `loop: true` under `source` repeats it."
)


class Intake:
    """Reads ticks from a feed. `t` is the seconds of signal before it, as after a reload."""

    def __init__(self, config: Config, faults: Faults, t: float = 0.0) -> None:
        self._rate, self._faults = config.sample_rate, faults
        self._position = self._first = round(t * self._rate)
        self._tick = tick_length(self._rate)
        self.ring = Ring(len(config.channels), round(RING_SECONDS * self._rate), self._position)
        self.feed = Feed(config, self.ring, self._report, Screen(config))
        self.ended = False
        """Whether the source has ended, and all of it has been read."""
        self.reached = self._position
        """The position before which there is nothing left to read."""
        self._flowing, self._read_at = False, time.monotonic()

    @property
    def t(self) -> float:
        """The seconds of signal so far, gaps included."""
        return self.ring.head / self._rate

    @property
    def oldest(self) -> int:
        """The position at which the ring's signal begins."""
        return max(self._first, self.ring.head - self.ring.capacity)

    def read(self, timeout: float) -> Chunk | None:
        ended, head = self.feed.ended, self.ring.head
        if chunk := self.ring.read(self._position, self._tick, timeout):
            self._position, self._read_at = chunk.start + self._tick, time.monotonic()
            if not self._flowing:
                self._first, self._flowing = chunk.start, True
        elif ended and not self.ended:
            self.ended = True
            self._report(WHOLE_MACHINE, ENDED)
        self.reached = self._position if chunk else head
        return chunk

    def why_idle(self) -> str | None:
        """Why no ticks come. The pause between two bursts of a board is no reason."""
        waiting, pause = self.feed.waiting, time.monotonic() - self._read_at
        if waiting:
            return WAITING[waiting] if pause > IDLE else None
        return "waiting for unbroken data" if pause > GIVE_UP else None

    def switch(self, config: Config) -> None:
        """Go on with another source of the same channels, after a gap."""
        self.feed.stop()
        self.ring.skip(1)
        self.feed, self.ended = Feed(config, self.ring, self._report, Screen(config)), False

    def _report(self, key: str, message: str | None) -> None:
        self._faults.report("source", key, message)
