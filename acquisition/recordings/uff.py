"""Universal File Format. Each data set 58 is one channel, as text or binary (58b).

pyuff is not used to read them: it misreads double precision with uneven times, and padded lines.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from shaftwatch.acquisition.recordings import names
from shaftwatch.acquisition.recordings.columns import Column
from shaftwatch.acquisition.recordings.names import Stated
from shaftwatch.acquisition.recordings.reader import BLOCK, stacked
from shaftwatch.acquisition.recordings.table import HEAD, TableReader
from shaftwatch.acquisition.source import Samples

DELIMITER = re.compile(rb" {4}-1 *(?:\r\n?|\n|[\0\x1a]*\Z)")
FUNCTION = re.compile(rb" +58([bB ][^\r\n]*|)(?:\r\n?|\n)((?:[^\r\n]*+(?:\r\n?|\n)){11})")
"""The line that names the data set, and its eleven records."""
TIME_FUNCTIONS = (0, 1)
"""The function types that are read: "general or unknown", and "time response"."""
TIME_AXES = (0, 17)
SINGLE, DOUBLE = 2, 4
"""The ordinate types that are real."""
IEEE = 2
DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
QUANTITIES = {
    2: "stress",
    3: "strain",
    5: "temperature",
    8: "displacement",
    9: "force",
    11: "velocity",
    13: "force",
    15: "pressure",
    21: "pressure",
}
"""Quantities other than acceleration, by the ordinate's specific data type."""


@dataclass(frozen=True)
class Function:
    """A data set 58."""

    binary: list[int]
    """The header of 58b: byte order, number format, text lines and data bytes. Empty for text."""
    records: list[bytes]
    body: bytes

    def text(self, record: int, start: int = 0, stop: int | None = None) -> str:
        """A field, by the standard's record number and its columns."""
        field = self.records[record - 1][start:stop].decode(errors="replace").strip()
        return "" if field.upper() == "NONE" else field

    def whole(self, record: int, start: int, stop: int) -> int:
        return int(self.text(record, start, stop) or 0)

    @property
    def is_history(self) -> bool:
        timed = self.whole(8, 0, 10) in TIME_AXES and self.text(8, 46).lower() != "hz"
        real = self.whole(7, 0, 10) in (SINGLE, DOUBLE)
        return self.whole(6, 0, 5) in TIME_FUNCTIONS and timed and real

    def table(self) -> Samples:
        """The values shaped (1, samples), or the times and values shaped (2, samples) if uneven."""
        double, even = self.whole(7, 0, 10) == DOUBLE, bool(self.whole(7, 20, 30))
        count = self.whole(7, 10, 20)
        if not self.binary:
            widths = [13] * (not even) + [20 if double else 13]
            numbers = np.array(list(_fields(self.body, widths)))
            rows = min(len(numbers) // len(widths), count)  # The last line may be filled up.
            return numbers[: rows * len(widths)].reshape(rows, len(widths)).T
        if self.binary[1] != IEEE:
            raise ValueError("its numbers are in a DEC or IBM format")
        sizes = [4] * (not even) + [8 if double else 4]
        if double and not even and len(self.body) >= 16 * count:
            sizes[0] = 8  # The standard's times are single, but some programs write them double.
        order = "<" if self.binary[0] == 1 else ">"
        layout = np.dtype([(str(place), f"{order}f{size}") for place, size in enumerate(sizes)])
        samples = np.frombuffer(self.body, layout, min(len(self.body) // layout.itemsize, count))
        return np.array([samples[str(place)] for place in range(len(sizes))], dtype=np.float64)


class UffReader(TableReader):
    """Reads the time histories of a file, which is loaded whole."""

    pads_short_columns = True

    def describe(self) -> tuple[list[Column], list[Stated]]:
        return [column for column, _ in self._load()], []

    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        loaded = self._load()
        vectors = [loaded[column][1] for column in columns]
        for start in range(0, max(map(len, vectors)), BLOCK):
            yield stacked([vector[start : start + BLOCK] for vector in vectors])

    def _load(self) -> list[tuple[Column, Samples]]:
        functions = self._functions(self.path.read_bytes())
        self.check_width(len(functions))
        histories = [function for function in functions if function.is_history]
        if not histories:
            held = "only spectra or other functions of frequency" if functions else "no data set 58"
            raise self.error(f"holds {held}; export the time histories as data set 58")
        if len(histories) < len(functions):
            self.warn(f"leaving out {len(functions) - len(histories)} spectra or other functions")
        titles = Counter(history.text(1) for history in histories)
        return [pair for h in histories for pair in self._columns(h, titles[h.text(1)] == 1)]

    def _functions(self, content: bytes) -> list[Function]:
        functions: list[Function] = []
        at = 0
        while opening := DELIMITER.search(content, at):
            head = FUNCTION.match(content, opening.end())
            binary = list(map(int, head[1][1:].split()[:4])) if head else []
            start = head.end() if head else opening.end()
            # Some programs count the bytes wrongly, so only the delimiter ends a data set.
            if not (closing := DELIMITER.search(content, start)):
                if not functions:
                    raise self.error("is cut short within its first signal; export it again")
                self.warn("is cut short; leaving out its last data set")
                break
            if head:
                body = content[start : closing.start()]
                functions.append(Function(binary, head[2].splitlines(), body))
            at = closing.end()
        return functions

    def _columns(self, history: Function, unique: bool) -> Iterator[tuple[Column, Samples]]:
        name, node = history.text(1), history.whole(6, 41, 51)
        if not (unique and name):
            direction = DIRECTIONS[abs(history.whole(6, 51, 55)) % len(DIRECTIONS)]
            name = f"node{node}{direction}" if node else ""
        *times, values = history.table()
        if len(values) < (count := history.whole(7, 10, 20)):
            self.warn(f"has {len(values)} values in a data set that should have {count}")
        unit = history.text(8, 46)
        unit = unit if names.unit_of(unit) else "s"
        column = Column(name, values[:HEAD], history.text(9, 46), length=len(values))
        column.quantity = QUANTITIES.get(history.whole(9, 0, 10))
        if times:
            clock = Column("its time", times[0][:HEAD], unit, True, len(values), counted=False)
            yield clock, times[0]
        else:
            start, step = (_number(history.text(7, at, at + 13) or "0") for at in (30, 43))
            seconds = names.unit_of(unit) or 1
            column.start = start * seconds
            if 0 < step < np.inf:
                column.stated = [names.from_step(step, seconds, f"a step of {step:g} {unit}")]
        yield column, values


def _fields(body: bytes, widths: Sequence[int]) -> Iterator[float]:
    """The numbers in lines of fixed fields, which may touch each other."""
    places = list(pairwise(accumulate([*widths] * 6, initial=0)))
    for line in body.decode("latin-1").splitlines():
        try:
            yield from [float(cell) for cell in line.split()]
        except ValueError:
            cells = (line[start:stop] for start, stop in places)
            yield from (_number(cell) for cell in cells if cell.strip())


def _number(cell: str) -> float:
    return float(cell.upper().replace("D", "E"))  # Fortran's exponent in double precision.
