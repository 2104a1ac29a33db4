"""The long-term trends: a summary of each minute, hour and day, kept apart by speed.

A row of the `every_N` tables holds maxima, so it cannot tell how long the machine ran, or at which
speed a level was measured. A summary counts its seconds, and holds the indicators of steady running
in one narrow class of speed. Its tables are in the same file, and `trends` writes and prunes them.
"""

import json
import math
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple, Self

from pydantic_core import from_json

STEPS = {"minute": 60, "hour": 3600, "day": 86_400}
"""The seconds in each step. Hours and days follow the local time, as a report's dates do."""
SPEED_CLASS = 1.03
"""The ratio of the highest to the lowest speed that may share a row."""
NOT_STEADY, NO_SPEED, EARLIER_RELEASE = -1000, -1001, -1002
"""The speed classes of the rows that have no one speed."""
LEVELS = ("rms", "velocity", "x1", "x2", "peak", "crest", "kurtosis")
"""The levels of a `trend` that are kept. An indicator of the same name replaces a level."""
MOST_STEPS, MOST_ROWS = 1500, 4000
"""A period that has more in one table is read from the next coarser one."""
COLUMNS = "time, speed, first, last, watched, running, judged, low, high, figures"
_MARKS = ", ".join("?" * len(COLUMNS.split(",")))


class Figure(NamedTuple):
    """One indicator over some seconds. Sums, unlike means, can be merged without drifting."""

    unit: str
    highest: float
    seconds: int
    """0 if only the highest value is known."""
    total: float
    expected_seconds: int
    expected_total: float

    def merged(self, later: "Figure") -> "Figure":
        if later.unit != self.unit:
            return later
        return Figure(
            self.unit,
            max(self.highest, later.highest),
            self.seconds + later.seconds,
            self.total + later.total,
            self.expected_seconds + later.expected_seconds,
            self.expected_total + later.expected_total,
        )


Figures = dict[tuple[str, str], Figure]
"""By channel and indicator."""


@dataclass
class Summary:
    time: int
    """The Unix time at which its minute, hour or day begins."""
    speed: int
    """Its speed class: the logarithm of the rpm to the base `SPEED_CLASS`, rounded down."""
    first: float
    last: float
    """The Unix times of its first and its last second."""
    watched: int = 0
    running: int = 0
    judged: int = 0
    """Seconds of signal: all of them, those in which the machine turned, and those judged."""
    low: float | None = None
    high: float | None = None
    """The range of its speed in rpm. An earlier release kept only the highest."""
    figures: Figures = field(default_factory=dict)

    @classmethod
    def of_second(cls, time: float, trend: Mapping[str, Any], judged: bool, in_g: bool) -> Self:
        """Summarise a `trend` event whose indicators are packed as `[value, expected, unit]`."""
        state, rpm = trend["state"], trend["speed_rpm"] or None
        if state != "steady":
            return cls(int(time), NOT_STEADY, time, time, 1, int(state != "stopped"))
        speed = math.floor(math.log(rpm, SPEED_CLASS)) if rpm else NO_SPEED
        figures = {
            key: Figure(unit, value, 1, value, int(expected is not None), expected or 0)
            for key, (value, expected, unit) in _measured(trend, in_g).items()
        }
        return cls(int(time), speed, time, time, 1, 1, int(judged), rpm, rpm, figures)

    def take(self, later: "Summary") -> None:
        """Merge another summary into this one."""
        self.first, self.last = min(self.first, later.first), max(self.last, later.last)
        self.watched += later.watched
        self.running += later.running
        self.judged += later.judged
        self.low = min(filter(None, (self.low, later.low)), default=None)
        self.high = max(filter(None, (self.high, later.high)), default=None)
        for key, figure in later.figures.items():
            known = self.figures.get(key)
            self.figures[key] = known.merged(figure) if known else figure


class Found(NamedTuple):
    step: str
    whole: bool
    """False if the period begins before the oldest row that this step's table has kept."""
    summaries: list[Summary]
    """Oldest first."""


def table_of(step: str) -> str:
    return f"by_speed_{STEPS[step]}"


def write(database: sqlite3.Connection, summaries: list[Summary]) -> None:
    """Add these seconds to each table, within the caller's transaction."""
    _make_tables(database, "main")
    for step in STEPS:
        table, same = table_of(step), "WHERE time = ? AND speed = ?"
        summaries = _grouped(summaries, step)
        for new in summaries:
            found = f"SELECT {COLUMNS} FROM {table} {same}"
            if stored := database.execute(found, (new.time, new.speed)).fetchone():
                (merged := _parsed(stored)).take(new)
                # A row keeps its number, by which the oldest are found.
                changed = f"UPDATE {table} SET ({COLUMNS}) = ({_MARKS}) {same}"
                database.execute(changed, (*_row(merged), new.time, new.speed))
            else:
                database.execute(f"INSERT INTO {table} VALUES ({_MARKS})", _row(new))


def read(database: sqlite3.Connection, start: float, stop: float, step: str | None) -> Found:
    """A period's summaries. With no `step`, from the finest table that covers it in few rows."""
    _make_tables(database, "temp")  # The daemon may not have run since an upgrade.
    limits = start - 2 * STEPS["day"], stop, start, stop
    for chosen in [step] if step else STEPS:
        table = table_of(chosen)
        within = f"FROM {table} WHERE time BETWEEN ? AND ? AND last >= ? AND first <= ?"
        some = f"SELECT time {within} LIMIT {MOST_ROWS + 1}"
        counted = f"SELECT count(*), ifnull(max(time) - min(time), 0) FROM ({some})"
        rows, span = database.execute(counted, limits).fetchone()
        oldest = database.execute(f"SELECT rowid, time FROM {table} ORDER BY rowid").fetchone()
        whole = oldest is None or oldest[0] == 1 or oldest[1] + STEPS[chosen] <= start
        if whole and rows <= MOST_ROWS and span < MOST_STEPS * STEPS[chosen]:
            break
    # All are fetched before any is parsed, since the daemon cannot write during the query.
    stored = database.execute(f"SELECT {COLUMNS} {within} ORDER BY time", limits).fetchall()
    return Found(chosen, whole, [_parsed(row) for row in stored])


def _make_tables(database: sqlite3.Connection, schema: str) -> None:
    """Create the tables if they are missing, and fill them from an earlier release's maxima."""
    named = "SELECT 1 FROM sqlite_master WHERE name = ?"
    if database.execute(named, [table_of("day")]).fetchone():
        return
    minutes, hours = (dict(_earlier(database, STEPS[step])) for step in ("minute", "hour"))
    days = dict(enumerate(_grouped(hours.values(), "day"), min(hours, default=1)))
    for step, numbered in zip(STEPS, (minutes, hours, days), strict=True):
        table = f"{schema}.{table_of(step)}"
        database.execute(f"CREATE TABLE {table} ({COLUMNS}, UNIQUE (time, speed))")
        rows = [(number, *_row(summary)) for number, summary in numbered.items()]
        database.executemany(f"INSERT INTO {table} (rowid, {COLUMNS}) VALUES (?, {_MARKS})", rows)


def _earlier(database: sqlite3.Connection, width: int) -> Iterator[tuple[int, Summary]]:
    """The rows of an `every_N` table, with their numbers. Any of them may span stops and speeds."""
    stored = database.execute(f"SELECT rowid, time, point FROM every_{width}").fetchall()
    for number, time, text in stored:
        point = from_json(text)
        in_g = any(one.get("velocity") is not None for one in (point["channels"] or {}).values())
        measured = _measured(point, in_g).items()
        figures = {key: Figure(unit, value, 0, 0, 0, 0) for key, (value, _, unit) in measured}
        summary = Summary(time, EARLIER_RELEASE, time, time + width - 1, figures=figures)
        yield number, replace(summary, high=point["speed_rpm"] or None)


def _measured(trend: Mapping[str, Any], in_g: bool) -> dict[tuple[str, str], list[Any]]:
    """Each finite level and indicator as `[value, expected, unit]`."""
    units = {"velocity": "mm/s", "crest": "", "kurtosis": ""}
    found: dict[tuple[str, str], list[Any]] = {
        (channel, name): [levels[name], None, units.get(name, "g" if in_g else "raw")]
        for channel, levels in (trend["channels"] or {}).items()
        for name in LEVELS
        if levels.get(name) is not None
    }
    for channel, indicators in trend.get("indicators", {}).items():
        found |= {(channel, name): packed for name, packed in indicators.items()}
    return {key: one for key, one in found.items() if math.isfinite(one[0] + (one[1] or 0))}


def _grouped(summaries: Iterable[Summary], step: str) -> list[Summary]:
    """New summaries, one for each `step` and class of speed."""
    groups: dict[tuple[int, int], Summary] = {}
    for one in summaries:
        key = _beginning(one.time, step), one.speed
        groups.setdefault(key, Summary(*key, one.first, one.last)).take(one)
    return list(groups.values())


def _beginning(time: int, step: str) -> int:
    moment = datetime.fromtimestamp(time)
    if step == "day":
        return int(moment.replace(hour=0, minute=0, second=0, fold=0).timestamp())
    return time - moment.second - (60 * moment.minute if step == "hour" else 0)


def _row(summary: Summary) -> tuple[Any, ...]:
    *numbers, _ = vars(summary).values()
    nested: dict[str, dict[str, list[Any]]] = {}
    for (channel, name), figure in summary.figures.items():
        short = [float(f"{x:.7g}") if isinstance(x, float) else x for x in figure]
        nested.setdefault(channel, {})[name] = short
    return *numbers, json.dumps(nested, separators=(",", ":"))


def _parsed(row: tuple[Any, ...]) -> Summary:
    summary = Summary(*row[:-1])
    for channel, named in from_json(row[-1]).items():
        for name, figure in named.items():
            summary.figures[channel, name] = Figure(*figure)
    return summary
