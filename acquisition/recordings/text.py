"""Delimited text, as spreadsheets, loggers and scripts save it.

The first lines show the dialect, which columns hold numbers, and where the titles end. After that
every line must fit: one that does not is reported, never passed over in silence.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from shaftwatch.acquisition.recordings import clock
from shaftwatch.acquisition.recordings.dialect import Dialect, could_be_thousands, sniff
from shaftwatch.acquisition.recordings.reader import RATE_TOLERANCE
from shaftwatch.acquisition.recordings.table import Line, TableReader, batches
from shaftwatch.acquisition.source import Samples

MAX_TITLES = 200
"""Lines above the first row of numbers."""
SAMPLE = 100
"""Rows that the layout is judged on."""
MAX_FOOTER = 10
COMMENT = re.compile(r"%|//|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])")
"""A spreadsheet's errors begin with # too."""
UNIT = re.compile(r"|[(\[].*[)\]]|[mµun]?(s|sec|g|v|volts?)|m?m/s.{0,2}|counts|-", re.IGNORECASE)
LOOKS_LIKE_DATA = re.compile(r"""^[\s,;|"']*[-+−]?[.,]?\d|\d["\s,;|]*$""")


class TextReader(TableReader):
    def inspect(self) -> None:
        head = list(islice(self.lines(), MAX_TITLES + SAMPLE))
        body = [row for row in head if LOOKS_LIKE_DATA.search(row[1]) and not _is_comment(row)]
        if not body:
            raise self._no_table()
        body = body[-min(SAMPLE, max(3, len(body) // 2)) :]
        self.dialect = sniff([line for _, line in body])
        self._settle_commas(head, body)
        self._find_columns([self.dialect.cells(line) for _, line in body])
        first = next((place for place, row in enumerate(head) if self._is_data(row)), None)
        if first is None:
            raise self._no_table()
        self._start = head[first][0]
        self._titles = {line for _, line in head[:first]}
        self._choose_signals(self._find_names(head[:first]))

    def _choose_signals(self, names: Sequence[str]) -> None:
        numeric, stamps = self._numeric, self._stamps
        rows = next(batches(self._rows()))
        # Loosely, as a bad cell is no error in a column that is left out.
        loose = [self.dialect.cells(line) for _, line in rows[: 2 * SAMPLE]]
        columns = {index: self._loose_column(loose, index) for index in numeric}
        others = dict.fromkeys(stamps, "the time") | clock.find_clocks(names, columns)
        texts = [index for index in range(self.width) if index not in [*numeric, *stamps]]
        self._chosen = self.choose(names, others | dict.fromkeys(texts, "no numbers"))
        if texts and not self.columns:
            listed = ", ".join(str(index + 1) for index in texts)
            self.warn(f"leaving out column {listed}, where there are no numbers")
        self._refuse_thousands(loose)

        self._clock: clock.Clock | None = None
        self._time = next((index for index, what in others.items() if what == "the time"), None)
        if self._time is not None:
            unit = 1 if self._time in stamps else clock.unit_of(names[self._time])
            self._set_clock(rows, self._time, unit)

    def blocks(self) -> Iterator[Samples]:
        previous = np.empty(0)
        for rows in batches(self._rows()):
            if self._clock is None or self._time is None:
                yield self.parse(rows, self._chosen)
                continue
            values = self.parse(rows, [self._time, *self._chosen])
            try:
                self._clock.check(np.concatenate([previous, values[0]]))
            except clock.UnclearTimeError as error:
                number = rows[(error.row or 0) - len(previous)][0]
                raise self.error(f"line {number}: {error}") from None
            previous = values[0, -1:]
            yield values[1:]

    def cells(self, row: Line) -> list[str]:
        number, line = row
        cells = self.dialect.cells(line)
        if number == self._start and len(cells) > self.width:
            # Some oscilloscopes put their settings there.
            self.warn(f"leaving out the {len(cells) - self.width} extra cell(s) in line {number}")
        elif len(cells) > self.width or self._is_short(row):
            raise self.error(
                f"line {number} has {len(cells)} cells where the others have {self.width}; "
                "mend or remove it"
            )
        return cells

    def _rows(self) -> Iterator[Line]:
        """The lines of data. The last few are held back, to see whether they are a footer."""
        held: list[Line] = []
        for row in self.lines():
            if row[0] < self._start or _is_comment(row):
                continue
            if row[1] in self._titles:
                self.warn("repeats its header; reading the parts as one")
                continue
            held.append(row)
            if len(held) > MAX_FOOTER:
                yield held.pop(0)
        while held[-1][0] > self._start and not self._is_data(held[-1]):
            self._leave_out(held.pop())
        yield from held

    def _leave_out(self, row: Line) -> None:
        self.warn(f"leaving out line {row[0]}, which is no whole row of numbers: {row[1][:40]!r}")

    def _settle_commas(self, head: Sequence[Line], body: Sequence[Line]) -> None:
        """Lines such as `12,5` are one column with a decimal comma, or two of whole numbers."""
        lines = [line.strip() for _, line in body]
        single = r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?"
        if self.dialect.separator != "," or not all(re.fullmatch(single, line) for line in lines):
            return
        titles = [line for _, line in head if not re.fullmatch(single, line.strip())]
        if any(re.search(r",0\d|^-0,|[eE]", line) for line in lines):
            self.dialect = Dialect(";", ",")
        elif "2" in (self.columns or ()) or (titles and "," in titles[-1]):
            return
        elif titles:
            self.dialect = Dialect(";", ",")
            self.warn("has one name, so its commas are decimal marks; if not, give --columns 1,2")
        else:
            raise self.error(
                f"{lines[0]!r} is either two columns or one with a decimal comma; "
                "give --columns 1,2 for two, or add a header line"
            )

    def _find_columns(self, rows: Sequence[list[str]]) -> None:
        """Find how many there are, and which hold numbers and which times of day."""
        values = [[self.dialect.number(cell) is not None for cell in row] for row in rows]
        rows = [row for row, found in zip(rows, values, strict=True) if any(found)]
        if not rows:
            raise self._no_table()
        self.width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
        self.check_width(self.width)
        columns = list(zip(*(row for row in rows if len(row) == self.width), strict=True))
        self._numeric: list[int] = []
        self._stamps: list[int] = []
        for index, column in enumerate(columns):
            if 2 * sum(clock.time_of_day(cell) is not None for cell in column) > len(column):
                self._stamps.append(index)
            elif any(column) and 2 * sum(self._is_text(cell) for cell in column) <= len(column):
                self._numeric.append(index)

    def _find_names(self, titles: Sequence[Line]) -> list[str]:
        """The names in the last title that has enough of them, with the units below if any."""
        names = [""] * self.width
        for number, line in titles:
            if line.lower().startswith("sep="):  # A hint for Excel.
                continue
            cells = self.dialect.cells(line.lstrip("#%/ "))
            values = [cell for cell in cells if self.dialect.has_value(cell)]
            numbered = values in ([str(n) for n in range(i, i + len(values))] for i in (0, 1))
            if len(cells) == self.width and numbered:
                if any(names) and all(map(UNIT.fullmatch, cells)):
                    cells = [_with_unit(*pair) for pair in zip(names, cells, strict=True)]
                names = cells
            elif len(cells) > self.width and not values and number == titles[-1][0]:
                if self.dialect.separator and self.width > 1:  # The last columns may be empty.
                    names, self.width = cells, len(cells)
            elif values and (len(cells) == self.width or cells[0] in values):
                self._leave_out((number, line))
        return names

    def _set_clock(self, rows: Sequence[Line], column: int, unit: float | None) -> None:
        try:
            found = clock.Clock(self.parse(rows, [column])[0], unit)
        except clock.UnclearTimeError as error:
            if self.given_rate:
                return
            where = "" if error.row is None else f"line {rows[error.row][0]}: "
            raise self.error(f"{where}{error}") from None
        if not self.given_rate:
            self._clock, self.rate = found, found.rate
        elif not math.isclose(found.rate, self.given_rate, rel_tol=RATE_TOLERANCE):
            self.warn(f"using --rate {self.given_rate:g}, though its times give {found.rate:g} Hz")

    def _refuse_thousands(self, rows: Sequence[list[str]]) -> None:
        for index in self._chosen:
            if cell := could_be_thousands([row[index] for row in rows if index < len(row)]):
                raise self.error(
                    f"{cell!r} in column {index + 1} has either decimals or a thousands "
                    "separator; save the file without thousands separators"
                )

    def _loose_column(self, rows: Sequence[list[str]], index: int) -> clock.Column:
        values = (self.dialect.number(row[index]) for row in rows if index < len(row))
        return np.array([value for value in values if value is not None], dtype=np.float64)

    def _is_text(self, cell: str) -> bool:
        return self.dialect.number(cell) is None

    def _is_short(self, row: Line) -> bool:
        """Whether cells are missing, as opposed to empty."""
        separator = self.dialect.separator
        count = row[1].count(separator) + 1 if separator else len(self.dialect.cells(row[1]))
        return count <= max(self._numeric, default=0)

    def _is_data(self, row: Line) -> bool:
        if _is_comment(row) or self._is_short(row):
            return False
        cells = self.dialect.cells(row[1])
        stamps = [cells[index] for index in self._stamps if index < len(cells)]
        numbers = [cells[index] for index in self._numeric if index < len(cells)]
        timed = all(clock.time_of_day(cell) is not None for cell in stamps)
        return timed and any(numbers) and not any(map(self._is_text, numbers))

    def _no_table(self) -> Exception:
        return self.error(
            f"has no rows of numbers in its first {MAX_TITLES} lines; "
            "a recording is WAV, FLAC, TDMS, LVM, MAT, NPY or delimited text"
        )


def _is_comment(row: Line) -> bool:
    return bool(COMMENT.match(row[1]))


def _with_unit(name: str, unit: str) -> str:
    """Only a time column needs its unit; a signal keeps the name that the user knows."""
    return f"{name} ({unit})" if unit.strip("()[]").lower() in clock.UNITS else name
