"""LabVIEW measurement files: a file header, then segments that may each have a header."""

from collections.abc import Iterator
from itertools import islice

from shaftwatch.acquisition.recordings.dialect import Dialect, sniff
from shaftwatch.acquisition.recordings.table import Line, TableReader, batches
from shaftwatch.acquisition.source import Samples

MAX_HEADER = 1000
"""Lines above the first row of data."""
HEADER_STARTS = ("Channels", "Notes", "Test_", "UUT_", "LabVIEW Measurement", "***")


class LvmReader(TableReader):
    def inspect(self) -> None:
        head = list(islice(self.lines(), MAX_HEADER))
        commas = any(line.startswith("Separator,") for _, line in head)
        self.dialect = Dialect("," if commas else "\t")
        headings = next((row for row in head if row[1].startswith("X_Value")), None)
        if headings is None or headings is head[-1]:
            raise self.error("is an LVM file with no samples under an X_Value line")
        if not commas:  # Old writers use the computer's decimal mark without saying so.
            self.dialect = Dialect("\t", sniff([line for _, line in head[-100:]]).decimal)

        titles = self.cells(headings)
        self.width = len(titles) - (titles[-1] == "Comment")
        signals = [index for index in range(self.width) if titles[index] != "X_Value"]
        self._chosen = [signals[place] for place in self.choose([titles[i] for i in signals])]
        self._names = titles

        steps = next((row for row in head if row[1].startswith("Delta_X")), None)
        self._step = self._step_in(steps) if steps else None
        # LabVIEW writes a step of 1 for data that has no timing.
        if self._step and self._step != 1:
            self.rate = 1 / self._step

    def blocks(self) -> Iterator[Samples]:
        for rows in batches(self._rows()):
            yield self.parse(rows, self._chosen)

    def _rows(self) -> Iterator[Line]:
        in_header, special = True, False
        for row in self.lines():
            number, line = row
            if special or line.startswith("***Start_Special"):
                special = not line.startswith("***End_Special")
            elif line.startswith("X_Value"):
                if self.cells(row) != self._names:
                    raise self.error(f"line {number}: the channels change; split the file there")
                in_header = False
            elif line.startswith("Delta_X") and self._step_in(row) != self._step:
                raise self.error(f"line {number}: the rate changes; split the file there")
            elif in_header or line.startswith(HEADER_STARTS):
                in_header = True
            else:
                yield row

    def _step_in(self, row: Line) -> float | None:
        cells = self.cells(row)
        steps = {
            float(cells[index].replace(",", "."))
            for index in self._chosen
            if index < len(cells) and cells[index]
        }
        if len(steps) > 1:
            raise self.error("its channels have different rates; choose some with --columns")
        return steps.pop() if steps else None
