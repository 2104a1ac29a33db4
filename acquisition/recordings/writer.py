"""Saving samples so that they replay with no flags."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.recordings import riff
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.machine import Channel


class RecordingWriter:
    """Writes samples that are already scaled to a WAV file, which it creates on entry.

    A channel that has a `scale` is marked as being in g, and is never scaled again. The header is
    brought up to date at each write, so the file is whole whenever the process dies.
    """

    def __init__(
        self,
        path: Path | str,
        rate: float,
        channels: Sequence[Channel],
        note: Mapping[str, Any] | None = None,
    ) -> None:
        self.path = Path(path)
        self.length = 0
        """Samples written so far."""
        stored = [
            riff.StoredChannel(in_g=channel.scale is not None, **channel.model_dump())
            for channel in channels
        ]
        description = riff.Description(
            format=riff.FORMAT, rate=rate, channels=stored, note=dict(note) if note else None
        )
        self._layout = len(stored), description.header_rate, description.model_dump_json().encode()
        if len(self._layout[-1]) > riff.MAX_DESCRIPTION:
            raise RecordingError(f"{path}: the note is over {riff.MAX_DESCRIPTION} bytes")

    def __enter__(self) -> Self:
        with self._explained():
            self._file = self.path.open("wb", buffering=0)
            try:
                self._put(0, riff.header(*self._layout, 0))
            except OSError:
                self._file.close()
                raise
        self._end = self._file.tell()
        return self

    def write(self, samples: NDArray[np.floating[Any]]) -> None:
        """Append samples shaped (channels, n). NaN marks a gap."""
        if samples.ndim != 2 or len(samples) != self._layout[0]:
            raise ValueError(f"expected {self._layout[0]} rows of samples, got {samples.shape}")
        with np.errstate(over="ignore"):
            frames = samples.T.astype("<f4").tobytes()
        with self._explained():
            self._put(self._end, frames)
            self._put(0, riff.header(*self._layout, self.length + samples.shape[1]))
        self._end += len(frames)
        self.length += samples.shape[1]

    def __exit__(self, *exception: object) -> None:
        with suppress(OSError):
            self._file.truncate(self._end)  # Whatever a failed write left behind.
        with self._explained():
            self._file.close()

    def _put(self, offset: int, content: bytes) -> None:
        self._file.seek(offset)
        rest = memoryview(content)
        while rest:
            rest = rest[self._file.write(rest) :]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            kept = f"; its first {self.length} samples are kept" if self.length else ""
            raise RecordingError(
                f"cannot write {self.path}: {error.strerror or error}{kept}. "
                "Check that the folder exists, can be written and has room"
            ) from error
