"""The acquisition thread: from the configured source into the ring, whatever the device does.

One thread opens, reads and reopens the source. A driver can hang in any of those calls, so a
second thread watches for silence and keeps the ring's time moving through an outage.
"""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shaftwatch.acquisition.drivers import find_driver
from shaftwatch.acquisition.meters import LossMeter, RateMeter
from shaftwatch.acquisition.resample import Screen, unscreened
from shaftwatch.acquisition.ring import Ring
from shaftwatch.acquisition.source import Block, Source
from shaftwatch.acquisition.timeline import Timeline
from shaftwatch.config.errors import ShaftwatchError, SourceError
from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.config.schema import Config

log = logging.getLogger(__name__)

BEAT = 0.25
"""The watcher's period in seconds. It counts periods, so a paused process is not silence."""
SILENCE = 1.5
"""Seconds with no samples that are a fault."""
GIVE_UP = 5.0
"""Seconds with no samples before a source that gave some is reopened, or a new one is a fault."""
FIRST_BOOT, LAST_BOOT = 15.0, 120.0
"""Seconds that a source has for its first samples. Reopening resets many boards, so this doubles
from the one to the other, and a slow board is not reset for ever."""
OPENING = 15.0
"""Seconds that opening may take: a driver loads, a chassis is reserved."""
PROVEN = 1.0
"""Seconds of samples that end a fault of the source."""
FIRST_RETRY, LAST_RETRY = 0.25, 4.0
"""The wait before reopening doubles from the one to the other."""
READ_UNDER_WAY = 0.5
"""Seconds that the ring stays behind the clock in an outage, to leave room for the next block."""

OnTrouble = Callable[[str, str | None], None]


@dataclass(frozen=True, slots=True)
class FeedStats:
    source_rate: float | None
    """The rate that the source states, once it has been open."""
    real_rate: float | None
    """Its rate by this computer's clock, after a few seconds."""
    gaps: int
    lost_samples: int
    """The samples in the gaps, at `sample_rate`."""
    reconnects: int
    waiting: str | None
    """Why no samples flow: `opening`, `settling`, `silent`, `reconnecting` or `ended`."""


class Feed:
    """Fills `ring` with scaled samples at the config's `sample_rate`.

    `on_trouble(key, message)` is called from the feed's threads when a fault begins, and with
    `None` when it ends. It must not block. The key is `all` (no data), `rate` (over 1 % off),
    `loss` (lost or garbled frames) or the name of a channel that the hardware complains of.
    """

    def __init__(
        self, config: Config, ring: Ring, on_trouble: OnTrouble, screen: Screen = unscreened
    ) -> None:
        self.ended = False
        """True once a source that has an end has reached it, and all of it is in the ring."""
        self.waiting: str | None = "opening"
        """As in `FeedStats`."""
        self._config = config
        self._driver = find_driver(config)
        self._on_trouble = on_trouble
        self._scales = np.array([[channel.scale or 1.0] for channel in config.channels])
        self._stopping = threading.Event()
        self._reader = threading.Thread(target=self._read, name="acquisition", daemon=True)
        self._watcher = threading.Thread(target=self._watch, name="silence", daemon=True)
        # The lock guards all that follows. It is never held during a call to the device.
        self._lock = threading.RLock()
        self._timeline = Timeline(ring, config.sample_rate, screen)
        self._source: Source | None = None
        self._rate: RateMeter | None = None
        self._loss = LossMeter()
        self._troubles: set[str] = set()
        self._complaints: set[str] = set()
        self._reconnects = 0
        self._outage = False
        self._silence, self._timeout = 0.0, OPENING
        self._boot = FIRST_BOOT
        self._unsettled = 0  # Samples still to discard.
        self._flowed = 0.0  # Seconds of samples since the last outage.

    def start(self) -> None:
        self._reader.start()
        self._watcher.start()

    def stop(self) -> None:
        """Stop writing and reporting. A driver that hangs is abandoned."""
        with self._lock:
            self._stopping.set()
            self._timeline.flush()
        if self._reader.is_alive():
            self._reader.join(timeout=1)

    def stats(self) -> FeedStats:
        """The present counts and rates. It takes no lock, so it is safe to call from anywhere."""
        meter = self._rate
        return FeedStats(
            source_rate=meter.nominal if meter else None,
            real_rate=meter.rate if meter else None,
            gaps=self._timeline.gaps,
            lost_samples=self._timeline.lost,
            reconnects=self._reconnects,
            waiting=self.waiting,
        )

    def _read(self) -> None:
        delay = FIRST_RETRY
        while not self._stopping.is_set():
            try:
                with self._driver(self._config) as source:
                    self._stream(source)
                return
            except Exception as error:
                if self._flowed > LAST_RETRY:
                    delay = FIRST_RETRY
                self._fail(error)
            self._stopping.wait(delay)
            delay = min(2 * delay, LAST_RETRY)

    def _stream(self, source: Source) -> None:
        with self._lock:
            self._reconnects += self._rate is not None
            self._source, self._rate = source, RateMeter(source.rate)
            self._rate.off = "rate" in self._troubles  # Reopening does not mend a clock.
            self._unsettled = round(source.settling * source.rate)
            self._silence, self._timeout = 0.0, GIVE_UP
        begun = False
        while not self._stopping.is_set():
            try:
                block = source.read()
            except EOFError:
                with self._lock:
                    self._timeline.flush()
                    self.ended, self.waiting = True, "ended"
                return
            with self._lock:
                if self._stopping.is_set():
                    return
                if block.samples.shape[1] or block.lost:
                    begun = True
                    self._accept(block, source, self._rate)
                elif self._silence >= (GIVE_UP if begun else self._boot):
                    self._boot = self._boot if begun else min(2 * self._boot, LAST_BOOT)
                    raise SourceError(self._describe_silence())

    def _accept(self, block: Block, source: Source, meter: RateMeter) -> None:
        now, count = time.monotonic(), block.samples.shape[1]
        lost = 0 if self._outage else block.lost  # An outage is measured by the clock.
        if self._outage:
            self._timeline.skip_to(now - count / source.rate)
        unsettled = min(self._unsettled, count)
        self._unsettled -= unsettled
        if lost or unsettled:
            self._timeline.skip((lost + unsettled) / source.rate)
        if unsettled < count:
            samples = block.samples[:, unsettled:]
            self._timeline.write(samples if source.scaled else samples * self._scales, source.rate)
        self._timeline.mark(now)
        self._outage, self._silence, self._timeout = False, 0.0, SILENCE
        self._flowed += count / source.rate
        self.waiting = "settling" if self._unsettled else None
        meter.add(block.lost + count, now)
        self._loss.add(lost / source.rate, now)
        self._review(block, source, meter)

    def _review(self, block: Block, source: Source, meter: RateMeter) -> None:
        if self._flowed >= PROVEN:
            self._report(WHOLE_MACHINE, None)
        if source.nominal and meter.rate:
            self._report("rate", _describe_rate(meter.nominal, meter.rate) if meter.off else None)
        self._report("loss", _describe_loss(self._loss, source) if self._loss.flaky else None)
        if not self._unsettled:
            for name in {*self._complaints, *block.troubles}:
                self._report(name, block.troubles.get(name))
            self._complaints = set(block.troubles)

    def _fail(self, error: Exception) -> None:
        message = str(error)
        if not isinstance(error, ShaftwatchError):
            message = f"The source failed unexpectedly with {error!r}; it will be reopened."
            if WHOLE_MACHINE not in self._troubles:
                log.error("the source failed", exc_info=error)
        with self._lock:
            self._source = None
            self._begin_outage("reconnecting", message)

    def _watch(self) -> None:
        while not self._stopping.wait(BEAT):
            with self._lock:
                if self.ended or self._stopping.is_set():
                    return
                self._silence += BEAT
                if self._silence > self._timeout and not self._outage:
                    self._begin_outage("silent", self._describe_silence())
                if self._outage:
                    self._timeline.skip_to(time.monotonic() - READ_UNDER_WAY)

    def _begin_outage(self, waiting: str, message: str) -> None:
        self._outage, self._flowed, self.waiting = True, 0.0, waiting
        self._report(WHOLE_MACHINE, message)

    def _describe_silence(self) -> str:
        if self._source is None:
            return f"The source has not opened in {OPENING:g} s; its driver may have hung."
        expected = f"Expected {self._source.rate:g} samples a second"
        return f"{expected}, but {self._source.explain_silence()}."

    def _report(self, key: str, message: str | None) -> None:
        if (message is not None) == (key in self._troubles) or self._stopping.is_set():
            return
        self._troubles ^= {key}
        try:
            self._on_trouble(key, message)
        except Exception:
            log.exception("could not report the trouble %r", key)


def _describe_rate(nominal: float, real: float) -> str:
    causes = "its clock is off" + (", or the link is too slow for it" if real < nominal else "")
    return (
        f"Expected {nominal:g} samples a second from the board, but {real:.0f} come "
        f"({real / nominal - 1:+.1%}): {causes}; put `rate: {real:.0f}` under `source`."
    )


def _describe_loss(loss: LossMeter, source: Source) -> str:
    return (
        f"Expected an unbroken stream, but {loss.seconds * source.rate:.0f} samples were lost or "
        f"garbled within a minute; {source.loss_advice}."
    )
