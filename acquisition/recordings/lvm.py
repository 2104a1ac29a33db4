"""LabVIEW measurement files: a file header, then segments that may each have a header."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice

import numpy as np

from shaftwatch.acquisition.ramps import counts
from shaftwatch.acquisition.recordings import names
from shaftwatch.acquisition.recordings.columns import Column
from shaftwatch.acquisition.recordings.dialect import Dialect, sniff, time_of_day
from shaftwatch.acquisition.recordings.names import Stated
from shaftwatch.acquisition.recordings.table import HEAD
from shaftwatch.acquisition.recordings.textfile import Line, TextFileReader, batches
from shaftwatch.acquisition.source import Samples

MAX_HEADER = 1000
"""Lines above the first row of data."""
HEADER_STARTS = ("Channels", "Notes", "Test_", "UUT_", "LabVIEW Measurement", "***")
TIMES = "X_Value"
DAY = 86400


@dataclass(eq=False)
class Segment:
    """A segment's header. Each setting has a cell for each column."""

    line: int = 0
    settings: dict[str, list[str]] = field(default_factory=dict)

    def text(self, key: str, column: int) -> str:
        return "".join(self.settings.get(key, [])[column : column + 1])

    def number(self, key: str, column: int) -> float | None:
        text = self.text(key, column).replace(",", ".")
        return (time_of_day(text) if key == "Time" else float(text)) if text else None

    def stated(self, column: int) -> list[Stated]:
        step = self.number("Delta_X", column)
        if not step or not 0 < step < DAY or step == 1:  # LabVIEW's step for no timing.
            return []
        unit = names.unit_of(self.text("X_Unit_Label", column)) or 1
        return [names.from_step(step, unit, f"Delta_X = {step:g}")]


class LvmReader(TextFileReader):
    def describe(self) -> tuple[list[Column], list[Stated]]:
        head = list(islice(self.lines(), MAX_HEADER))
        commas = any(line.startswith("Separator,") for _, line in head)
        self.dialect = Dialect("," if commas else "\t")
        headings = next((row for row in head if row[1].startswith(TIMES)), None)
        if headings is None or headings is head[-1]:
            raise self.error(f"is an LVM file with no samples under an {TIMES} line")
        if not commas:  # Old writers use the computer's decimal mark without saying so.
            self.dialect = Dialect("\t", sniff([line for _, line in head[-100:]]).decimal)
        self._titles = titles = self.dialect.cells(headings[1])
        self.width = len(titles) - (titles[-1] == "Comment")

        rows = list(islice(self._rows_of_segments(), HEAD))
        if not rows:
            raise self.error("holds no samples")
        self._first = first = rows[0][0]
        own = [row for segment, row in rows if segment is first]
        heads = self.parse(own, range(self.width), strict=False)
        self._has_times = bool(np.isfinite(heads[0]).any())
        self.marks_gaps = True
        return [self._column(index, head) for index, head in enumerate(heads)], []

    def _column(self, index: int, head: Samples) -> Column:
        first, name = self._first, self._titles[index]
        if name == TIMES:
            unit = first.text("X_Unit_Label", index + 1)
            numbered = first.number("Delta_X", index + 1) == 1 and counts(head)
            timed = self._has_times and not numbered
            unit = unit if names.unit_of(unit) else "s"
            return Column(name, head if timed else None, unit, timed, counted=False)
        if first.text("X_Dimension", index).lower() == "frequency":
            raise self.error("is a spectrum, over a frequency axis; export the time waveform")
        time, offset = first.number("Time", index), first.number("X0", index)
        start = None if time is None and offset is None else (time or 0) + (offset or 0)
        return Column(
            name, head, first.text("Y_Unit_Label", index), stated=first.stated(index), start=start
        )

    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        signal = self.chosen[0]
        times = [place for place, column in enumerate(columns) if self._titles[column] == TIMES]
        before, count, shift, latest = None, 0, 0.0, -np.inf
        for segment, members in groupby(self._rows_of_segments(), key=lambda pair: pair[0]):
            if [s.rate for s in segment.stated(signal)] != [
                s.rate for s in self._first.stated(signal)
            ]:
                raise self.error(f"line {segment.line}: the rate changes; split the file there")
            if before and not self._has_times:
                yield from self._between(before, segment, count, len(columns))
            count = 0
            for rows in batches(row for _, row in members):
                values = self.parse(rows, columns)
                if times:
                    if before and not count and values[times[0], 0] <= latest:
                        # The times start again in each segment, and its header has the clock.
                        shift += _later(before, segment, "Time", signal) or 0
                    latest = values[times[0], -1]
                    values[times] += shift
                count += len(rows)
                yield values
            before = segment

    def rows(self) -> Iterator[Line]:
        return (row for _, row in self._rows_of_segments())

    def _between(self, before: Segment, after: Segment, rows: int, width: int) -> Iterator[Samples]:
        """A gap, if a segment begins later than the one before it ended."""
        signal = self.chosen[0]
        moves = [_later(before, after, key, signal) for key in ("Time", "X0")]
        if moves == [None, None]:
            return
        if not any(moves):
            self.warn(
                "its segments all give the same start; joining them, though there may be gaps"
            )
            return
        missing = max(move or 0 for move in moves) * self.rate - rows
        doubt = max((stated.doubt for stated in after.stated(signal)), default=0)
        if abs(missing) > 2 + min(doubt, 0.03) * rows:
            self.warn(
                f"line {after.line}: the time jumps by {missing / self.rate:.4g} s between two "
                "segments; that counts as a gap"
            )
            yield from self.gap(max(round(missing), 1), width)

    def _rows_of_segments(self) -> Iterator[tuple[Segment, Line]]:
        segment, in_header, special = Segment(), True, False
        for row in self.lines():
            number, line = row
            if special or line.startswith("***Start_Special"):
                special = not line.startswith("***End_Special")
            elif line.startswith(TIMES):
                if self.dialect.cells(line) != self._titles:
                    raise self.error(f"line {number}: the channels change; split the file there")
                in_header = False
            elif in_header or line.startswith(HEADER_STARTS):
                if not in_header or line.startswith("Channels"):
                    segment = Segment(number)
                in_header = True
                if len(segment.settings) < MAX_HEADER and (cells := self.dialect.cells(line)):
                    segment.settings[cells[0]] = cells
            else:
                yield segment, row


def _later(before: Segment, after: Segment, key: str, column: int) -> float | None:
    first, second = before.number(key, column), after.number(key, column)
    if first is None or second is None:
        return None
    return (second - first) % DAY if key == "Time" else second - first
