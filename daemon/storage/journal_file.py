"""The journal's file: its format, and reading it without the right to write."""

import json
import os
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from shaftwatch.config.errors import StorageError
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.storage.files import cause

NAME = "journal.sqlite"
FORMAT = 1
TABLES = (
    "CREATE TABLE events (seq INTEGER PRIMARY KEY, event TEXT NOT NULL)",
    "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE journal (id TEXT NOT NULL, last_seq INTEGER NOT NULL)",
)
PAGE_BYTES = 4096
LOG_HEADER_BYTES = 32
LOG_BEGINNINGS = tuple(
    struct.pack(">III", magic, 3007000, PAGE_BYTES) for magic in (0x377F0682, 0x377F0683)
)
"""SQLite's magic number in either byte order, the log's version, and the page size."""
LARGEST_SEQ = 2**63 - 1
PAGE = 500
"""Events in one read. A reader holds nothing open between reads, however slow it is."""
ATTEMPTS = 5
"""Tries of a read, which can collide with the daemon's start or stop."""


class DamagedError(StorageError):
    """A database that is not as it was written."""


class NewerFormatError(StorageError):
    """A journal that a later release wrote."""


def is_damage(error: Exception) -> bool:
    """Whether an error in using a database lies in what the file holds, and not in the disk."""
    # SQLITE_ERROR is a missing table, and an error without a code comes from a garbled row.
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    damage = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
    return code in damage and not isinstance(error, OSError)


@contextmanager
def explained(path: Path, action: str) -> Iterator[None]:
    """Turn the errors of SQLite and of the disk into ours."""
    try:
        yield
    except (sqlite3.Error, OSError, json.JSONDecodeError, UnicodeDecodeError) as error:
        if is_damage(error):
            raise DamagedError(f"the journal {path} is damaged ({str(error)[:80]})") from error
        raise StorageError(
            f"cannot {action} the journal {path} ({cause(error)}); "
            "check the disk's free space and the folder's permissions"
        ) from error


def query(path: Path, statement: str, *parameters: object) -> list[Any]:
    """The rows of a query; none where there is no journal yet. Nothing on the disk changes."""
    with explained(path, "read"):
        for _ in range(ATTEMPTS - 1):
            before = _signs_of_writing(path)
            try:
                rows = _query(path, statement, parameters)
            except sqlite3.Error:
                continue
            if _signs_of_writing(path) == before:
                return rows
        return _query(path, statement, parameters)


def uri(path: PurePath) -> str:
    """A `file:` URI with no host. SQLite refuses the host that `as_uri` gives a Windows share."""
    name = path.as_posix()
    return "file://" + quote(os.fsencode(name if name.startswith("/") else f"/{name}"), safe="/:")


def _signs_of_writing(path: Path) -> tuple[int, bool] | None:
    """The file's time and whether its write-ahead log holds anything; None with no file."""
    try:
        changed = path.stat().st_mtime_ns
    except (FileNotFoundError, NotADirectoryError):
        return None
    try:
        with Path(f"{path}-wal").open("rb") as log:
            start = log.read(LOG_HEADER_BYTES + 1)
    except FileNotFoundError:
        return changed, False
    # A kill can leave a log that is only a header, and a power cut one that is rubbish. A writer
    # ignores both, but a reader that may not mend them retries for ten seconds and then fails.
    return changed, len(start) > LOG_HEADER_BYTES and start.startswith(LOG_BEGINNINGS)


def _query(path: Path, statement: str, parameters: tuple[object, ...]) -> list[Any]:
    signs = _signs_of_writing(path)
    if signs is None:
        return []
    # Left to itself, SQLite would make a log and its index: a reader either may not, or would
    # leave files that the daemon's user cannot write.
    if not signs[1]:
        options = "immutable=1"
    elif Path(f"{path}-shm").exists():
        options = "mode=ro&readonly_shm=1"
    else:
        options = "mode=ro"
    with closing(sqlite3.connect(f"{uri(path.absolute())}?{options}", uri=True)) as database:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise NewerFormatError(
                f"the journal {path} has format {version}, and this release knows format "
                f"{FORMAT}; upgrade shaftwatch, or move the file away"
            )
        return database.execute(statement, parameters).fetchall() if version else []


def read_page(path: Path, since: int, through: int = LARGEST_SEQ) -> list[Event]:
    """The first events with `since < seq <= through`."""
    statement = "SELECT seq, event FROM events WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?"
    rows = query(path, statement, min(since, LARGEST_SEQ), through, PAGE)
    with explained(path, "read"):
        events = {seq: json.loads(text) for seq, text in rows}
    for seq, event in events.items():
        if not (isinstance(event, dict) and event.get("seq") == seq and "kind" in event):
            raise DamagedError(f"the journal {path} is damaged (event {seq} is garbled)")
    return list(events.values())


def read_events(folder: Path, since: int = 0) -> Iterator[Event]:
    """Every event after `since`, oldest first, whether the daemon runs or not."""
    while page := read_page(folder / NAME, since):
        yield from page
        since = page[-1]["seq"]


def read_state(folder: Path, key: str) -> Any:
    """The value that the daemon last committed under `key`, or None."""
    rows = query(folder / NAME, "SELECT value FROM state WHERE key = ?", key)
    with explained(folder / NAME, "read"):
        return json.loads(rows[0][0]) if rows else None


def first_seq(folder: Path) -> int:
    """The `seq` of the oldest event that is still kept, or 0."""
    rows = query(folder / NAME, "SELECT seq FROM events ORDER BY seq LIMIT 1")
    return int(rows[0][0]) if rows else 0


def last_event(path: Path) -> Event | None:
    with suppress(StorageError):
        for (seq,) in query(path, "SELECT seq FROM events ORDER BY seq DESC LIMIT 1"):
            return read_page(path, seq - 1)[0]
    return None


def has_learned(path: Path) -> bool:
    """Whether the journal has an event of a complete baseline being learned or loaded."""
    statement = "SELECT 1 FROM events WHERE event LIKE ? OR event LIKE ? LIMIT 1"
    patterns = (f'%"kind": "baseline"%"state": "{state}"%' for state in ("learned", "loaded"))
    with suppress(StorageError):
        return bool(query(path, statement, *patterns))
    return False
