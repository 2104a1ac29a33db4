"""The journal: every lasting event, numbered, in SQLite.

An event gets its `seq` by being committed and in no other way, so a disk that cannot be written
uses up no numbers. The last one and the state are also noted in a second file.
"""

import json
import secrets
import sqlite3
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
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
from shaftwatch.daemon.storage.journal_note import Note, read_note, write_note

SMALLEST_BUDGET = 200_000
"""The least budget in bytes. The empty tables, the log and its index take about half of it."""
EVENTS_SHARE = 0.6
"""The events' share of the budget. The rest is for the write-ahead log and its index."""
PRUNE_STEP, PRUNE_STEPS = 20, 25
"""Events deleted in one step, and the most steps in a write, as an alarm may be waiting."""
CHECKED_BYTES = 20_000_000
"""The largest file that is checked at the start. Damage to a larger one shows on reading."""
SKIP = 100_000
"""Added to the last noted `seq` after a loss, since that note is not synced and may lag."""
LOSS = "loss"
"""The key under which a loss is kept, across restarts, until somebody has been told of it."""
SUFFIXES = ("-wal", "-shm", "")


class Journal:
    """The daemon's journal in `folder`. Any thread may use it, but only one process.

    It opens even on a disk that cannot be written: `append` then raises, and tries afresh each
    time. Only a newer format is refused at once.
    """

    def __init__(self, folder: Path, budget_bytes: int) -> None:
        self.path = folder / NAME
        self.budget_bytes = budget_bytes
        self.id: str | None = None
        """A random id, by which a subscriber notices that the journal was replaced."""
        self.last_seq = 0
        self.loss: str | None = None
        """What was lost to damage, if anything was."""
        self._state: dict[str, str] = {}
        self._database: sqlite3.Connection | None = None
        self._open_files: list[object] | None = None
        self._damage: DamagedError | None = None
        self._inspected = self._over_budget = self._closed = False
        self._lock = threading.Lock()
        try:
            self.append([])
        except NewerFormatError:
            raise
        except StorageError:  # The next `append` says why.
            if not (self._inspected or self._state or files.is_gone(self.path)):
                self._lose(f"the journal {self.path} cannot be read")
        self.loss = self.loss or self.state(LOSS)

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

    def take_loss(self) -> str | None:
        """Return `loss` and clear it. Once it is reported, commit None under `LOSS`."""
        if loss := self.loss:
            self.loss = None
        return loss

    def is_removed(self) -> bool:
        """Whether the open database's files were deleted or replaced, so commits would be lost."""
        opened = self._open_files
        with suppress(OSError):
            return opened is not None and opened != self._files() and opened is self._open_files
        return False

    def rewrite(self) -> None:
        """Copy a deleted journal back to its path, from the connection that is still open."""
        with self._lock, explained(self.path, "write"):
            if not (self._database and self.is_removed()):
                return
            with files.replacing(self.path) as draft:
                draft.unlink(missing_ok=True)
                with closing(sqlite3.connect(draft)) as copy:
                    copy.execute("PRAGMA journal_mode = OFF")
                    self._database.backup(copy)
                self._disconnect()
                if self.path.exists():
                    self._move_aside()
                for suffix in SUFFIXES:
                    Path(f"{self.path}{suffix}").unlink(missing_ok=True)
            self._write([], {})

    def read(self, since: int, through: int | None = None) -> list[Event]:
        """A page of the events with `since < seq <= through`."""
        reading = self.id
        if self.is_removed():
            raise StorageError(f"the journal {self.path} was removed, and is being written again")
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
                if not self._database:
                    self._database, values = self._connect(), self._state | values
                numbered = self._commit(self._database, events, values)
                with suppress(OSError):
                    self._open_files = self._open_files or self._files()
                return numbered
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
        files.make_folder(self.path.parent)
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

    def _files(self) -> list[object]:
        return [files.identity(Path(f"{self.path}{suffix}")) for suffix in SUFFIXES]

    def _disconnect(self) -> None:
        self._open_files = None
        if self._database:
            self._database.close()
            self._database = None

    def _inspect(self) -> None:
        """Load the last `seq` and the state, and check for damage, before the first write."""
        note = read_note(self.path.parent)
        self._state = note.state  # Unless the file turns out to have one as new.
        for identity, last_seq in query(self.path, "SELECT id, last_seq FROM journal"):
            self.id, self.last_seq = identity, last_seq
        state = query(self.path, "SELECT key, value FROM state")
        if state and (self.last_seq >= note.last_seq or not note.state):
            self._state = {key: json.dumps(json.loads(value)) for key, value in state}
        if self.path.exists() and (size := self.path.stat().st_size):
            check = query(self.path, "PRAGMA quick_check(1)") if size < CHECKED_BYTES else []
            if check not in ([], [("ok",)]):
                raise DamagedError(f"the journal {self.path} is damaged (it fails SQLite's check)")
        if note.last_seq > self.last_seq:
            self._lose(
                f"events {self.last_seq + 1} to {note.last_seq} are missing from the journal "
                f"{self.path}, which was cut short, replaced or removed"
            )
            self.last_seq = note.last_seq + SKIP
        self._inspected = True

    def _set_aside(self, damage: DamagedError) -> None:
        self._disconnect()
        place = self._move_aside()
        # With no record at all, the clock in milliseconds is beyond any count of events.
        known = max(self.last_seq, read_note(self.path.parent).last_seq)
        self.last_seq = known + SKIP if known else time.time_ns() // 1_000_000
        self._lose(f"{damage}; it is kept in {place} and a new one begun")
        self._write_note()
        self.id, self._damage, self._inspected = None, None, True

    def _move_aside(self) -> Path:
        place = files.place_aside(self.path.parent)
        for suffix in SUFFIXES:
            files.set_aside(Path(f"{self.path}{suffix}"), place)
        return place

    def _lose(self, what: str) -> None:
        known = "are kept" if self._state.keys() - {LOSS} else "are not known, and may be gone"
        self.loss = f"{what}. The alarms that stood {known}; check the disk"
        self._state = self._state | {LOSS: json.dumps(self.loss)}

    def _write_note(self) -> None:
        write_note(self.path.parent, Note(self.last_seq, self._state))
