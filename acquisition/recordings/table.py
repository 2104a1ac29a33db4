"""What delimited text and LVM share: numbered lines, and rows of numbers made from them."""

import codecs
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from shaftwatch.acquisition.recordings.clock import time_of_day
from shaftwatch.acquisition.recordings.dialect import Dialect
from shaftwatch.acquisition.recordings.reader import Reader
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.encoding import unicode_encoding

MAX_LINE = 16384
"""Characters: 64 for each of the most columns."""
BATCH = 4096
"""Lines parsed at a time."""
BLANK = ' \t\n,;|"\xa0\x1a\x00\ufeff'
"""All that the empty row of a spreadsheet, or the end of a logger's file, may hold."""

Line = tuple[int, str]
"""A line's number in the file, and its text."""


class TableReader(Reader):
    dialect: Dialect
    width: int
    """The cells in a row."""

    def lines(self) -> Iterator[Line]:
        """The lines that are not empty."""
        with self.path.open(encoding=self._encoding(), errors="replace") as file:
            number = 0
            while line := file.readline(MAX_LINE + 1):
                number += 1
                if len(line) > MAX_LINE and line[-1] != "\n":
                    raise self.error(
                        f"line {number} is over {MAX_LINE} characters long; "
                        "save it as text with a column for each signal and a row for each sample"
                    )
                if line.strip(BLANK):
                    yield number, line.strip("\n\x1a\x00\ufeff")

    def parse(self, rows: Sequence[Line], columns: Sequence[int]) -> Samples:
        """The numbers in some columns. An empty cell is NaN."""
        if (table := self._parse_plain(rows)) is not None:
            values = table.T[list(columns)]
        else:
            values = np.array([self._parse_row(row, columns) for row in rows], dtype=np.float64).T
        if not np.isfinite(values).all():
            self.warn("has cells that are empty or not finite; they count as gaps")
        return values

    def _parse_plain(self, rows: Sequence[Line]) -> Samples | None:
        """The quick way, for rows of nothing but plain numbers."""
        separator = self.dialect.separator
        lines = [line.rstrip(f" {separator or ''}") for _, line in rows]
        if separator and lines[0].startswith(separator):  # LVM leaves its first column empty.
            lines = ["nan" + line if line.startswith(separator) else line for line in lines]
        if self.dialect.decimal == ",":
            if separator == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        with suppress(ValueError):
            table = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
            if table.shape == (len(rows), self.width):
                return table
        return None

    def _parse_row(self, row: Line, columns: Sequence[int]) -> list[float]:
        number = row[0]
        cells = self.cells(row)
        values = []
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            value = self.dialect.number(cell)
            if value is None and (value := time_of_day(cell)) is None:
                raise self.error(
                    f"line {number}, column {column + 1}: {cell[:40]!r} is not a number; mend or "
                    "remove the line, or leave the column out with --columns"
                )
            values.append(value)
        return values

    def cells(self, row: Line) -> list[str]:
        return self.dialect.cells(row[1])

    def _encoding(self) -> str:
        with self.path.open("rb") as file:
            head = file.read(MAX_LINE)
        encoding = unicode_encoding(head)
        try:
            codecs.getincrementaldecoder(encoding)().decode(head)
        except UnicodeDecodeError:
            if encoding == "utf-8-sig" and not head.startswith(codecs.BOM_UTF8):
                self.warn("is not UTF-8; reading its names as Windows-1252")
                return "cp1252"
        return encoding


def batches(lines: Iterable[Line]) -> Iterator[list[Line]]:
    remaining = iter(lines)
    while batch := list(islice(remaining, BATCH)):
        yield batch
