"""A worker takes ticks to one detector, and its findings back."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.detectors.base import Detector, SteadyDetector
from shaftwatch.detectors.baseline.comparison import Compared
from shaftwatch.detectors.findings import Finding
from shaftwatch.detectors.tick import TICKS_PER_SECOND

log = logging.getLogger(__name__)

BACKLOG_TICKS = 60 * TICKS_PER_SECOND
"""A worker that falls further behind than this is lapped, and sees a gap."""
HUNG = 30.0
"""Seconds on one tick after which a worker is given up. Compiling a kernel takes fewer."""

Models = Mapping[str, Any]
Deliver = Callable[["Worker", TickContext, Sequence[Finding]], None]


class Worker:
    """Works on the caller's thread, as a replay needs."""

    def __init__(self, detector: Detector[Any], deliver: Deliver) -> None:
        self.detector = detector
        self.name = detector.name
        self.position: int | None = None
        """Its cursor: where the last tick that it took ended."""
        self.lost = 0
        """The samples that passed it by because it was too slow."""
        self._deliver = deliver
        self._is_fitted = isinstance(detector, SteadyDetector)

    def submit(self, context: TickContext, models: Models) -> None:
        if findings := self._judge(context.tick, models):
            self._deliver(self, context, findings)

    def view(self) -> dict[str, Any] | None:
        return self.detector.view()

    def failure(self) -> str | None:
        """What became of it, if it works no more."""
        return None

    def stop(self) -> None:
        """Take no more ticks."""

    def _judge(self, tick: Compared, models: Models) -> Sequence[Finding]:
        if tick.joined and tick.start != self.position:
            self.lost += 0 if self.position is None else tick.start - self.position
            tick = replace(tick, joined=False)
        if self._is_fitted and (model := models.get(self.name)) is not self.detector.model:
            self.detector.use(model)
        findings = self.detector.update(tick)
        self.position = tick.stop
        return findings


class ThreadWorker(Worker):
    """Works on a thread of its own, so that a slow detector holds up nothing else."""

    def __init__(self, detector: Detector[Any], deliver: Deliver) -> None:
        super().__init__(detector, deliver)
        self._backlog: deque[tuple[TickContext, Models]] = deque(maxlen=BACKLOG_TICKS)
        self._called = threading.Event()
        self._in_use = threading.Lock()
        self._busy_since: float | None = None
        self._crash: Exception | None = None
        self._stopped = False
        threading.Thread(target=self._run, name=self.name, daemon=True).start()

    def submit(self, context: TickContext, models: Models) -> None:
        self._backlog.append((context, models))
        self._called.set()

    def view(self) -> dict[str, Any] | None:
        if not self._in_use.acquire(timeout=0.5):
            return None
        try:
            return self.detector.view()
        finally:
            self._in_use.release()

    def failure(self) -> str | None:
        if self._crash:
            return f"crashed with {self._crash!r}"
        since = self._busy_since
        return f"hung for {HUNG:.0f} s" if since and time.monotonic() > since + HUNG else None

    def stop(self) -> None:
        self._stopped = True
        self._called.set()

    def _run(self) -> None:
        try:
            while self._called.wait() and not self._stopped:
                self._called.clear()
                while self._backlog and not self._stopped:
                    self._work(*self._backlog.popleft())
        except Exception as error:
            log.exception("the %s detector crashed", self.name)
            self._crash = error

    def _work(self, context: TickContext, models: Models) -> None:
        self._busy_since = time.monotonic()
        with self._in_use:
            findings = self._judge(context.tick, models)
        self._busy_since = None
        if findings:
            self._deliver(self, context, findings)
