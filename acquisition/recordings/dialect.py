"""How a text table separates its cells and spells its numbers."""

import csv
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from shaftwatch.acquisition.ramps import Values

MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "?"}
OVER_RANGE = re.compile(
    r"[-+]?(∞|o\.?l\.?|ovf|ovl|ovld|ovr|(over|under) ?(flow|load|range)?|out of range|burnout"
    r"|\+{3,}|-{4,}|\*{3,}|1[.,]#(inf|ind|qnan|io)0*|nan\(ind\))",
    re.IGNORECASE,
)
"""What instruments print for a value that they could not measure."""
TIME_OF_DAY = re.compile(
    r"\[?(?:(?:[\d./-]{6,10}|\d+[ ./-][^\W\d]{3}[ ./-]\d+|\d+ days?|[A-Z][a-z]{2} \d+,? \d+)"
    r",?[T _]+)?"
    r"(?:(\d{1,4}):)?(\d?\d):(\d?\d(?:[.,]\d+)?)(?::(\d{1,9}))?"
    r" ?(?:Z|UTC|GMT|[AaPp][Mm]|([-+]\d\d)(?::?(\d\d))?)?\]?"
)
SPELLINGS = str.maketrans("−－．’\xa0\u202f\u2009", "--.''''")
"""Typographic minus signs, points and thousands separators."""
GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?"),
}
"""A number with thousands separators, for each decimal mark."""
OTHER_MARK = {".": ",", ",": "."}
QUOTED = re.compile(r'"[^"]*"')
DECIMAL_COMMA = re.compile(r"[-+]?(\d+:\d+:)?\d+(,\d+)?(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    separator: str | None
    """None stands for any run of blanks."""
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """The line's cells, which may still have blanks around them."""
        if '"' not in line:
            return line.rstrip(" ").rstrip(self.separator).split(self.separator)
        line = line if self.separator else " ".join(line.split())
        return next(csv.reader([line], delimiter=self.separator or " ", skipinitialspace=True))

    def cells(self, line: str) -> list[str]:
        """The line's cells, trimmed, and without the empty ones at the end."""
        cells = [cell.strip() for cell in self.split(line)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def number(self, cell: str) -> float | None:
        """The cell's number: NaN for a missing or over-range value, and None for text."""
        cell = cell.translate(SPELLINGS).removeprefix("'")  # A spreadsheet's mark for text.
        if GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub(rf"[' {OTHER_MARK[self.decimal]}]", "", cell)
        if OTHER_MARK[self.decimal] not in cell and "_" not in cell:
            try:
                return float(cell.replace(",", "."))
            except ValueError:
                pass
        return math.nan if cell.lower() in MISSING or OVER_RANGE.fullmatch(cell) else None

    def value(self, cell: str) -> float | None:
        """As `number`, with a time of day in seconds."""
        number = self.number(cell)
        return time_of_day(cell) if number is None else number

    def values(self, cells: Sequence[str]) -> Values:
        """The `value` of each cell, with NaN for text. NumPy converts plain numbers at once."""
        text = "\n".join(cells)
        if OTHER_MARK[self.decimal] not in text and "_" not in text:
            with suppress(ValueError):
                return np.array(text.replace(",", ".").split("\n") if "," in text else cells, float)
        return np.array([self.value(cell.strip()) for cell in cells], float)

    def has_value(self, cell: str) -> bool:
        value = self.number(cell)
        return value is not None and not math.isnan(value)


def time_of_day(cell: str) -> float | None:
    """Seconds since midnight, from 2024-03-01T12:00:00.000244, 12:00:00:005 or 59:59.9.

    A time with an offset, such as +02:00, is given in UTC, so that summer time makes no jump.
    `fromisoformat` and dateutil refuse 59:59.9, read 10:30.5 as hours, and drop nanoseconds.
    """
    if not (match := TIME_OF_DAY.fullmatch(cell)):
        return None
    hours, minutes, seconds, count, east, east_minutes = match.groups("0")
    # After a colon comes a count of milliseconds or microseconds, which may not be padded.
    fraction = int(count) / 10.0 ** max(3, len(count))
    whole = int(hours) * 3600 + int(minutes) * 60
    if offset := math.copysign(abs(int(east)) * 3600 + int(east_minutes) * 60, float(east)):
        whole = (whole - int(offset)) % 86400
    return whole + float(seconds.replace(",", ".")) + fraction


def sniff(rows: Sequence[str]) -> Dialect:
    """The separator and the decimal mark of some lines, by majority vote."""
    separator = _separator([QUOTED.sub("0", row).strip(" ") for row in rows])
    cells = [cell for row in rows for cell in Dialect(separator).cells(row)]
    return max(Dialect(separator, "."), Dialect(separator, ","), key=lambda d: _fit(d, cells))


def could_be_thousands(column: Sequence[str]) -> str | None:
    """A cell such as 1,234 that may be a decimal or thousands, as the column also has 987."""
    marked = [cell for cell in column if "," in cell or "." in cell]
    if not all(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked):
        return None
    hundreds = any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in column)
    return marked[0] if marked and hundreds else None


def accounting_negative(column: Sequence[str], dialect: Dialect) -> str | None:
    """A cell such as (1.5) or 1.5-, if a column of numbers writes its negative ones like that."""
    marked = [cell for cell in column if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cell)]
    plain = sum(map(dialect.has_value, column))
    return marked[0] if min(len(marked), plain) > len(column) / 10 else None


def _separator(rows: Sequence[str]) -> str | None:
    def usual(found: Sequence[bool]) -> bool:
        return 2 * sum(found) >= len(rows)

    for separator in ";|":
        if usual([separator in row for row in rows]):
            return separator
    # A comma that is no decimal mark separates cells, whatever blanks pad them.
    words = [[word for word in row.translate(SPELLINGS).split() if "," in word] for row in rows]
    padded = [any(word[0] == "," or word[-1] == "," for word in row) for row in words]
    if usual(padded):
        return ","
    if usual(["\t" in row.strip() for row in rows]):
        # Runs of tabs line columns up, unless they stand for empty cells in a few rows.
        return None if usual(["\t\t" in row.strip() for row in rows]) else "\t"
    decimal = [all(map(DECIMAL_COMMA.fullmatch, row)) for row in words]
    if usual([" " in row and fits for row, fits in zip(rows, decimal, strict=True)]):
        return None
    return "," if usual(["," in row for row in rows]) else None


def _fit(dialect: Dialect, cells: Sequence[str]) -> tuple[int, int]:
    """A dialect's score: the most cells read as numbers, then the fewest thousands marks."""
    grouped = sum(bool(GROUPED[dialect.decimal].fullmatch(cell)) for cell in cells)
    return sum(map(dialect.has_value, cells)), -grouped
