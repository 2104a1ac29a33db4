"""Time columns: finding them, taking the rate from them, and noticing when they jump."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

Column = NDArray[np.float64]

DAY = 86400
SLOWEST_RATE = 100
"""Times with no unit are seconds only if that gives a rate that vibration is sampled at."""
FEWEST_ROWS = 32
"""A shorter ramp may be a piece of a signal."""

TIME_WORDS = {"t", "time", "times", "timestamp", "datetime", "elapsed", "zeit", "temps", "tiempo"}
COUNT_WORDS = {"i", "n", "no", "nr", "id", "index", "row", "sample", "samples", "unnamed"}
UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
}
TIME_OF_DAY = re.compile(
    r"(?:[\d./-]{6,10}[T ]+)?(\d?\d):(\d\d):(\d\d(?:[.,]\d+)?) ?(?:Z|UTC|[AP]M|[-+]\d\d:?\d\d)?"
)


def time_of_day(cell: str) -> float | None:
    """Seconds since midnight, from a cell such as 2024-03-01T12:00:00.000244."""
    if not (match := TIME_OF_DAY.fullmatch(cell)):
        return None
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))


def find_clocks(names: Sequence[str], columns: Mapping[int, Column]) -> dict[int, str]:
    """The columns that hold "the time" or "row numbers" instead of a signal."""
    found: dict[int, str] = {}
    for place, (index, column) in enumerate(columns.items()):
        words, column = set(_words(names[index])), column[np.isfinite(column)]
        # One letter may as well name a signal, and `X118_DE_time` is one.
        by_name = words <= TIME_WORDS | set(UNITS) and any(len(word) > 1 for word in words)
        hinted = bool(words & (TIME_WORDS | COUNT_WORDS | set(UNITS)))
        leading = place == len(found) and "the time" not in found.values() and len(columns) > 1
        enough = len(column) >= FEWEST_ROWS or hinted or not words
        if by_name or ((leading or words & TIME_WORDS) and enough and _rises(column)):
            counts = unit_of(names[index]) is None and np.median(_steps(column)) == 1
            found[index] = "row numbers" if counts and not words & TIME_WORDS else "the time"
    # Something must be left to be the signal, unless the names say otherwise.
    if len(found) == len(columns) > 1 and not _words(names[max(found)]):
        del found[max(found)]
    return found


def unit_of(name: str) -> float | None:
    """Seconds in the unit that a time column's name gives, as in `Time (ms)`."""
    return next((UNITS[word] for word in reversed(_words(name)) if word in UNITS), None)


class UnclearTimeError(Exception):
    """A time column that gives no rate. `row` is where it goes wrong, if in one place."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


class Clock:
    """The even step that a time column keeps, within the rounding of its values."""

    def __init__(self, times: Column, unit: float | None) -> None:
        _refuse_blanks(times)
        if not _steps(times).sum() > 0:
            raise UnclearTimeError("its time column gives no rate; give it with --rate HZ")
        elapsed = np.concatenate([[0], np.cumsum(_steps(times))])
        rows = np.arange(len(times)) - (len(times) - 1) / 2
        self._step = float(rows @ elapsed / (rows @ rows))
        self.check(times)
        rate = 1 / (self._step * (unit or 1))
        if unit is None and rate < SLOWEST_RATE:
            name, factor = ("milli", 1e3) if rate * 1e3 >= SLOWEST_RATE else ("micro", 1e6)
            raise UnclearTimeError(
                f"its time column rises by {self._step:.4g} a row and names no unit; give the "
                f"rate with --rate HZ ({name}seconds would make it --rate {factor * rate:.6g})"
            )
        doubt = np.ptp(elapsed - rows * self._step) / elapsed[-1] + 1e-9
        whole = abs(rate - round(rate)) <= doubt * rate and rate >= 1
        self.rate = float(round(rate)) if whole else rate

    def check(self, times: Column) -> None:
        """Raise if rows are missing, repeated or out of order."""
        _refuse_blanks(times)
        if len(times) < 2:
            return
        errors = np.abs(_steps(times) - self._step)
        worst = int(errors.argmax())
        rounding = max(_resolution(times[:FEWEST_ROWS]), _resolution(times[-FEWEST_ROWS:]))
        if errors[worst] > max(self._step / 2, rounding):
            raise UnclearTimeError(
                f"the time goes from {times[worst]:.10g} to {times[worst + 1]:.10g}, so rows are "
                "missing or unevenly spaced; to read them as evenly spaced, give --rate HZ",
                row=worst + 1,
            )


def _refuse_blanks(times: Column) -> None:
    if not (finite := np.isfinite(times)).all():
        message = "a row has no time; mend it, or give --rate HZ to do without the times"
        raise UnclearTimeError(message, row=int(finite.argmin()))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def _steps(times: Column) -> Column:
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(times) if len(times) > 1 else np.zeros(1)
        return np.where(np.abs(steps + DAY) < 1, steps + DAY, steps)  # Past midnight.


def _rises(column: Column) -> bool:
    """Whether a column is a ramp: an even one with a few jumps, or a coarsely rounded one."""
    if len(column) < 3:
        return False
    steps = _steps(column)
    usual = np.median(steps)
    if len(column) < FEWEST_ROWS:
        return bool(usual > 0 and np.all(np.abs(steps - usual) <= 0.01 * usual))
    even = usual > 0 and np.mean(np.abs(steps - usual) <= 0.1 * usual) > 0.9
    return bool(even or (steps.min() >= 0 and np.count_nonzero(steps) >= FEWEST_ROWS / 4))


def _resolution(times: Column) -> float:
    """Just under the last digit that these times were written with: the most rounding can do."""
    largest = float(np.abs(times).max())
    if not 0 < largest < 1e30:
        return 0
    single = np.array_equal(times, times.astype(np.float32))
    floor = 2 * float(np.spacing(np.float32(largest) if single else largest))
    for exponent in range(min(0, math.ceil(math.log10(largest))), -10, -1):
        if np.allclose(times, times.round(-exponent), rtol=0, atol=1e-3 * 10.0**exponent):
            return max(floor, 0.999 * 10.0**exponent)
    return floor
