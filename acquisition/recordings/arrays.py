"""NumPy's and MATLAB's files. The longer side of a matrix is time."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.recordings import clock
from shaftwatch.acquisition.recordings.reader import BLOCK, Reader
from shaftwatch.acquisition.source import Samples

Signals = list[tuple[str, NDArray[Any]]]

RATE_NAMES = {"fs", "sr", "rate", "samplerate", "samplingrate", "samplingfrequency"}
"""What people call the variable that holds the rate, without case and underscores."""


class ArrayReader(Reader):
    @abstractmethod
    def signals(self) -> Signals:
        """Each named vector in the file."""

    def inspect(self) -> None:
        signals = self.signals()
        names = [name for name, _ in signals]
        heads = {i: values[:BLOCK].astype(np.float64) for i, (_, values) in enumerate(signals)}
        clocks = clock.find_clocks(names, heads)
        self._chosen = self.choose(names, clocks)
        if len(lengths := {len(signals[index][1]) for index in self._chosen}) > 1:
            raise self.error(
                f"its signals differ in length; choose from {', '.join(self.names)} with --columns"
            )
        self.length = lengths.pop()
        time = next((index for index, what in clocks.items() if what == "the time"), None)
        self._clock: tuple[int, clock.Clock] | None = None
        if time is not None and self.rate is None and self.given_rate is None:
            found = clock.Clock(heads[time], clock.unit_of(names[time]))
            self._clock, self.rate = (time, found), found.rate

    def block(self, signals: Signals, start: int) -> Samples:
        if self._clock:
            index, found = self._clock
            found.check(signals[index][1][start : start + BLOCK + 1].astype(np.float64))
        pieces = [signals[index][1][start : start + BLOCK] for index in self._chosen]
        return np.array(pieces, dtype=np.float64)

    def split(self, name: str, array: NDArray[Any]) -> Signals:
        """A vector, or each vector of a matrix."""
        if array.ndim == 1:
            return [(name, array)]
        rows = array.T if array.shape[0] >= array.shape[1] else array
        self.check_width(len(rows))
        if len(rows) == 1:
            return [(name, rows[0])]
        return [(name and f"{name}_{place}", row) for place, row in enumerate(rows, 1)]


class NpyReader(ArrayReader):
    def signals(self) -> Signals:
        try:
            array = np.load(self.path, mmap_mode="r", allow_pickle=False)
        except ValueError as error:
            if "object" not in str(error).lower():
                raise
            raise self.error("holds pickled objects, which are never read; save numbers") from None
        if array.dtype.names and array.ndim == 1:
            return [(name, array[name]) for name in array.dtype.names if _is_signal(array[name])]
        if not _is_signal(array):
            raise self.error(
                f"holds {array.dtype} in the shape {array.shape}; "
                "save real numbers, with a column for each signal"
            )
        return self.split("", array)

    def blocks(self) -> Iterator[Samples]:
        # A new map for each block, or the pages already read would pile up in memory.
        for start in range(0, self.length or 0, BLOCK):
            yield self.block(self.signals(), start)


class MatReader(ArrayReader):
    """The format is compressed variable by variable, so a file is loaded whole."""

    def signals(self) -> Signals:
        from scipy.io import loadmat

        signals: Signals = []
        with self.path.open("rb") as file:
            content = loadmat(file, simplify_cells=True)
        for name, array in _variables(content):
            if _is_signal(array):
                signals += self.split(name, array)
            elif array.size == 1 and array.dtype.kind in "iuf" and _names_rate(name):
                self.rate = float(array.item())
        return signals

    def blocks(self) -> Iterator[Samples]:
        signals = self.signals()
        for start in range(0, self.length or 0, BLOCK):
            yield self.block(signals, start)


def _is_signal(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "iuf" and array.ndim in (1, 2) and array.size > 1


def _names_rate(name: str) -> bool:
    return name.rpartition(".")[2].replace("_", "").lower() in RATE_NAMES


def _variables(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _variables(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | int | float):
            yield prefix + name, np.asarray(value)
