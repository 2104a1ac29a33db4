"""The queue that commits events to the journal before they are published.

An event waits for its commit, but not for a disk that has failed or hung. It then goes out with no
`seq`, and stays in a backlog to be written later. So that a client can recognise it when it is,
every journalled event also has the `boot` id of this run and a `serial`.
"""

import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from shaftwatch.config.errors import StorageError
from shaftwatch.daemon.bus.wire import portable
from shaftwatch.daemon.events import FLEETING, Event
from shaftwatch.daemon.storage.journal import Journal

BACKLOG = 2000
"""Events kept in memory for a disk that is out: a few MB, and weeks of an ordinary rig."""
COMMIT_TIMEOUT = 2.0
"""Seconds that an event waits for its commit. Memory cards do pause for a second."""
HUNG = 10.0
"""Seconds after which a write counts as a fault."""
RETRY = 1.0
RECOVERY = 3.0
"""Seconds without a failure that end the fault. A nearly full disk takes a write now and then."""


@dataclass
class _Entry:
    event: Event
    waiting: bool
    """Whether it has yet to be committed."""


class Outbox:
    """Queues events, and commits them in batches on a thread of its own.

    It calls `wake` whenever `due` may have something new.
    """

    def __init__(self, journal: Journal, wake: Callable[[], None]) -> None:
        self.boot = secrets.token_hex(8)
        self.boot_seq = journal.last_seq
        self.thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._journal, self._wake = journal, wake
        self._changed = threading.Condition()
        self._unsent: deque[_Entry] = deque()
        self._unwritten: deque[_Entry] = deque()
        self._state: dict[str, Any] = {}
        self._queued = self._serial = 0
        self._seq, self._journal_id = journal.last_seq, journal.id
        self._writing_since = math.inf
        self._failing = self._stopping = False
        self._failure: tuple[str | None, float] = (None, -math.inf)

    def put(self, events: Sequence[Event], state: Mapping[str, Any] | None) -> None:
        copies, values = portable(list(events)), portable(state or {})
        with self._changed:
            if self._stopping:
                return  # It could not be journalled, so the next run would never clear its alarm.
            for event in copies:
                entry = _Entry(event, waiting=event["kind"] not in FLEETING)
                self._unsent.append(entry)
                if entry.waiting:
                    self._queued += 1
                    event.update(boot=self.boot, serial=self._queued)
                    self._unwritten.append(entry)
            self._state.update(values)
            if self._unwritten or self._state:
                self._changed.notify_all()
        self._wake()

    def due(self, *, everything: bool = False) -> list[Event]:
        """Take the events that are to be sent now, in order."""
        events = []
        with self._changed:
            hurry = everything or self._failing or self._writing_for() > COMMIT_TIMEOUT
            while self._unsent and (hurry or not self._unsent[0].waiting):
                entry = self._unsent.popleft()
                events.append(_unjournalled(entry) if entry.waiting else entry.event)
                if entry.waiting:
                    self._serial = entry.event["serial"]
            while len(self._unwritten) > BACKLOG and self._is_sent(self._unwritten[0]):
                self._unwritten.popleft()
        return events

    def progress(self) -> dict[str, Any]:
        """The latest `seq` and `serial`, with the ids of the journal and of this run."""
        with self._changed:
            run = {"boot": self.boot, "serial": self._serial}
            return {"seq": self._seq, "journal": self._journal_id, **run}

    def page(self, since: int) -> dict[str, Any]:
        """The events after `since`. The last page ends with the backlog."""
        with self._changed:
            progress = self.progress()
            backlog = [_unjournalled(entry) for entry in self._unwritten if self._is_sent(entry)]
        events = self._journal.read(since, progress["seq"]) if since < progress["seq"] else []
        more = bool(events) and events[-1]["seq"] < progress["seq"]
        return {**progress, "events": events if more else events + backlog, "more": more}

    def trouble(self) -> str | None:
        """What is wrong with the disk at present."""
        now = time.monotonic()
        failure, failed = self._failure
        if self._failing or now < failed + RECOVERY:
            return failure
        if self._writing_for() > HUNG:
            return f"a write to the journal {self._journal.path} does not return; check the disk"
        return None

    def settle(self, timeout: float) -> None:
        """Wait until what is queued by now is committed, or cannot be."""

        def is_committed() -> bool:
            return not self._unwritten or self._unwritten[0].event["serial"] > last

        with self._changed:
            last = self._queued
            self._changed.wait_for(lambda: self._failing or is_committed(), timeout)

    def stop(self, timeout: float) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self.thread.join(timeout)

    def _is_sent(self, entry: _Entry) -> bool:
        return bool(entry.event["serial"] <= self._serial)

    def _writing_for(self) -> float:
        return time.monotonic() - self._writing_since

    def _has_work(self) -> bool:
        return bool(self._unwritten or self._state or self._journal.needs_upkeep)

    def _run(self) -> None:
        last_round = False
        while not last_round:
            with self._changed:
                self._changed.wait_for(
                    lambda: self._stopping or (self._has_work() and not self._failing), RETRY
                )
                last_round = self._stopping
                if not self._has_work():
                    continue
                entries, state, self._state = list(self._unwritten), self._state, {}
                self._writing_since = time.monotonic()
            self._write(entries, state)
            self._wake()

    def _write(self, entries: list[_Entry], state: dict[str, Any]) -> None:
        try:
            numbered = self._journal.append([entry.event for entry in entries], state)
        except StorageError as error:
            with self._changed:
                self._state = state | self._state
                self._failure = (str(error), time.monotonic())
                self._finish(failing=True)
            return
        with self._changed:
            for entry, event in zip(entries, numbered, strict=True):
                entry.event, entry.waiting = event, False
                self._serial = max(self._serial, event["serial"])
            while self._unwritten and not self._unwritten[0].waiting:
                self._unwritten.popleft()
            self._seq, self._journal_id = self._journal.last_seq, self._journal.id
            self._finish(failing=False)

    def _finish(self, *, failing: bool) -> None:
        self._failing, self._writing_since = failing, math.inf
        self._changed.notify_all()


def _unjournalled(entry: _Entry) -> Event:
    return {**entry.event, "journalled": False}
