"""The journal: every lasting event, numbered, in SQLite.

An event gets its `seq` by being committed and in no other way, so a disk that cannot be written
uses up no numbers. The last one is also noted in a second file, which outlives a damaged journal.
"""

import json
import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from shaftwatch.config.errors import StorageError
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.storage import files
from shaftwatch.daemon.storage.journal_file import (
    FORMAT,
    NAME,
    PAGE_BYTES,
    TABLES,
    DamagedError,
    NewerFormatError,
    explained,
    query,
    read_page,
)

SMALLEST_BUDGET = 200_000
"""The empty tables, the log and its index take about half of this."""
EVENTS_SHARE = 0.6
"""Of the budget. The rest is for the log and its index."""
PRUNE_STEP, PRUNE_STEPS = 20, 25
"""Events deleted at a time, and how often in one write, which an alarm may be waiting for."""
CHECKED_BYTES = 20_000_000
"""A larger file would slow the start if checked whole. Its damage shows when it is read."""
SKIP = 100_000
"""The note of the last `seq` is not synced. After a loss, skip more than it can lag by."""


class Journal:
    """The daemon's journal in `folder`. Any thread may use it, but only one process.

    It opens even on a disk that cannot be written: `append` then raises, and tries afresh each
    time. Only a newer format is refused at once.
    """

    def __init__(self, folder: Path, budget_bytes: int) -> None:
        self.path = folder / NAME
        self.budget_bytes = budget_bytes
        self.id: str | None = None
        """Tells this file from one that replaces it."""
        self.last_seq = 0
        self.loss: str | None = None
        """What was lost to damage, if anything was."""
        self._note = folder / "journal.seq"
        self._state: dict[str, str] = {}
        self._database: sqlite3.Connection | None = None
        self._damage: DamagedError | None = None
        self._inspected = self._over_budget = self._closed = False
        self._lock = threading.Lock()
        try:
            self.append([])
        except NewerFormatError:
            raise
        except StorageError:
            pass  # The next `append` says why.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed = True
        if self._lock.acquire(timeout=0.2):  # A hung disk must not hang the exit.
            self._disconnect()
            self._lock.release()

    @property
    def needs_upkeep(self) -> bool:
        """Whether `append` has work to do even with no events."""
        return self._database is None or self._damage is not None or self._over_budget

    def state(self, key: str) -> Any:
        """The value last committed under `key`, or None."""
        return json.loads(self._state.get(key, "null"))

    def read(self, since: int, through: int | None = None) -> list[Event]:
        """A page of the events with `since < seq <= through`."""
        reading = self.id
        try:
            return read_page(self.path, since, self.last_seq if through is None else through)
        except DamagedError as error:
            if reading == self.id:
                self._damage = error
            raise

    def append(
        self, events: Sequence[Event], state: Mapping[str, Any] | None = None
    ) -> list[Event]:
        """Commit events and state together, and return the events with their `seq`.

        Raises StorageError if the disk will not take them.
        """
        values = {key: json.dumps(value) for key, value in (state or {}).items()}
        with self._lock:
            if self._closed:
                raise StorageError(f"the journal {self.path} is closed")
            try:
                return self._write(events, values)
            except DamagedError as error:
                self._damage = error
                return self._write(events, values)

    def _write(self, events: Sequence[Event], values: dict[str, str]) -> list[Event]:
        try:
            with explained(self.path, "write"):
                if self._damage:
                    self._set_aside(self._damage)
                if not self._inspected:
                    self._inspect()
                self._database = self._database or self._connect()
                return self._commit(self._database, events, values)
        except BaseException:
            self._disconnect()  # This rolls back, too.
            raise

    def _commit(
        self, database: sqlite3.Connection, events: Sequence[Event], values: dict[str, str]
    ) -> list[Event]:
        numbered = [{**event, "seq": seq} for seq, event in enumerate(events, self.last_seq + 1)]
        last_seq = self.last_seq + len(numbered)
        database.execute("BEGIN IMMEDIATE")
        if database.execute("PRAGMA user_version").fetchone() == (0,):
            for table in TABLES:
                database.execute(table)
            database.execute("INSERT INTO journal VALUES (?, 0)", [secrets.token_hex(8)])
            database.execute(f"PRAGMA user_version = {FORMAT}")
            values = self._state | values
        # A commit that reported failure may have reached the disk. Nobody was told its numbers.
        database.execute("DELETE FROM events WHERE seq > ?", [self.last_seq])
        rows = [(event["seq"], json.dumps(event)) for event in numbered]
        database.executemany("INSERT INTO events VALUES (?, ?)", rows)
        database.executemany("REPLACE INTO state VALUES (?, ?)", values.items())
        database.execute("UPDATE journal SET last_seq = ?", [last_seq])
        (identity,) = database.execute("SELECT id FROM journal").fetchone()
        self._over_budget = self._prune(database, PRUNE_STEPS + len(numbered))
        database.execute("COMMIT")
        self.id, self.last_seq, self._state = identity, last_seq, self._state | values
        self._write_note()
        return numbered

    def _prune(self, database: sqlite3.Connection, steps: int) -> bool:
        """Delete the oldest events, never the new ones. Return whether more must go."""
        allowed = max(self.budget_bytes, SMALLEST_BUDGET) * EVENTS_SHARE / PAGE_BYTES
        used = "SELECT page_count - freelist_count FROM pragma_page_count, pragma_freelist_count"
        oldest = "SELECT seq FROM events WHERE seq <= ? ORDER BY seq LIMIT ?"
        delete = f"DELETE FROM events WHERE seq IN ({oldest})"
        for _ in range(steps):
            if database.execute(used).fetchone()[0] <= allowed:
                return False
            if not database.execute(delete, [self.last_seq, PRUNE_STEP]).rowcount:
                return False
        return True

    def _connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        database = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
        log_pages = min(1000, max(self.budget_bytes, SMALLEST_BUDGET) // 10 // PAGE_BYTES)
        try:
            if database.execute("PRAGMA page_count").fetchone() == (0,):
                # With no rollback file, a kill at this point leaves nothing for readers to undo.
                database.executescript(
                    f"PRAGMA journal_mode = OFF; PRAGMA page_size = {PAGE_BYTES};"
                    "PRAGMA auto_vacuum = FULL"
                )
            database.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                f"PRAGMA wal_autocheckpoint = {log_pages};"
                f"PRAGMA journal_size_limit = {log_pages * PAGE_BYTES}"
            )
        except sqlite3.Error:
            database.close()
            raise
        return database

    def _disconnect(self) -> None:
        if self._database:
            self._database.close()
            self._database = None

    def _inspect(self) -> None:
        """Take up where the file left off, before anything is written to it."""
        state = dict(query(self.path, "SELECT key, value FROM state"))
        self._state = {key: json.dumps(json.loads(value)) for key, value in state.items()}
        for identity, last_seq in query(self.path, "SELECT id, last_seq FROM journal"):
            self.id, self.last_seq = identity, last_seq
        if self.path.exists() and (size := self.path.stat().st_size):
            check = query(self.path, "PRAGMA quick_check(1)") if size < CHECKED_BYTES else []
            if check not in ([], [("ok",)]):
                raise DamagedError(f"the journal {self.path} is damaged (it fails SQLite's check)")
        if (noted := self._read_note()) > self.last_seq:
            self.loss = (
                f"events {self.last_seq + 1} to {noted} are missing from the journal {self.path}, "
                "which was cut short, replaced or removed; check the disk"
            )
            self.last_seq = noted + SKIP
        self._inspected = True

    def _set_aside(self, damage: DamagedError) -> None:
        place = files.place_aside(self.path.parent)
        self._disconnect()
        for suffix in ("-wal", "-shm", ""):
            files.set_aside(Path(f"{self.path}{suffix}"), place)
        # With no record at all, the clock in milliseconds is beyond any count of events.
        known = max(self.last_seq, self._read_note())
        self.last_seq = known + SKIP if known else time.time_ns() // 1_000_000
        self._write_note()
        self.loss = f"{damage}; it is kept in {place} and a new one begun; check the disk"
        self.id, self._damage, self._inspected = None, None, True

    def _read_note(self) -> int:
        try:
            return int(self._note.read_bytes()[:18])
        except (OSError, ValueError):
            return 0

    def _write_note(self) -> None:
        """In place and at a fixed length, which needs no free space and cannot tear."""
        with suppress(OSError):
            descriptor = os.open(self._note, os.O_WRONLY | os.O_CREAT, 0o644)
            with os.fdopen(descriptor, "wb") as note:
                note.write(b"%018d\n" % self.last_seq)
