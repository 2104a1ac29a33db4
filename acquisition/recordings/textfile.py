"""The base of the delimited text and LVM readers: numbered lines, parsed into rows of numbers."""

import io
import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import islice

import numpy as np

from shaftwatch.acquisition.recordings.content import HEAD_BYTES, identify, unpacked
from shaftwatch.acquisition.recordings.dialect import Dialect
from shaftwatch.acquisition.recordings.table import TableReader
from shaftwatch.acquisition.source import Samples

MAX_LINE = 16384
"""The longest line in characters: 64 for each of 256 columns."""
BATCH = 4096
"""Lines parsed at a time."""
BLANK = ' \t\n,;|"\xa0\x1a\ufeff'
"""A line of only these characters is empty."""
PADDING = re.compile(r"\0+|[\ufffdÿ]{16,}")
"""Runs of 0x00 or 0xFF, as decoded, which a crash leaves on a disk or in flash memory."""
LOST = "\0"
"""A placeholder for one or more lines whose samples are lost."""

Line = tuple[int, str]
"""A line's number in the file, and its text."""


class TextFileReader(TableReader):
    dialect: Dialect
    width: int
    """The cells in a row."""

    @abstractmethod
    def rows(self) -> Iterator[Line]:
        """The lines of data."""

    def place(self, row: int) -> str:
        return f"line {next(islice(self.rows(), row, None), ('?',))[0]}"

    def lines(self) -> Iterator[Line]:
        """The lines that are not empty, with `LOST` where a crash left padding between them."""
        padded = 0
        for number, line in self._all_lines():
            if line == LOST:
                padded = padded or number
            elif line.strip(BLANK):
                if padded:
                    self.warn(f"line {padded} holds the padding of a crash; it counts as a gap")
                    yield padded, LOST
                    padded = 0
                yield number, line.strip("\n\x1a\ufeff")

    def _all_lines(self) -> Iterator[Line]:
        encoding, number, torn = self._encoding, 1, False
        with unpacked(self.path) as raw, io.TextIOWrapper(raw, encoding, "replace") as file:
            try:
                while line := file.readline(MAX_LINE + 1):
                    if torn or "\0" in line or (not line.isascii() and PADDING.search(line)):
                        line, torn = self._beside_padding(line, number, torn), line[-1] != "\n"
                        yield number, line
                        number += not torn
                        continue
                    if len(line) > MAX_LINE and line[-1] != "\n":
                        raise self.error(
                            f"line {number} is over {MAX_LINE} characters long; save it as text "
                            "with a column for each signal and a row for each sample"
                        )
                    yield number, line
                    number += 1
            except EOFError:
                self.warn(f"is cut short; reading its first {number - 1} lines")

    def _beside_padding(self, line: str, number: int, torn: bool) -> str:
        """The line without its NUL if that only ends a C string, or else `LOST`.

        A line that touches a crash's padding may be cut short. `torn` says that the last read ended
        within padding.
        """
        if not torn and line.count("\0") == 1 and not re.search(r"[\d.,-]\0[\d.,]", line):
            return line.replace("\0", "")
        if not torn and (text := PADDING.split(line)[0].strip(BLANK)):
            self.warn(f"leaving out line {number}, which may be cut short: {text[:40]!r}")
        return LOST

    def parse(self, rows: Sequence[Line], columns: Sequence[int], strict: bool = True) -> Samples:
        """The numbers in some columns, shaped (columns, rows). An empty cell is NaN.

        Text and a wrong number of cells are errors, or give NaN if not `strict`.
        """
        table: list[str] = []  # Flat, which is quicker than a list for each row.
        width, split = self.width, self.dialect.split
        for row in rows:
            if len(cells := split(row[1])) != width:
                if strict and row[1] != LOST:
                    self.check_row(row, columns)
                cells = (cells + [""] * width)[:width]
            table += cells
        values = np.array([self.dialect.values(table[column::width]) for column in columns])
        if not strict:
            return values
        value_of = cache(self.dialect.value)  # A dead channel repeats one mark.
        for at, place in np.argwhere(np.isnan(values.T)).tolist():
            cell = table[at * width + columns[place]].strip()
            if value_of(cell) is None and rows[at][1] != LOST:
                raise self.error(
                    f"line {rows[at][0]}, column {columns[place] + 1}: {cell[:40]!r} is not a "
                    "number; mend or remove the line, or leave the column out with --columns"
                )
        if not np.isfinite(values[np.isin(columns, self.chosen)]).all():
            self.warn("has cells that are empty, over range or not finite; they count as gaps")
        return values

    def check_row(self, row: Line, wanted: Sequence[int]) -> None:
        """Raise an error if this format forbids a row that has not `width` cells."""

    @cached_property
    def _encoding(self) -> str:
        with unpacked(self.path) as file:
            encoding, _ = identify(file.read(HEAD_BYTES))
        if encoding == "cp1252":
            self.warn("is not UTF-8; reading its names as Windows-1252")
        return encoding


def batches(lines: Iterable[Line]) -> Iterator[list[Line]]:
    remaining = iter(lines)
    while batch := list(islice(remaining, BATCH)):
        yield batch
