"""The columns of a table in any format, and which of them are signals.

A column's values count for more than its name: `NS` may be north-south and not nanoseconds, and
`Czas` is Polish for time.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition import ramps
from shaftwatch.acquisition.ramps import FEWEST_ROWS, Values
from shaftwatch.acquisition.recordings import names
from shaftwatch.acquisition.recordings.names import CLOCK_WORDS, COUNT_WORDS, TIME_WORDS, Stated

TIME = "the time"
COUNTER = "row numbers"
SETTING = "a setting"
FREQUENCY = "frequencies"
SPECTRUM = "a spectrum"
TEXT = "no numbers"

FREQUENCY_WORDS = {"f", "freq", "frequency", "frequencies", "frequenz", "hz", "khz", "cpm", "order"}
SPECTRUM_WORDS = {"fft", "psd", "spectrum", "mag", "magnitude", "phase", "db", "dbv", "power"}
PROCESS_WORDS = {"speed", "rpm", "load", "torque", "temp", "temperature", "angle", "drehzahl"}
"""Names of signals that may rise for a long time, and must not be taken for clocks."""
SOURCE_WORDS = {"sensor", "channel", "ch", "axis", "node", "device", "id"}
EPOCHS = (1.0, 1e-3, 1e-6, 1e-9)
"""The units of Unix time, in seconds."""


@dataclass
class Column:
    name: str
    """Empty if the file gives none."""
    head: Values | None
    """Its first values, or None if it holds no numbers."""
    unit: str = ""
    timed: bool = False
    """Whether the format or the spelling shows that it holds times."""
    length: int | None = None
    stated: Sequence[Stated] = ()
    """What the file says of this column's rate."""
    start: float | None = None
    """The time of its first value, in seconds from any moment that the columns share."""
    counted: bool = True
    """Whether it has a position for --columns."""
    quantity: str | None = None
    """What the format says that it measures, if that is not acceleration."""

    @property
    def values(self) -> Values:
        head = np.empty(0) if self.head is None else self.head
        return head[np.abs(head) < ramps.OVER_RANGE]

    @property
    def words(self) -> set[str]:
        return set(names.words_of(f"{names.leaf(self.name)} {self.unit}"))

    @property
    def seconds(self) -> float | None:
        """A time column's unit in seconds, from its name or as Unix time or a serial date."""
        values = self.values
        first = float(values[0]) if len(values) else 0
        if epoch := next((unit for unit in EPOCHS if 1e9 < first * unit < 2.2e9), None):
            # A board's microseconds pass through this range too, but they are whole numbers.
            whole = epoch == 1 and np.array_equal(values, values.round()) and _changes(values) > 0.1
            if not whole:
                return epoch
        if named := names.unit_of(self.unit) or names.unit_of(names.leaf(self.name)):
            return named
        serial_date = 36500 < first < 55000 or 730000 < first < 750000  # Excel's and MATLAB's.
        return 86400 if serial_date and np.ptp(values) < 1e-6 * len(values) else None


@dataclass(frozen=True)
class Clock:
    """A time column, or several that add up to a time, such as seconds and milliseconds."""

    weights: dict[int, float] = field(default_factory=dict)
    """The time is the sum of each column times its weight, by index. The finest is the last."""
    unit: float | None = None
    """Seconds in a unit of the sum."""
    counter: bool = False

    @property
    def column(self) -> int:
        return list(self.weights)[-1]

    def times(self, parts: Values) -> Values:
        """The times, from `parts` shaped (the clock's columns, rows)."""
        *coarse, fine = (
            weight * part for weight, part in zip(self.weights.values(), parts, strict=True)
        )
        times = sum(coarse) + fine % 1 if coarse else fine
        return np.where(np.abs(times) < ramps.OVER_RANGE, times, np.nan)


def as_numbers(values: NDArray[Any]) -> Values:
    """A float64 copy, with `timedelta64` in seconds and `datetime64` in seconds since 1970."""
    if values.dtype.kind == "M":
        values = values - np.datetime64(0, "s")
    return np.array(values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values, float)


def find_roles(columns: Sequence[Column]) -> dict[int, str]:
    """The role of each column that is not a signal, by its index."""
    roles: dict[int, str] = {}
    longest = max((column.length or 0 for column in columns), default=0)
    several = sum(column.head is not None for column in columns) > 1
    leading = several
    for index, column in enumerate(columns):
        if column.head is None:
            roles[index] = TEXT
        elif column.length is not None and column.length < min(FEWEST_ROWS, longest / 8):
            roles[index] = SETTING
        elif role := _role(column, leading, several):
            roles[index] = role
            leading = False
        elif index and roles.get(index - 1) in (FREQUENCY, SPECTRUM) and _is_spectrum(column):
            roles[index] = SPECTRUM
        elif not _is_coarse(column):
            leading = False
    # Slow columns just before a time column, such as the date and the hour, are part of it.
    for index in reversed(range(len(columns) - 1)):
        if index not in roles and roles.get(index + 1) == TIME and _is_coarse(columns[index]):
            roles[index] = TIME
    # If every column rises, the last is the signal, unless it is named as a time or a count.
    ramps_only = [index for index, role in roles.items() if role in (TIME, COUNTER)]
    if len(roles) == len(columns) and len(ramps_only) > 1:
        last = columns[max(ramps_only)]
        if not last.timed and not last.words & (CLOCK_WORDS | COUNT_WORDS):
            del roles[max(ramps_only)]
    return roles


def clocks_of(signal: int, columns: Sequence[Column], roles: dict[int, str]) -> tuple[Clock, ...]:
    """The clocks that may belong to a signal: the nearest time columns before it, or else any."""
    fitting = [
        index
        for index, role in sorted(roles.items())
        if role in (TIME, COUNTER) and columns[index].length == columns[signal].length
    ]
    times = [index for index in fitting if roles[index] == TIME]
    if not times:
        counters = (index for index in fitting if ramps.counts(columns[index].values))
        return tuple(Clock({index: 1}, counter=True) for index in counters)
    before = [index for index in times if index < signal]
    if before:
        others = [index for index in range(before[-1]) if index not in roles]
        after = [
            index
            for index in times
            if index > max(set(range(len(columns))) - set(roles) | {signal})
        ]
        times = [index for index in before if index > max(others, default=-1)] + after
    return tuple(_clock(index, columns, times) for index in times)


def runs_backwards(column: Column) -> bool:
    named = column.timed or bool(column.words & TIME_WORDS)
    return named and ramps.only_rises(-column.values)


def interleaves(column: Column) -> bool:
    """Whether it is a sensor's number that cycles from row to row, as in a long-form table."""
    values = column.values
    named = bool(column.words) and column.words - {"no", "nr", "number"} <= SOURCE_WORDS
    kinds = len(np.unique(values))
    if not named or len(values) < FEWEST_ROWS or not 1 < kinds <= 8:
        return False
    return bool(np.mean(values[kinds:] == values[:-kinds]) > 0.9 and _changes(values) > 0.9)


def _role(column: Column, leading: bool, several: bool) -> str | None:
    values, words = column.values, column.words
    if column.timed:
        return TIME
    if not len(values) or words & PROCESS_WORDS:
        return None
    rises = ramps.only_rises(values)
    if names.states_rate(column.name) and not rises and _is_steady(values) and words != {"ts"}:
        return SETTING
    if words & FREQUENCY_WORDS and not words & TIME_WORDS:
        return FREQUENCY if rises else None
    hinted = bool(words & (CLOCK_WORDS | COUNT_WORDS))
    if len(values) < FEWEST_ROWS:
        rises = rises and (hinted or (leading and not words))
    elif not hinted:
        rises = rises and several and (leading or ramps.is_straight(values))
    if rises and ramps.counts(values) and not words & CLOCK_WORDS:
        return COUNTER
    # A constant column may be a dead channel, so it is a time only if it is named as one.
    moves = bool(np.ptp(values)) and len(values) >= FEWEST_ROWS
    named = bool(words) and words <= CLOCK_WORDS and len("".join(words)) > 2
    could_be = ramps.mostly_rises(values)
    if words & COUNT_WORDS and not words & CLOCK_WORDS:
        return COUNTER if rises or (could_be and moves) else None
    dated = column.seconds is not None and values[0] > 1e9
    return (
        TIME if rises or (could_be and (named or dated or (hinted and moves and leading))) else None
    )


def _clock(index: int, columns: Sequence[Column], times: Sequence[int]) -> Clock:
    """This column's clock. If it holds fractions, the h, min and s columns before it count too."""
    column = columns[index]
    alone = Clock({index: 1}, column.seconds)
    fine = column.values
    if index - 1 not in times or column.timed or not len(fine) or fine.min() < 0:
        return alone
    seconds = columns[index - 1]
    if (
        not _is_coarse(seconds)
        or len(seconds.values) != len(fine)
        or seconds.seconds not in (1, None)
    ):
        return alone
    parts = [i for i in (index - 1, index - 2, index - 3) if i in times]
    on_a_dial = len(parts) == 3 and all(columns[i].values.max(initial=0) <= 60 for i in parts)
    ticks = np.diff(seconds.values) != 0
    if not np.array_equal(fine, fine.round()) or not np.array_equal(ticks, np.diff(fine) < 0):
        return alone
    if not (on_a_dial or ticks.any() or seconds.seconds):
        return alone
    unit = column.seconds or next((u for u in EPOCHS[1:] if fine.max() * u <= 1), 1)
    if unit >= 1 or fine.max() * unit > 1.0001:
        return alone
    coarse = zip(parts, (1, 60, 3600) if on_a_dial else (1,), strict=False)
    return Clock({**dict(reversed(list(coarse))), index: unit}, 1)


def _changes(values: Values) -> float:
    return np.count_nonzero(np.diff(values)) / max(len(values), 1)


def _is_coarse(column: Column) -> bool:
    """Whether it holds whole numbers that seldom change, as the hour does."""
    values = column.values
    if not len(values) or not np.array_equal(values, values.round()) or values.min() < 0:
        return False
    steps = np.diff(values)
    ticking = bool(np.all((steps >= 0) | (values[1:] <= 1))) and _changes(values) <= 0.1
    words = column.words
    calendar = words & (CLOCK_WORDS | {"year", "month", "date", "hh", "mm", "ss", "m"})
    return ticking and (not words or bool(calendar))


def _is_steady(values: Values) -> bool:
    usual = np.median(values)
    return bool(usual > 0 and np.mean(np.abs(values - usual) <= usual / 2) > 0.9)


def _is_spectrum(column: Column) -> bool:
    return bool(column.words & SPECTRUM_WORDS or re.search("fft", column.name, re.IGNORECASE))
