"""Polls one machine's daemon on its own thread, so that a hung daemon delays no other."""

import logging
import math
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from shaftwatch.config.identity import identify
from shaftwatch.config.paths import state_dir
from shaftwatch.daemon.plant.asking import Reply, Respondent
from shaftwatch.daemon.plant.ranking import is_silent
from shaftwatch.daemon.plant.sparkline import sparkline

log = logging.getLogger(__name__)

PERIOD = 2.0
TIMEOUT = 4.0
OUTDATED = 30.0
"""Seconds without a finished poll, as on a hung disk, after which the last answer is void."""
SEARCH_EVERY = 30.0
"""Seconds between two searches for a daemon that may have been started on other ports."""
TREND_EVERY, EMPTY_TREND_EVERY = 60.0, 6.0


@dataclass(frozen=True)
class Sighting:
    """The result of polling a machine: its status now, its sparkline and its last real answer."""

    status: Reply
    trend: dict[str, Any] | None = None
    last_answer: Reply | None = None
    answered_at: float | None = None
    """The Unix time of the last answer."""
    silent_since: float | None = None
    """When the daemon stopped answering, by the monotonic clock."""


class Poller:
    def __init__(self, path: Path) -> None:
        self._sighting: Sighting | None = None
        self._path = path
        self._search_at = self._trend_at = self._noted_at = -math.inf
        self._channel: str | None = None
        self._stopping = threading.Event()
        threading.Thread(target=self._run, name="poller", daemon=True).start()

    def reread(self) -> None:
        """Read the config again before the next poll."""
        self._search_at = -math.inf

    def present(self) -> Sighting | None:
        """The latest sighting, or None until the first answer or failure."""
        seen, due = self._sighting, self._noted_at + OUTDATED
        if seen and seen.silent_since is None and time.monotonic() > due:
            status = self._failure("the overview is held up in reading this machine's files")
            return replace(seen, status=status, silent_since=due)
        return seen

    def stop(self) -> None:
        self._stopping.set()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._look()
            except Exception as error:  # A bug must not leave a stale "OK" on the page.
                log.exception("asking for %s failed", self._path)
                self._note(self._failure(f"the overview has failed with {error!r}"), None)
                self._stopping.wait(SEARCH_EVERY)
            self._stopping.wait(PERIOD)

    def _failure(self, why: str) -> Reply:
        name = self._sighting.status["machine"] if self._sighting else self._path.stem
        return {"ok": False, "machine": name, "config": str(self._path), "error": why}

    def _look(self) -> None:
        if time.monotonic() >= self._search_at:
            self._search_at = time.monotonic() + SEARCH_EVERY
            self._respondent = Respondent(self._path)
        status = self._respondent.status(TIMEOUT)
        if status["ok"] and self._search_at > -math.inf:  # Unless `reread` was called meanwhile.
            self._search_at = time.monotonic() + SEARCH_EVERY
        # The status is shown at once with the old trend, since reading a new one may be slow.
        self._note(status, self._sighting.trend if self._sighting else None)
        self._note(status, self._trend(status))

    def _note(self, status: Reply, trend: dict[str, Any] | None) -> None:
        self._noted_at = time.monotonic()
        if not is_silent(status):
            self._sighting = Sighting(status, trend, status, time.time())
            return
        before = self._sighting or Sighting(status)
        since = before.silent_since or time.monotonic()
        self._sighting = Sighting(status, trend, before.last_answer, before.answered_at, since)

    def _trend(self, status: Reply) -> dict[str, Any] | None:
        assert self._sighting
        known, machine = self._sighting.last_answer or {}, self._respondent.machine
        channel = (known.get("incident") or known.get("advisory") or {}).get("channel")
        trend, age = self._sighting.trend, time.monotonic() - self._trend_at
        fresh = age < (TREND_EVERY if trend else EMPTY_TREND_EVERY) and channel == self._channel
        if fresh or not machine:
            return trend
        self._trend_at, self._channel = time.monotonic(), channel
        trend = sparkline(Path(status.get("state_dir") or state_dir(machine.config)), channel)
        return trend and trend | {"velocity_unit": identify(self._path).velocity_unit}
