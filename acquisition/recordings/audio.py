"""WAV and FLAC, through libsndfile. Integer samples come as fractions of full scale."""

import json
from collections.abc import Iterator

import soundfile
from pydantic import ValidationError

from shaftwatch.acquisition.recordings import riff
from shaftwatch.acquisition.recordings.reader import BLOCK, Reader
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.machine import Channel


class AudioReader(Reader):
    def inspect(self) -> None:
        with (
            self.path.open("rb") as file,
            soundfile.SoundFile(file.fileno(), closefd=False) as sound,
        ):
            width, self.rate, self.length = sound.channels, float(sound.samplerate), sound.frames
        text, cut_short = riff.survey(self.path)
        if cut_short:
            self.warn(f"is cut short; reading the {self.length} samples that it has")
        if text is None:
            self._chosen = self.choose([""] * width)
            return
        description = self._parse(text)
        if (len(description.channels), description.header_rate) != (width, self.rate):
            raise self.error("was changed since shaftwatch wrote it; export it without metadata")
        self._chosen = self.choose([channel.name for channel in description.channels])
        self.rate, self.note = description.rate, description.note
        self.channels = tuple(
            Channel(scale=1 if stored.in_g else None, **stored.model_dump(exclude={"in_g"}))
            for stored in (description.channels[index] for index in self._chosen)
        )

    def blocks(self) -> Iterator[Samples]:
        with (
            self.path.open("rb") as file,
            soundfile.SoundFile(file.fileno(), closefd=False) as sound,
        ):
            while len(frames := sound.read(BLOCK, always_2d=True)):
                yield frames.T[self._chosen]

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
