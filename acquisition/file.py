"""The `file` source: a recording, played as if it were a rig."""

import time
from collections.abc import Generator

from shaftwatch.acquisition.recordings import Recording, open_recording
from shaftwatch.acquisition.source import Block, Source, around_gaps
from shaftwatch.config.errors import RecordingError, SourceError
from shaftwatch.config.schema import Config
from shaftwatch.config.sources import FileSettings

READ_INTERVAL = 1 / 8
"""Seconds of wall time in a read: one tick. More wake-ups would only cost CPU."""
LONGEST_READ = 0.5
"""Seconds of signal in a read at a high pace, so that one read is small beside the ring."""
LONGEST_WAIT = 0.25


class FileSource(Source):
    """Plays the recording's first signals, one for each configured channel."""

    scaled = True  # Only the recording knows which of its signals still need their scale.
    loss_advice = "the recording itself has these gaps"

    def __init__(self, config: Config) -> None:
        assert isinstance(config.source, FileSettings)
        self._settings = config.source
        self._channels = config.channels
        self._pieces: Generator[Block, None, None] | None = None
        self.rate = config.source.rate or config.sample_rate

    def open(self) -> None:
        settings, needed = self._settings, len(self._channels)
        try:
            recording = open_recording(settings.path, settings.rate, settings.columns)
            recording.check_playable()
        except RecordingError as error:
            raise _in_config_terms(error) from error
        if len(recording.names) < needed:
            raise SourceError(
                f"{settings.path} gives {len(recording.names)} signal(s) "
                f"({', '.join(recording.names)}), but the config has {needed} channels; "
                "list one under `channels` for each signal"
            )
        self.rate = recording.rate
        self._pieces = self._play(recording)

    def read(self) -> Block:
        assert self._pieces is not None, "the source is not open"
        try:
            return next(self._pieces)
        except StopIteration:
            raise EOFError(f"{self._settings.path} has ended") from None
        except RecordingError as error:
            raise _in_config_terms(error) from error

    def close(self) -> None:
        if self._pieces is not None:
            self._pieces.close()
            self._pieces = None

    def _play(self, recording: Recording) -> Generator[Block, None, None]:
        """Yield each block at the time when a live source would have delivered it."""
        pace = self._settings.pace
        size = max(1, round(self.rate * min(READ_INTERVAL * pace, LONGEST_READ)))
        scales = recording.scales(self._channels)
        due = time.monotonic()
        while True:
            for block in recording.blocks():
                for start in range(0, block.shape[1], size):
                    piece = block[: len(scales), start : start + size] * scales
                    due += piece.shape[1] / (self.rate * pace)
                    while due - time.monotonic() > LONGEST_WAIT:
                        time.sleep(LONGEST_WAIT)
                        yield Block(piece[:, :0])
                    time.sleep(max(0, due - time.monotonic()))
                    yield from around_gaps(piece) if recording.marks_gaps else [Block(piece)]
            if not self._settings.loop:
                return


def _in_config_terms(error: RecordingError) -> SourceError:
    message = str(error).replace("--rate", "source.rate").replace("--columns", "source.columns")
    return SourceError(message)
