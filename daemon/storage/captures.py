"""Saved waveforms: WAV files that `replay` reads with no flags, within a disk budget."""

import itertools
import re
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.recordings.writer import RecordingWriter
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import timestamp
from shaftwatch.daemon.storage import files

NAME = re.compile(r"(\d+)-\d{8}T\d{6}Z\.wav")
"""The number gives the order, which the time would not after a step of the clock."""

BACKLOG = 8
"""Captures held for a disk that is out."""

Pieces = Sequence[NDArray[np.float32]]


class Captures:
    def __init__(self, state: Path, budget_bytes: int, on_trouble: files.OnTrouble) -> None:
        self.folder = state / "captures"
        self.budget_bytes = budget_bytes
        self.writes = files.Writes(self.folder, on_trouble)
        self.writes.add("prepare", partial(files.prepare, self.folder))
        self._numbers = itertools.count(max(map(number_of, self.names()), default=0) + 1)
        self._waiting: dict[str, bool] = {}
        """Whether each queued capture is of a danger."""

    def names(self) -> list[str]:
        """The names of the captures on the disk, oldest first."""
        with suppress(OSError):
            return names_in(self.folder)
        return []

    def path(self, name: str) -> Path | None:
        """The file of this name, if it is a capture and is still kept."""
        return self.folder / name if name in self.names() else None

    def new_name(self) -> str:
        return name_for(next(self._numbers), time.time())

    def admit(self, *, danger: bool) -> bool:
        """Whether one more capture may wait for the disk. One thread at a time may ask.

        When the queue is full, a new capture is refused, since the first ones of a failure tell the
        most. That of a danger is admitted, and the latest capture of no danger (or else the latest
        of all) is dropped for it.
        """
        waiting = self._waiting = {n: d for n, d in self._waiting.items() if n in self.writes}
        if len(waiting) < BACKLOG:
            return True
        if danger:
            self.writes.discard(max(waiting, key=lambda name: (not waiting[name], number_of(name))))
        return danger

    def queue(self, name: str, write: Callable[[], object], *, danger: bool) -> None:
        self._waiting[name] = danger
        self.writes.add(name, write)

    def write(self, name: str, pieces: Pieces, config: Config, note: Mapping[str, Any]) -> None:
        """Write a capture atomically, replacing any of its name, and prune to the budget."""
        self._make_room(sum(piece.nbytes for piece in pieces))
        write_wav(self.folder / name, pieces, config, note)
        self._prune(keep=name)

    def _make_room(self, size: int) -> None:
        """On a full disk, delete the oldest captures, but only if that frees enough."""
        files.make_folder(self.folder)
        short = files.shortage(self.folder, size)
        paths = [self.folder / name for name in self.names()] if short > 0 else []
        if sum(path.stat().st_size for path in paths) >= short:
            while paths and files.shortage(self.folder, size) > 0:
                paths.pop(0).unlink(missing_ok=True)

    def _prune(self, keep: str) -> None:
        used = 0
        for name in reversed(self.names()):
            with suppress(FileNotFoundError):
                used += (self.folder / name).stat().st_size
                if used > self.budget_bytes and name != keep:
                    (self.folder / name).unlink()


def write_wav(path: Path, pieces: Pieces, config: Config, note: Mapping[str, Any]) -> None:
    """Write the file whole or not at all."""
    with (
        files.replacing(path, sum(piece.nbytes for piece in pieces)) as draft,
        RecordingWriter(draft, config.sample_rate, config.channels, note) as writer,
    ):
        for piece in pieces:
            writer.write(piece)


def names_in(folder: Path) -> list[str]:
    """The saved waveforms in a folder, oldest first."""
    names = (path.name for path in files.listed(folder))
    return sorted(filter(NAME.fullmatch, names), key=number_of)


def name_for(number: int, unix_time: float) -> str:
    return f"{number:06d}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime(unix_time))}.wav"


def time_of(name: str) -> str:
    """When a capture was begun, as a timestamp."""
    return timestamp(
        datetime.fromisoformat(name.partition("-")[2].removesuffix(".wav")).timestamp()
    )


def number_of(name: str) -> int:
    return int(name.partition("-")[0])
