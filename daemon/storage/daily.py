"""The daily waveforms: one of steady running for each day, as WAV files like the captures.

They have a folder and a budget of their own, so that a burst of alarms cannot push them out.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.schema import Config
from shaftwatch.daemon.storage import captures, files

FOLDER = "daily"
BACKLOG = 8
"""Waveforms held for a disk that is out."""


class DailyWaveforms:
    def __init__(self, state: Path, budget_bytes: int, on_trouble: files.OnTrouble) -> None:
        self.folder = state / FOLDER
        self.budget_bytes = budget_bytes
        self.writes = files.Writes(self.folder, on_trouble)

    def offer(
        self, time: float, samples: NDArray[np.float32], config: Config, note: Mapping[str, Any]
    ) -> None:
        """Queue the waveform of the day of a Unix time. It never waits for the disk.

        If that day has one already, this takes its place only if the `note` says that it is
        `settled` and the other was not. So restarts do not add to them.
        """
        if len(self.writes) < BACKLOG:
            write = partial(self._write, time, samples, config, note)
            self.writes.add(date.fromtimestamp(time), write)

    def _write(
        self, time: float, samples: NDArray[np.float32], config: Config, note: Mapping[str, Any]
    ) -> None:
        files.prepare(self.folder)
        names = captures.names_in(self.folder)
        number, replaced = captures.number_of(names[-1]) + 1 if names else 1, None
        # Only the latest is looked at: a clock that is wrong must not replace that of an old date.
        if names and _day_of(names[-1]) == date.fromtimestamp(time):
            with suppress(RecordingError):
                earlier = open_recording(self.folder / names[-1]).note or {}
                if earlier.get("settled") or not note["settled"]:
                    return
            number, replaced = number - 1, names[-1]
        name = captures.name_for(number, time)
        captures.write_wav(self.folder / name, [samples], config, note)
        if replaced and replaced != name:
            (self.folder / replaced).unlink(missing_ok=True)
        self._thin()

    def _thin(self) -> None:
        paths = [self.folder / name for name in captures.names_in(self.folder)]
        sizes = [path.stat().st_size for path in paths]
        while len(paths) > 1 and sum(sizes) > self.budget_bytes:
            index = _least_missed([captures.number_of(path.name) for path in paths])
            paths.pop(index).unlink(missing_ok=True)
            del sizes[index]


def _least_missed(numbers: list[int]) -> int:
    """The index of the one to delete, so that gaps grow with the square root of the age.

    The first and the latest stay while there is any other. Age is counted in waveforms and not by
    their dates, which a wrong clock would upset.
    """

    def gap_for_its_age(index: int) -> float:
        gap = numbers[index + 1] - numbers[index - 1]
        return gap / math.sqrt(numbers[-1] - numbers[index] + 1)

    return min(range(1, len(numbers) - 1), key=gap_for_its_age, default=0)


def _day_of(name: str) -> date:
    return datetime.fromisoformat(captures.time_of(name)).astimezone().date()
