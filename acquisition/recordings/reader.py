"""The base class of every format's reader."""

import logging
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.ramps import OVER_RANGE
from shaftwatch.acquisition.recordings.names import without_unit
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.machine import Channel

BLOCK = 16384
"""Samples in a block, which makes 32 MB with `MAX_COLUMNS` signals."""
MAX_COLUMNS = 256
"""The limit on a file's columns. A wider file most likely has its signals in rows."""
TRANSPOSE = "save it with a column for each signal and a row for each sample"
RATE_TOLERANCE = 1e-3
"""The relative difference within which two rates count as equal."""
LONGEST_GAP = 600
"""Gaps are cut to this many seconds, since setting a logger's clock can leave one of years."""
LONGEST_GAP_SAMPLES = 2**22
MOST_NOTES = 20
"""The most warnings given for one file."""
NINES = 10.0 ** np.arange(4, 10) - 1
"""9999, 99999 and so on, which loggers write with either sign for over range."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    """The user's --rate and --columns, and a count of the warnings given so far."""

    rate: float | None = None
    columns: Sequence[str] | None = None
    told: Counter[str] = field(default_factory=Counter)

    def tell(self, path: Path, message: str) -> None:
        """Log a warning, but the same one at most twice, as a folder may hold many files."""
        self.told[message] += 1
        if self.told[message] <= 2:
            again = " (this is not repeated for later files)" * (self.told[message] - 1)
            log.warning("%s: %s%s", path, printable(message), again)


class Reader(ABC):
    """One file. It is open only while it is being read, as a folder may hold thousands."""

    names: tuple[str, ...]
    """The names of the chosen signals."""
    units: tuple[str, ...] = ()
    """Their units, with "" where the file states none. Empty if the format has no units."""
    shape: list[str]
    """The names of all columns, sorted and without digits, for comparing the files of a folder."""
    rate: float
    timed_rate: float | None = None
    """The rate that its time column gives, even if --rate overrules it."""
    doubt = 0.0
    """The relative uncertainty of a measured rate."""
    length: int | None = None
    channels: tuple[Channel, ...] | None = None
    note: Mapping[str, Any] | None = None
    marks_gaps = False
    """Whether NaN in every signal is a gap in the recording, and not a fault of the sensors."""
    start: float | None = None
    """The time of the first sample in seconds, by the file's own clock."""
    end: float | None = None
    """The time of the last sample, once the file has been read."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path = path
        self.options = options
        self._notes: list[str] = []
        self._told: int | None = None
        self.inspect()

    @abstractmethod
    def inspect(self) -> None:
        """Read enough of the file to `choose` its signals and set what is known of them."""

    @abstractmethod
    def blocks(self) -> Iterator[Samples]:
        """The chosen signals from their start, in blocks shaped (signals, samples)."""

    def choose(
        self,
        names: Sequence[str],
        others: Mapping[int, str] | None = None,
        unasked: Sequence[int] = (),
        uncounted: Sequence[int] = (),
    ) -> list[int]:
        """Set `names` to the signals that were asked for, and return their indices.

        `others` gives the role of each column that is not a signal. Those in `unasked` are still
        read if --columns names them. Those in `uncounted` have no position for --columns.
        """
        others = others or {}
        counted = [index for index in range(len(names)) if index not in uncounted]
        self.check_width(len(counted))
        real = [printable(names[index]) for index in counted]
        self.shape = sorted(re.sub(r"\d", "", name).casefold() for name in real)
        shown = _with_made_up(real)
        signals = [place for place, index in enumerate(counted) if index not in others]
        offer = ", ".join(f"{place + 1} ({shown[place]})" for place in signals) or "none"
        chosen = []
        for column in self.options.columns or ():
            found = _find(column, real, shown)
            if len(found) != 1:
                count = "more than one" if found else "no"
                raise self.error(f"has {count} column {column!r}; --columns takes {offer}")
            if (index := counted[found[0]]) in others and index not in unasked:
                raise self.error(f"column {column} holds {others[index]}; --columns takes {offer}")
            if index in others:
                self.warn(f"reading column {column} as asked, though it holds {others[index]}")
            chosen += found
        if not (chosen := chosen or signals):
            held = " and ".join(sorted(set(others.values())))
            raise self.error("holds no signal" + (f", only {held}" if held else ""))
        self.names = tuple(shown[place] for place in chosen)
        return [counted[place] for place in chosen]

    def check_width(self, columns: int) -> None:
        if columns > MAX_COLUMNS:
            raise self.error(f"has {columns} columns, and the limit is {MAX_COLUMNS}; {TRANSPOSE}")

    def keep_rate(self, rate: float) -> None:
        """Take a rate that the file's header gives exactly, whatever --rate says."""
        self.rate, given = rate, self.options.rate
        if given and abs(given / rate - 1) > RATE_TOLERANCE:
            self.warn(f"states its own rate, {rate:g} Hz, so --rate {given:g} does not apply to it")

    def gap(self, samples: int, width: int | None = None) -> Iterator[Samples]:
        longest = max(1, round(min(LONGEST_GAP * self.rate, LONGEST_GAP_SAMPLES)))
        if samples > longest:
            self.warn(f"long gaps are cut to {longest / self.rate:.4g} s, so later times are early")
        samples = min(samples, longest)
        for start in range(0, samples, BLOCK):
            yield np.full((width or len(self.names), min(BLOCK, samples - start)), np.nan)

    def without_marks(self, samples: Samples) -> Samples:
        """The samples with NaN in place of the numbers that instruments write for over range."""
        sizes = np.abs(samples)
        if not (sizes >= NINES[0]).any():
            return samples
        marks = (sizes >= OVER_RANGE) & np.isfinite(sizes)
        nines = np.isin(np.floor(sizes), NINES)
        peaks = sizes.max(axis=1, where=np.isfinite(sizes) & ~marks & ~nines, initial=0)
        marks |= nines & (sizes > 20 * peaks[:, np.newaxis])
        if marks.any():
            self.warn(f"has over-range marks ({samples[marks][0]:g}); they count as gaps")
            return np.where(marks, np.nan, samples)
        return samples

    def error(self, message: str) -> RecordingError:
        return RecordingError(f"{self.path}: {printable(message)}")

    def warn(self, message: str) -> None:
        """Warn of something left out or assumed. Reading the file again does not repeat it."""
        if len(self._notes) >= MOST_NOTES:
            message = "has more such flaws, which are not listed"
        if message not in self._notes:
            self._notes.append(message)
            if self._told is not None:
                self.speak()

    def speak(self) -> None:
        """Log the warnings so far, and later ones at once. A file that is passed over logs none."""
        for message in self._notes[self._told :]:
            self.options.tell(self.path, message)
        self._told = len(self._notes)


def in_blocks(pieces: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    """The pieces, joined along their last axis and cut into `BLOCK` samples and a remainder."""
    rest = np.empty(0)
    for piece in pieces:
        rest = np.hstack([rest, piece]) if rest.size else piece
        while rest.shape[-1] >= BLOCK:
            yield rest[..., :BLOCK]
            rest = rest[..., BLOCK:]
    if rest.size:
        yield rest


def stacked(pieces: Sequence[NDArray[Any]]) -> Samples:
    """The pieces as the rows of one block. The shorter ones are filled up with NaN."""
    size = max(piece.shape[-1] for piece in pieces)
    fills = (np.full((*piece.shape[:-1], size - piece.shape[-1]), np.nan) for piece in pieces)
    return np.vstack([np.hstack(pair) for pair in zip(pieces, fills, strict=True)])


def printable(name: str) -> str:
    """A name from a file, on one line and without terminal controls."""
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())


def _with_made_up(real: Sequence[str]) -> list[str]:
    taken = {name.casefold() for name in real}
    names = []
    for position, name in enumerate(real, 1):
        made_up = f"ch{position}"
        while made_up in taken:
            made_up += "_"
        names.append(name or made_up)
    return names


def _find(column: str, real: Sequence[str], shown: Sequence[str]) -> list[int]:
    """The indices that an entry of --columns matches. A real name comes before a made-up one."""
    folded = column.casefold()
    tests = (
        [name == column != "" for name in real],
        [column == str(place + 1) for place in range(len(real))],
        [name.casefold() == folded != "" for name in real],
        [without_unit(name).casefold() == folded != "" for name in real],
        [name == (column if any(real) else folded) for name in shown],
    )
    return next((np.flatnonzero(test).tolist() for test in tests if any(test)), [])
