"""What the reader of every format looks like."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from shaftwatch.acquisition.source import Samples
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.machine import Channel

BLOCK = 16384
"""Samples in a block: enough to hide the cost of a call, and 32 MB at the most columns."""
MAX_COLUMNS = 256
"""A file with more most likely has its signals in rows."""
RATE_TOLERANCE = 1e-3
"""Rates this close are the same: steps and time columns are rounded."""

log = logging.getLogger(__name__)


class Reader(ABC):
    """One file. It is open only while it is being read, as a folder may hold thousands."""

    names: tuple[str, ...]
    """Of the chosen signals."""
    rate: float | None = None
    length: int | None = None
    channels: tuple[Channel, ...] | None = None
    note: Mapping[str, Any] | None = None

    def __init__(self, path: Path, rate: float | None, columns: Sequence[str] | None) -> None:
        self.path = path
        self.given_rate = rate
        self.columns = columns
        self._warned: set[str] = set()
        self.inspect()

    @abstractmethod
    def inspect(self) -> None:
        """Read enough of the file to `choose` its signals and set what is known of them."""

    @abstractmethod
    def blocks(self) -> Iterator[Samples]:
        """The chosen signals, from their start."""

    def choose(self, names: Sequence[str], others: Mapping[int, str] | None = None) -> list[int]:
        """Set `names` to the signals that were asked for, and return their indices.

        `others` says, for each column that is no signal, what it holds instead.
        """
        others = others or {}
        self.check_width(len(names))
        names = [printable(name) or f"ch{index + 1}" for index, name in enumerate(names)]
        signals = [index for index in range(len(names)) if index not in others]
        if not signals:
            raise self.error("holds no signal")
        offer = ", ".join(f"{index + 1} ({names[index]})" for index in signals)
        chosen = []
        for column in self.columns or ():
            found = _find(column, names)
            if len(found) != 1:
                count = "more than one" if found else "no"
                raise self.error(f"has {count} column {column!r}; --columns takes {offer}")
            if found[0] in others:
                what = others[found[0]]
                raise self.error(f"column {column} holds {what}; --columns takes {offer}")
            chosen += found
        chosen = chosen or signals
        self.names = tuple(names[index] for index in chosen)
        return chosen

    def check_width(self, columns: int) -> None:
        if columns > MAX_COLUMNS:
            raise self.error(
                f"has {columns} columns, and the limit is {MAX_COLUMNS}; "
                "save it with a column for each signal and a row for each sample"
            )

    def error(self, message: str) -> RecordingError:
        return RecordingError(f"{self.path}: {message}")

    def warn(self, message: str) -> None:
        """Tell the user of something left out or assumed, once however often the file is read."""
        if message not in self._warned:
            self._warned.add(message)
            log.warning("%s: %s", self.path, message)


def printable(name: str) -> str:
    """A name from a file, on one line and without terminal controls."""
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())


def _find(column: str, names: Sequence[str]) -> list[int]:
    if column in names:
        return [index for index, name in enumerate(names) if name == column]
    positions = [index for index in range(len(names)) if column == str(index + 1)]
    return positions or [i for i, name in enumerate(names) if name.casefold() == column.casefold()]
