"""Levels, margins and indicators over time, in SQLite.

Every second goes into each of five tables, whose rows hold the maxima of 1 s up to an hour, and
into the three of the `summaries`. All keep the same number of rows, so the coarser one is, the
further back it reaches. Only the daily summaries may keep more.
"""

import json
import math
import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from shaftwatch.config.errors import StorageError
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.storage import files, summaries
from shaftwatch.daemon.storage.folder import FORMAT, check_format
from shaftwatch.daemon.storage.journal_file import DamagedError, is_damage
from shaftwatch.daemon.storage.summaries import Found, Summary

NAME = "trends.sqlite"
STEPS = (1, 10, 60, 600, 3600)
"""The seconds that a row stands for, in each table."""
FIELDS = ("state", "speed_rpm", "channels", "margins")
INDICATOR = ("value", "expected", "unit")
BATCH = 30
"""Seconds written at a time, to spare a memory card. A crash loses no more."""
BACKLOG = 3600
"""Seconds held for a disk that is out."""
SMALLEST_BUDGET = 200_000
DATA_SHARE = 0.8
"""The rows' share of the budget. The rest is for a batch, and SQLite's rollback file."""
PRUNE_ROWS = 10
SHARES = {f"every_{step}": 1 for step in STEPS} | {
    summaries.table_of(step): 10 if step == "day" else 1 for step in summaries.STEPS
}
"""Each table's share of the rows. A variable-speed drive takes some twenty daily rows a day."""

Point = dict[str, Any]
Row = tuple[float, Point]


class Trends:
    """The store of trends. Any thread may add and read; flushing `writes` does the writing."""

    def __init__(
        self,
        state: Path,
        budget_bytes: int,
        on_trouble: files.OnTrouble,
        on_set_aside: Callable[[str], None],
    ) -> None:
        self.path = state / NAME
        self.budget_bytes = budget_bytes
        self.writes = files.Writes(self.path, on_trouble)
        self._on_set_aside = on_set_aside
        self._unwritten: deque[tuple[Row, Summary]] = deque(maxlen=BACKLOG)
        self._lock = threading.Lock()
        self.end_batch()

    def add(self, unix_time: float, trend: Event, judged: bool = False, in_g: bool = True) -> None:
        """Queue a `trend` event for the next batch. It never waits for the disk."""
        point = {name: trend.get(name) for name in FIELDS}
        if indicators := trend.get("indicators"):
            point["indicators"] = _each(indicators, _packed)
        summary = Summary.of_second(unix_time, point, judged, in_g)
        with self._lock:
            self._unwritten.append(((unix_time, point), summary))
        if len(self._unwritten) >= BATCH:
            self.end_batch()

    def end_batch(self) -> None:
        """Have the next flush write all that has been added."""
        self.writes.add("batch", self._write)

    def read(self, start: float, stop: float, points: int = 1000) -> list[Point]:
        """At most `points` points between two Unix times, oldest first.

        A point is like a `trend` event: `state`, `speed_rpm`, `channels`, `margins` and
        `indicators`. Each figure is the greatest in the `seconds` from its `time` on. Raises
        StorageError.
        """
        with self._lock:
            rows = [row for row, _ in self._unwritten if start <= row[0] <= stop]
        step, stored = self._read(start, stop, points)
        if not (rows := stored + rows):
            return []
        times = [time // step * step for time, _ in rows]
        first, span = min(times), max(times) + step - min(times)
        width = step * math.ceil(span / step / max(points, 1))
        merged = _thinned(rows, width, first)
        return [{"time": time, "seconds": width, **_whole(merged[time])} for time in sorted(merged)]

    def _read(self, start: float, stop: float, points: int) -> tuple[int, list[Row]]:
        """The step and rows of the finest table that covers the range in few enough rows."""
        if self.path not in files.listed(self.path.parent):
            return STEPS[0], []
        with _opened(self.path) as database:
            if not _version(database):
                return STEPS[0], []
            for step in STEPS:
                within = f"FROM every_{step} WHERE time > ? AND time <= ?", (start - step, stop)
                enough = 10 * points  # The next table has at least a tenth as many.
                counted = f"SELECT count(*) FROM (SELECT 1 {within[0]} LIMIT {enough + 1})"
                (count,) = database.execute(counted, within[1]).fetchone()
                if count <= enough and _reaches(database, step, start):
                    break
            rows = database.execute(f"SELECT time, point {within[0]} ORDER BY time", within[1])
            return step, [(time, json.loads(point)) for time, point in rows]

    def _write(self) -> None:
        with self._lock:
            batch = list(self._unwritten)
        files.make_folder(self.path.parent)
        try:
            self._commit(batch)
        except DamagedError as error:
            place = files.place_aside(self.path.parent)
            files.set_aside(self.path, place)
            self._on_set_aside(f"The trends are damaged ({error}); they are kept in {place}.")
            self._commit(batch)
        written = {id(row) for row in batch}
        with self._lock:
            while self._unwritten and id(self._unwritten[0]) in written:
                self._unwritten.popleft()

    def _commit(self, batch: list[tuple[Row, Summary]]) -> None:
        with _opened(self.path) as database:
            database.execute("PRAGMA auto_vacuum = FULL")
            database.execute("BEGIN IMMEDIATE")
            if not _version(database):
                for step in STEPS:
                    database.execute(f"CREATE TABLE every_{step} (time INTEGER UNIQUE, point TEXT)")
            check_format(self.path, _version(database))
            database.execute(f"PRAGMA user_version = {FORMAT}")
            summaries.write(database, [summary for _, summary in batch])
            for step in STEPS:
                for time, point in _thinned((row for row, _ in batch), step).items():
                    _merge(database, step, time, point)
            _prune(database, max(self.budget_bytes, SMALLEST_BUDGET) * DATA_SHARE)
            database.execute("COMMIT")


def read_summaries(state: Path, start: float, stop: float, step: str | None = None) -> Found:
    """The summaries between two Unix times, whether the daemon runs or not. Raises StorageError."""
    path = state / NAME
    try:
        if path in files.listed(state):
            with _opened(path) as database:
                if version := _version(database):
                    check_format(path, version)
                    return summaries.read(database, start, stop, step)
    except (OSError, StorageError) as error:
        why = error if isinstance(error, StorageError) else files.cause(error)
        raise StorageError(f"cannot read the trends in {path} ({why})") from error
    return Found(step or "day", True, [])


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            yield database
    except (sqlite3.Error, ValueError, TypeError) as error:
        raise (DamagedError if is_damage(error) else StorageError)(str(error)[:80]) from error


def _version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _reaches(database: sqlite3.Connection, step: int, time: float) -> bool:
    """Whether a table has lost no row since `time`. Rows are numbered from 1 as they come."""
    first = database.execute(f"SELECT rowid, time FROM every_{step} ORDER BY rowid").fetchone()
    return first is None or first[0] == 1 or first[1] <= time


def _merge(database: sqlite3.Connection, step: int, time: float, point: Point) -> None:
    for (stored,) in database.execute(f"SELECT point FROM every_{step} WHERE time = ?", [time]):
        point = _greater(json.loads(stored), point)
    database.execute(
        f"INSERT INTO every_{step} VALUES (?, ?) "
        "ON CONFLICT (time) DO UPDATE SET point = excluded.point",
        [time, json.dumps(point, separators=(",", ":"))],
    )


def _prune(database: sqlite3.Connection, allowed: float) -> None:
    """Delete the oldest rows of the table that is longest for its share, until the file fits.

    The oldest are those that were written first, whatever the clock said.
    """

    def length(table: str) -> int:
        ends = f"(SELECT max(rowid) FROM {table}) - (SELECT min(rowid) FROM {table})"
        return int(database.execute(f"SELECT {ends}").fetchone()[0] or 0)

    used = (
        "SELECT (page_count - freelist_count) * page_size "
        "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    )
    while database.execute(used).fetchone()[0] > allowed:
        lengths = {name: n / SHARES[name] for name in SHARES if (n := length(name)) >= PRUNE_ROWS}
        if not lengths:
            return
        table = max(lengths, key=lambda name: lengths[name])
        oldest = f"(SELECT min(rowid) FROM {table})"
        database.execute(f"DELETE FROM {table} WHERE rowid < {oldest} + {PRUNE_ROWS}")


def _each(indicators: dict[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    return {
        channel: {name: new for name, one in named.items() if (new := change(one))}
        for channel, named in indicators.items()
    }


def _packed(indicator: dict[str, Any]) -> list[Any] | None:
    """An indicator as it is stored, `[value, expected, unit]`, or None if it has no value."""
    figures = (indicator[part] for part in INDICATOR[:2])
    value, expected = (None if x is None else float(f"{x:.4g}") for x in figures)
    return None if value is None else [value, expected, indicator["unit"]]


def _whole(point: Point) -> Point:
    """The point with its indicators unpacked. The points of earlier releases have none."""
    if not (packed := point.get("indicators")):
        return point
    return point | {"indicators": _each(packed, lambda one: dict(zip(INDICATOR, one, strict=True)))}


def _thinned(rows: Iterable[Row], width: int, origin: float = 0) -> dict[float, Point]:
    merged: dict[float, Point] = {}
    for time, point in rows:
        slot = origin + (time - origin) // width * width
        merged[slot] = _greater(merged.get(slot), point)
    return merged


def _greater(earlier: Any, later: Any) -> Any:
    """Merge two points: numbers by their maximum, and texts by keeping the later one."""
    if isinstance(earlier, dict) and isinstance(later, dict):
        merged = earlier | {key: _greater(earlier.get(key), value) for key, value in later.items()}
        for key in later:
            if (size := key.removesuffix("_phase")) != key and not isinstance(
                later[key], dict | list
            ):
                # A phase belongs to the amplitude that was kept.
                merged[key] = (later if merged.get(size) == later.get(size) else earlier).get(key)
        return merged
    if isinstance(earlier, list) and isinstance(later, list):
        # Two packed indicators. The expected value stays with the value that it was expected of.
        return earlier if earlier[2] == later[2] and earlier[0] > later[0] else later
    if isinstance(earlier, int | float) and isinstance(later, int | float):
        return max(earlier, later)
    return earlier if later is None else later
