"""Files and folders as one stream of samples."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.recordings.columns import PROCESS_WORDS
from shaftwatch.acquisition.recordings.folder import files_in
from shaftwatch.acquisition.recordings.formats import reading
from shaftwatch.acquisition.recordings.joining import join
from shaftwatch.acquisition.recordings.names import quantity_of, words_of
from shaftwatch.acquisition.recordings.reader import Options, Reader
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.machine import Channel

SLOWEST_PLAYED, FASTEST_PLAYED = 10, 10_000_000
"""The limits of a played recording's rate in Hz. The resampler's memory grows with the ratio."""
PULSE_WORDS = {"tach", "tacho", "tachometer", "key", "keyphasor", "pulse", "trigger", "encoder"}


class Recording:
    """One or more files as one stream. Nothing stays open between readings."""

    def __init__(self, files: Sequence[Path], reader: Reader) -> None:
        self.files = tuple(files[files.index(reader.path) :])
        self._reader = reader
        self.rate = reader.rate
        """Samples a second."""
        self.names = reader.names
        self.channels = reader.channels
        """The stored channels of a file that shaftwatch wrote, or None.

        `scale` is 1 for samples in g.
        """
        written = ["g" if c.vibrates and c.scale else "" for c in self.channels or ()]
        self.units = tuple(written or reader.units or [""] * len(self.names))
        """Each signal's unit, or "" where the file states none."""
        self.note = reader.note
        """The `note` that the first file was written with."""
        self.length = reader.length
        """The number of samples without gaps, or None if only reading the file would tell."""
        self.marks_gaps = reader.marks_gaps
        """Whether NaN in every signal is a gap in the recording, and not a fault of the sensors."""

    @property
    def vibrating(self) -> list[int]:
        """The rows that, by their role, name and unit, may be an accelerometer's."""
        if self.channels:
            return [row for row, channel in enumerate(self.channels) if channel.vibrates]
        return [
            row
            for row, (name, unit) in enumerate(zip(self.names, self.units, strict=True))
            if not (set(words_of(name)) & (PROCESS_WORDS | PULSE_WORDS) or quantity_of(unit))
        ]

    @property
    def speed_rpm(self) -> float | None:
        """For a capture, the speed at its trigger, if that was known."""
        speed = (self.note or {}).get("speed_rpm")
        return float(speed) if isinstance(speed, int | float) and 0 < speed < np.inf else None

    def blocks(self) -> Iterator[Samples]:
        """All samples, from the start, in blocks of bounded size. NaN marks a gap."""
        return self._reader.blocks()

    def scales(self, configured: Sequence[Channel]) -> NDArray[np.float64]:
        """The configured scales, shaped (channels, 1), with 1 where the file is already scaled."""
        own = self.channels or ()
        done = {row for row, channel in enumerate(own) if channel.scale is not None}
        factors = [1 if row in done else c.scale or 1 for row, c in enumerate(configured)]
        return np.array(factors, dtype=np.float64)[:, np.newaxis]

    def check_playable(self) -> None:
        if not SLOWEST_PLAYED <= self.rate <= FASTEST_PLAYED:
            raise self._reader.error(
                f"its rate of {self.rate:g} Hz is beyond the limits of {SLOWEST_PLAYED} Hz to "
                f"{FASTEST_PLAYED / 1e6:g} MHz; record the machine at a rate between them"
            )


def open_recording(
    paths: Path | str | Sequence[Path | str],
    rate: float | None = None,
    columns: Sequence[str] | None = None,
) -> Recording:
    """Open files in the order given, and the files of a folder in natural name order.

    `rate` is for files that do not state their own exactly. `columns` chooses signals, by name or
    by position from 1. What is left out or assumed is logged as a warning.
    """
    files: list[Path] = []
    found: set[Path] = set()
    for path in map(Path, [paths] if isinstance(paths, Path | str) else paths):
        with reading(path):
            within = files_in(path) if path.is_dir() else []
        files += within or [path]
        found.update(within)
    if not files:
        raise RecordingError("no recording was given")
    return Recording(files, join(files, found, Options(rate, columns)))
