"""WAV and FLAC, through libsndfile. Integer samples come as fractions of full scale."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import soundfile
from pydantic import ValidationError

from shaftwatch.acquisition.recordings import riff
from shaftwatch.acquisition.recordings.reader import BLOCK, Reader
from shaftwatch.acquisition.recordings.window import Window
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.machine import Channel

UNKNOWN_LENGTH = 2**62
"""libsndfile gives the largest count that it has for a FLAC file that states none."""
SAMPLE_BYTES = {"PCM_U8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4}
SAMPLE_BYTES |= {"FLOAT": 4, "DOUBLE": 8}


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    """A `SoundFile` that never seeks, since that fails at the end of a FLAC of unknown length."""

    def seekable(self) -> bool:
        return False


class AudioReader(Reader):
    def inspect(self) -> None:
        self._survey = survey = riff.survey(self.path)
        with self._open() as sound:
            width, rate = sound.channels, float(sound.samplerate)
            self.length = sound.frames if sound.frames < UNKNOWN_LENGTH else None
        if survey.cut_short:
            self.warn(f"is cut short; reading the {self.length} samples that it has")
        if survey.beyond:
            self.warn(f"was not closed properly; reading all {self.length} samples that it has")
        if survey.description is None:
            self._chosen = self.choose([""] * width)
            self.keep_rate(rate)
            return
        description = self._parse(survey.description)
        if (len(description.channels), description.header_rate) != (width, rate):
            raise self.error("was changed since shaftwatch wrote it; export it without metadata")
        self._chosen = self.choose([channel.name for channel in description.channels])
        self.keep_rate(description.rate)
        self.note, self.marks_gaps = description.note, True
        self.channels = tuple(
            Channel(scale=1 if stored.in_g else None, **stored.model_dump(exclude={"in_g"}))
            for stored in (description.channels[index] for index in self._chosen)
        )

    def blocks(self) -> Iterator[Samples]:
        count, broken = 0, False
        with self._open() as sound:
            while not broken:
                room = np.full((BLOCK, sound.channels), np.nan)
                try:
                    frames = sound.read(out=room)
                except soundfile.LibsndfileError:  # What was decoded before the damage is good.
                    frames, broken = room[: np.count_nonzero(~np.isnan(room[:, 0]))], True
                    if not count + len(frames):
                        raise
                if not len(frames):
                    break
                count += len(frames)
                samples = frames.T[self._chosen]
                yield samples if self.channels else self.without_marks(samples)
        if broken or count < (self.length or 0):
            self.warn(f"is damaged or cut short; reading the first {count} samples")

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with self.path.open("rb") as file, _Stream(file.fileno(), closefd=False) as sound:
            if (part := self._survey.beyond) is None:
                yield sound
                return
            if sound.subtype not in SAMPLE_BYTES:
                raise self.error("was not closed properly; repair its header in an audio editor")
            # The last sample may end in zero bytes, which look like padding.
            stop = part.stop + -len(part) % (SAMPLE_BYTES[sound.subtype] * sound.channels)
            with self.path.open("rb") as raw:
                big = raw.read(4) == b"RIFX"
                window = Window(raw, range(part.start, min(stop, self.path.stat().st_size)))
                layout = sound.samplerate, sound.channels, sound.subtype
                with _Stream(window, "r", *layout, "BIG" if big else "LITTLE", "RAW") as whole:
                    yield whole

    def _parse(self, text: bytes) -> riff.Description:
        try:
            content = json.loads(text)
            if (version := content["format"]) > riff.FORMAT:
                raise self.error(
                    f"is in recording format {version}, and this release reads up to "
                    f"{riff.FORMAT}; upgrade shaftwatch"
                )
            return riff.Description.model_validate(content)
        except (ValidationError, ValueError, KeyError, TypeError):
            raise self.error("its description is damaged; export it without metadata") from None
