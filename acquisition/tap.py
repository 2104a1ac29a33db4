"""Live samples for a command that wants them without the daemon."""

import time
from collections.abc import Callable
from typing import Self

from shaftwatch.acquisition.feed import FIRST_BOOT, Feed
from shaftwatch.acquisition.resample import Screen, unscreened
from shaftwatch.acquisition.ring import Ring
from shaftwatch.config.errors import SourceError
from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.config.schema import Config

RING_SECONDS = 30
POLL = 0.1
WAITING = {
    "settling": "Waiting for the IEPE sensors to settle.",
    "silent": "No samples so far; waiting in case the device is still starting.",
}


class Tap:
    """A running feed and its ring. Entering waits for the first sample, or raises `SourceError`.

    `say` is given a sentence whenever the user would want to know what is going on.
    """

    start: int
    """The position of the first sample."""

    def __init__(
        self, config: Config, say: Callable[[str], None], screen: Screen = unscreened
    ) -> None:
        self.ring = Ring(len(config.channels), round(RING_SECONDS * config.sample_rate))
        self.feed = Feed(config, self.ring, self._note, screen)
        self.troubles: dict[str, str] = {}
        """The feed's fault messages by key, including those that have ended."""
        self._say = say
        self._flowing = False

    def __enter__(self) -> Self:
        self.feed.start()
        try:
            self.start = self._await_samples()
        except BaseException:
            self.feed.stop()
            raise
        self._flowing = True
        return self

    def __exit__(self, *exception: object) -> None:
        self.feed.stop()

    def _await_samples(self) -> int:
        told, booted_by = set(), time.monotonic() + FIRST_BOOT
        while True:
            ended = self.feed.ended
            if first := self.ring.read(0, 1, POLL):
                self.troubles.pop(WHOLE_MACHINE, None)
                return first.start
            trouble, waiting = self.troubles.get(WHOLE_MACHINE), self.feed.waiting
            may_come = waiting != "reconnecting" and time.monotonic() < booted_by
            if ended or (trouble and not may_come):
                raise SourceError(trouble or "the source ended with no samples")
            if waiting in WAITING and waiting not in told:
                told.add(waiting)
                self._say(WAITING[waiting])

    def _note(self, key: str, message: str | None) -> None:
        if message:
            self.troubles[key] = message
        if self._flowing:
            subject = "the source" if key == WHOLE_MACHINE else key
            self._say(message or f"The trouble with {subject} is over.")
