"""Files and folders as one stream of samples."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.recordings.formats import open_reader, reading
from shaftwatch.acquisition.recordings.reader import RATE_TOLERANCE, Reader, log
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.machine import Channel

COMPANIONS = re.compile(
    r"\..*|~\$.*|(readme|licen[cs]e).*|thumbs\.db"
    r"|.*\.(tdms_index|md|json|ya?ml|ini|pdf|png|jpe?g|html?|docx?)",
    re.IGNORECASE,
)
"""Files that lie beside recordings and are none."""


class Recording:
    """One or more files, joined end to end. Nothing stays open between readings."""

    def __init__(
        self, files: Sequence[Path], rate: float | None, columns: Sequence[str] | None
    ) -> None:
        self.files = tuple(files)
        self._options = rate, columns
        self._first = first = open_reader(files[0], rate, columns)
        self._readers = {files[0]: first}
        self.rate = _rate_of(first)
        """Samples a second."""
        self.names = first.names
        self.channels = first.channels
        """Only for files that shaftwatch wrote. `scale` is 1 for samples in g, or else None."""
        self.note = first.note
        """What the `RecordingWriter` of the first file was given."""
        self.length = self._total_length()
        """Samples, or None when only reading them all would tell."""

    def blocks(self) -> Iterator[Samples]:
        """All samples, from the start, in blocks of bounded size. NaN marks a gap."""
        for path in self.files:
            reader = self._reader(path)
            order = list(range(len(self.names)))
            if reader.names != self.names and sorted(reader.names) == sorted(set(self.names)):
                order = [reader.names.index(name) for name in self.names]
            with reading(path):
                for block in reader.blocks():
                    yield np.ascontiguousarray(block[order], dtype=np.float64)

    def scales(self, configured: Sequence[Channel]) -> NDArray[np.float64]:
        """A column of factors that apply the configured scales, except where the file has."""
        own = self.channels or ()
        done = {row for row, channel in enumerate(own) if channel.scale is not None}
        factors = [1 if row in done else c.scale or 1 for row, c in enumerate(configured)]
        return np.array(factors, dtype=np.float64)[:, np.newaxis]

    def _total_length(self) -> int | None:
        total = 0
        for path in self.files:
            if (length := self._reader(path).length) is None:
                return None
            total += length
        if total == 0:
            raise self._first.error("holds no samples")
        return total

    def _reader(self, path: Path) -> Reader:
        if path not in self._readers:
            reader = open_reader(path, *self._options)
            self._check_fit(reader)
            self._readers[path] = reader
        return self._readers[path]

    def _check_fit(self, reader: Reader) -> None:
        first = self.files[0].name
        if len(reader.names) != len(self.names):
            raise reader.error(
                f"has {len(reader.names)} signals, but {first} has {len(self.names)}; "
                "choose the same in each with --columns, or read the files apart"
            )
        if not math.isclose(rate := _rate_of(reader), self.rate, rel_tol=RATE_TOLERANCE):
            raise reader.error(
                f"is at {rate:g} Hz, but {first} is at {self.rate:g} Hz; read the files apart"
            )
        if _in_g(reader) != _in_g(self._first):
            raise reader.error(
                f"cannot follow {first}, as only one of them is scaled to g; read the files apart"
            )
        if sorted(reader.names) != sorted(self.names):
            self._first.warn("later files name their signals otherwise; joining them by position")


def open_recording(
    paths: Path | str | Sequence[Path | str],
    rate: float | None = None,
    columns: Sequence[str] | None = None,
) -> Recording:
    """Open files in the order given, and the files of a folder in natural name order.

    `rate` is for files that do not state their own. `columns` chooses signals, by name or by
    position from 1. What is left out or assumed is logged as a warning.
    """
    given = [paths] if isinstance(paths, Path | str) else paths
    files = [file for path in given for file in _files(Path(path))]
    if not files:
        raise RecordingError("no recording was given")
    return Recording(files, rate, columns)


def _files(path: Path) -> list[Path]:
    with reading(path):
        if not path.is_dir():
            return [path]
        entries = sorted(path.iterdir(), key=_natural_order)
        wanted = [entry for entry in entries if not COMPANIONS.fullmatch(entry.name)]
        files = [entry for entry in wanted if not entry.is_dir()]
    if not files:
        raise RecordingError(f"{path}: holds no recordings (folders within it are not searched)")
    if folders := len(wanted) - len(files):
        log.warning("%s: leaving out the %d folder(s) within it", path, folders)
    return files


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    """run2 before run10."""
    pieces = re.split(r"([0-9]+)", path.name.casefold())
    return [int(piece) if odd % 2 else piece for odd, piece in enumerate(pieces)], path.name


def _rate_of(reader: Reader) -> float:
    stated, given = reader.rate, reader.given_rate
    rate = stated or given
    if rate is None or not 0 < rate < math.inf:
        raise reader.error("does not state its sample rate; give it with --rate HZ")
    if given and not math.isclose(rate, given, rel_tol=RATE_TOLERANCE):
        reader.warn(f"states its own rate, {rate:g} Hz, so --rate {given:g} does not apply to it")
    return float(rate)


def _in_g(reader: Reader) -> int:
    return sum(channel.scale is not None for channel in reader.channels or ())
