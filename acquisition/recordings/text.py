"""Delimited text, as instruments, spreadsheets, loggers and scripts save it.

The first lines show the dialect, which columns hold numbers, and where the titles end. After that
every line must fit: one that does not is reported, never passed over in silence.
"""

import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest

import numpy as np

from shaftwatch.acquisition.ramps import only_rises
from shaftwatch.acquisition.recordings import logs
from shaftwatch.acquisition.recordings.columns import Column
from shaftwatch.acquisition.recordings.dialect import (
    Dialect,
    accounting_negative,
    could_be_thousands,
    sniff,
    time_of_day,
)
from shaftwatch.acquisition.recordings.formats import KNOWN
from shaftwatch.acquisition.recordings.header import MARKS, Header, find_header, settings_in
from shaftwatch.acquisition.recordings.names import Stated, states_rate
from shaftwatch.acquisition.recordings.reader import TRANSPOSE
from shaftwatch.acquisition.recordings.table import HEAD
from shaftwatch.acquisition.recordings.textfile import LOST, Line, TextFileReader, batches
from shaftwatch.acquisition.source import Samples

MAX_TITLES = 500
"""Lines above the first row of numbers."""
SAMPLE = 100
"""The number of rows from which the dialect and the columns are found."""
MAX_FOOTER = 10
STRAY_ROWS = 3
"""Up to this many rows of numbers above a row of words are settings, not data."""
COMMENT = re.compile(r"%|//|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])")
"""The start of a comment. A spreadsheet's errors, such as `#N/A`, are not comments."""
LOOKS_LIKE_DATA = re.compile(r"""^[\s,;|"']*[-+−]?[.,]?\d|\d[^\w]*$|\d[^\d]+\d|[:=]\s*-?\d""")
ONE_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")


class TextReader(TextFileReader):
    _log: logs.Log | None = None

    def check_signals(self) -> None:
        rows = [self.dialect.cells(line) for _, line in islice(self.rows(), 2 * SAMPLE)]
        for index in self.chosen:
            if cell := could_be_thousands([row[index] for row in rows if index < len(row)]):
                raise self.error(
                    f"{cell!r} in column {index + 1} has either decimals or a thousands "
                    "separator; save the file without thousands separators"
                )

    def describe(self) -> tuple[list[Column], list[Stated]]:
        head, body = self._head()
        self.dialect = titled = sniff(body)
        self._check_signs(body)
        if log := logs.Log.find(body, self.dialect):
            log.begin_with([line for _, line in head])
            self._log, self.dialect = log, Dialect(logs.SEPARATOR)
            head, body = self._head()
        else:
            self._settle_commas(head, body)
            titled = self.dialect
        self._find_columns([self.dialect.cells(line) for line in body])
        first = self._find_start(head)
        self._start = head[first][0]
        titles = [line for _, line in head[:first] if line != LOST]
        self._titles = set(titles)
        beside = [line for _, line in head[first : first + SAMPLE] if self._has_settings(line)]
        self._stated = settings_in(titles, titled) + settings_in(beside, titled)

        indices = sorted([*self._numeric, *self._stamps])
        rows = list(islice(self.rows(), HEAD))
        if len(indices) > max(4 * len(rows), MAX_FOOTER * 2):
            raise self.error(f"has {len(indices)} columns and only {len(rows)} row(s); {TRANSPOSE}")
        heads = dict(zip(indices, self.parse(rows, indices, strict=False), strict=True))
        signals = [i in self._numeric and not _is_ramp(heads[i]) for i in range(self.width)]
        header = self._header(titles, titled, signals)
        self._check_titles(head[:first], header, body)
        columns = [
            Column(name, heads.get(index), unit, timed=index in self._stamps)
            for index, (name, unit) in enumerate(zip(header.names, header.units, strict=True))
        ]
        for index in self._stamps:
            columns[index].unit = "s"
        return columns, self._stated

    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        return (self.parse(rows, columns) for rows in batches(self.rows()))

    def lines(self) -> Iterator[Line]:
        return self._log.rewrite(super().lines(), self.warn) if self._log else super().lines()

    def rows(self) -> Iterator[Line]:
        """The lines of data.

        The last few are held back until it is known whether they are a footer.
        """
        held: deque[Line] = deque()
        previous = ""
        for row in self.lines():
            number, line = row
            if number < self._start:
                continue
            if not line[0].isdigit() and self._is_comment(line):
                self._check_comment(row)
            elif line in self._titles:
                self.warn("repeats its header; reading the parts as one")
            else:
                held.append(row)
                if len(held) > MAX_FOOTER:
                    row = held.popleft()
                    if self._tag and self._is_setting(row[1], previous, held[0][1]):
                        self._leave_out(row)
                    else:
                        yield row
                    previous = row[1]
        sizes = Counter(self._size(line) for _, line in held)
        while len(held) > 1 and (
            not self._is_data(held[-1][1], sizes) or self._is_setting(held[-1][1], held[-2][1])
        ):
            self._leave_out(held.pop())
        yield from held

    def check_row(self, row: Line, wanted: Sequence[int]) -> None:
        number, line = row
        cells = self.dialect.cells(line)
        if len(cells) > self.width and (number == self._start or self._has_settings(line, number)):
            self.warn(f"leaving out the {len(cells) - self.width} extra cell(s) in line {number}")
        elif len(cells) > self.width or self._size(line) <= max(wanted):
            raise self.error(
                f"line {number} has {len(cells)} cells where the others have {self.width}; mend or "
                "remove it, or if some columns end early, choose the others with --columns"
            )

    def _head(self) -> tuple[list[Line], list[str]]:
        """The first lines, and the last up to `SAMPLE` of them that look like data."""
        head = list(islice(self.lines(), MAX_TITLES + SAMPLE))
        body = [
            line for _, line in head if LOOKS_LIKE_DATA.search(line) and not COMMENT.match(line)
        ]
        if not body:
            raise self._no_table()
        return head, body[-min(SAMPLE, max(3, len(body) // 2)) :]

    def _check_signs(self, body: Sequence[str]) -> None:
        """Refuse a spreadsheet's accounting format, which would be taken for a garbled log."""
        for column in zip_longest(*map(self.dialect.cells, body), fillvalue=""):
            if cell := accounting_negative(column, self.dialect):
                raise self.error(
                    f"{cell!r} seems to be a negative number; save the file with a minus sign "
                    "before each negative number"
                )

    def _settle_commas(self, head: Sequence[Line], body: Sequence[str]) -> None:
        """Decide whether lines such as `12,5` are one number with a decimal comma, or two."""
        lines = [line.strip() for line in body]
        if self.dialect.separator != "," or not all(map(ONE_NUMBER.fullmatch, lines)):
            return
        titles = [line for _, line in head if not ONE_NUMBER.fullmatch(line.strip())]
        named = bool(titles) and "," in titles[-1]
        if any(re.search(r"^-0,|[eE]", line) for line in lines):
            self.dialect = Dialect(";", ",")
        elif "2" in (self.options.columns or ()) or any(re.match(r"-?0\d", line) for line in lines):
            return
        elif any(re.search(r",0\d", line) for line in lines) and not named:
            self.dialect = Dialect(";", ",")
        elif titles and not named:
            self.dialect = Dialect(";", ",")
            self.warn("has one name, so its commas are decimal marks; if not, give --columns 1,2")
        elif not titles:
            raise self.error(
                f"{lines[0]!r} is either two columns or one with a decimal comma; "
                "give --columns 1,2 for two, or add a header line"
            )

    def _find_columns(self, rows: Sequence[list[str]]) -> None:
        """Find the number of columns, which hold numbers or times of day, and any constant tag."""
        rows = [row for row in rows if any(self.dialect.number(cell) is not None for cell in row)]
        if not rows:
            raise self._no_table()
        self.width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
        self.check_width(self.width)
        columns = list(zip(*(row for row in rows if len(row) == self.width), strict=True))
        self._numeric: list[int] = []
        self._stamps: list[int] = []
        for index, column in enumerate(columns):
            if 2 * sum(time_of_day(cell) is not None for cell in column) > len(column):
                self._stamps.append(index)
            elif any(column) and 2 * sum(self._is_text(cell) for cell in column) <= len(column):
                self._numeric.append(index)
        if not self._numeric:
            raise self._no_table()
        tag, count = Counter(columns[0]).most_common(1)[0]
        tagged = count >= 0.95 * len(columns[0]) and self._numeric[0] == 1
        self._tag = tag if tagged and not self._stamps else None

    def _find_start(self, head: Sequence[Line]) -> int:
        """The index in `head` of the first row of data. Rows of settings may hold numbers too."""
        lines = [line for _, line in head]
        start = None
        for place, line in enumerate(lines):
            if start is not None and place > start + STRAY_ROWS:
                break
            following = lines[place + 1 : place + 2 * MAX_FOOTER]
            # A row of units may be all dashes, which in a row of data are missing values.
            data = self._is_data(line) and re.search(r"\d|(?i:nan)", line)
            if data and not self._is_setting(line, *following[:1]):
                start = place if start is None else start
            elif re.match(r'[\s"*;\[]*[^\W\d]', line) and line not in lines[:place]:
                start = None if any(map(self._is_data, following)) else start
        if start is None:
            raise self._no_table()
        return start

    def _is_setting(self, line: str, *neighbours: str) -> bool:
        """Whether a line begins with neither the rows' tag nor the first cell of a neighbour."""
        if self._tag is None or line == LOST:
            return False
        first = self.dialect.cells(line)[:1]
        return first not in ([self._tag], *(self.dialect.cells(n)[:1] for n in neighbours))

    def _has_settings(self, line: str, number: int | None = None) -> bool:
        """Whether a row near the top has words beside the data, as oscilloscopes put there."""
        if number is not None and number > self._start + SAMPLE:
            return False
        cells = enumerate(self.dialect.cells(line))
        spare = [cell for index, cell in cells if index not in self._numeric + self._stamps]
        return any(cell[:1].isalpha() and self._is_text(cell) for cell in spare)

    def _header(self, titles: Sequence[str], dialect: Dialect, signals: list[bool]) -> Header:
        names = self._log.names if self._log else []
        if names and all(name or not signal for name, signal in zip(names, signals, strict=False)):
            return Header(names, [""] * len(names), set())
        header = find_header(titles, dialect, signals)
        extra = header.names[self.width :]
        # Names beyond the data are of empty columns, or of the settings in the row below.
        if extra and not any(map(states_rate, extra)):
            self.width = len(header.names)
        return Header(header.names[: self.width], header.units[: self.width], header.lines)

    def _check_titles(self, titles: Sequence[Line], header: Header, body: Sequence[str]) -> None:
        for row in titles:
            cells = self.dialect.cells(
                row[1].lstrip(MARKS.replace(self.dialect.separator or "#", ""))
            )
            values = [cell for cell in cells if self.dialect.has_value(cell)]
            like_data = values and (len(cells) == self.width or cells[0] in values)
            if like_data and row[1] not in header.lines and not self._log:
                self._leave_out(row)
        if self.dialect.separator == "," and not any(header.names) and self.width > 2:
            last = titles[-1][1] if titles else "0"
            named = 0 if re.search(r"\b\d", last) else len(self.dialect.cells(last))
            if _split_at_decimals([self.dialect.cells(line) for line in body], named):
                raise self.error(
                    f"{body[0][:40]!r} seems to have commas both as decimal marks and between "
                    "cells; save it with semicolons between cells, or with decimal points"
                )

    def _check_comment(self, row: Line) -> None:
        for stated in settings_in([row[1]], self.dialect) if self._stated else ():
            if stated.sure and not any(first.agrees(stated.rate) for first in self._stated):
                raise self.error(f"line {row[0]}: the rate changes; split the file there")

    def _leave_out(self, row: Line) -> None:
        self.warn(f"leaving out line {row[0]}, which is no row of samples: {row[1][:40]!r}")

    def _is_comment(self, line: str) -> bool:
        return bool(COMMENT.match(line)) or (line[0] == ";" != self.dialect.separator)

    def _is_text(self, cell: str) -> bool:
        return self.dialect.number(cell) is None

    def _size(self, line: str) -> int:
        """The number of cells in a line, empty ones included."""
        separator = self.dialect.separator
        return line.count(separator) + 1 if separator else len(self.dialect.cells(line))

    def _is_data(self, line: str, sizes: Counter[int] | None = None) -> bool:
        """Whether a line is a row of samples.

        `sizes` counts the cells of the rows around it: a short row among other short rows is not
        taken for cut.
        """
        size = self._size(line)
        short = size <= self._numeric[-1] and not (sizes and sizes[size] > MAX_FOOTER / 2)
        if short or self._is_comment(line):
            return False
        cells = self.dialect.cells(line)
        stamps = [cells[index] for index in self._stamps if index < len(cells)]
        numbers = [cells[index] for index in self._numeric if index < len(cells)]
        timed = all(time_of_day(cell) is not None for cell in stamps)
        return timed and any(numbers) and not any(map(self._is_text, numbers))

    def _no_table(self) -> Exception:
        return self.error(
            f"has no rows of numbers in its first {MAX_TITLES} lines; a recording is {KNOWN}"
        )


def _is_ramp(head: Samples) -> bool:
    return only_rises(head[np.isfinite(head)])


def _split_at_decimals(rows: Sequence[list[str]], names: int) -> bool:
    """Whether rows of whole numbers are really the two halves of numbers with decimal commas."""
    if not all(re.fullmatch(r"[-+]?\d+([eE][-+]?\d+)?", cell) for row in rows for cell in row):
        return False
    columns = list(zip(*rows, strict=False))
    padded = [any(re.match(r"0\d", cell) for cell in column) for column in columns]
    # A fraction has zeros in front, and follows a whole part that has none.
    fractions = [i for i in range(1, len(columns)) if padded[i] and not padded[i - 1]]
    signless = not any(cell[0] == "-" for column in columns[1::2] for cell in column)
    negative_zero = any("-0" in row for row in rows)
    last = len(columns) - 1 in fractions
    return (last and (negative_zero or len(fractions) > 1 or names > 1)) or (
        names > 1 and 2 * names == len(columns) and signless
    )
