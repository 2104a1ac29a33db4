"""Brings a recording and a config together, as the signal that the daemon would have seen."""

import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from shaftwatch.acquisition.recordings import Recording
from shaftwatch.acquisition.resample import Resampler
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.errors import RecordingError, ShaftwatchError
from shaftwatch.config.machine import Channel
from shaftwatch.config.monitoring import SHORTEST_LEARNING, Learning
from shaftwatch.config.schema import Config
from shaftwatch.daemon.storage.stored import StoredBaseline
from shaftwatch.detectors.frontend.health.screen import Screen

log = logging.getLogger(__name__)

LEARNING_SHARE = 0.25
"""With no config and no --learn, a short recording gives this share of itself to learning."""
LONGEST_BLOCK = 2**18


@dataclass(frozen=True)
class Playback:
    recording: Recording
    config: Config

    @property
    def seconds(self) -> float | None:
        length = self.recording.length
        return length / self.recording.rate if length else None

    def blocks(self) -> Iterator[Samples]:
        """The samples scaled, at the config's rate, with a row for each of its channels."""
        recording, scales = self.recording, self.recording.scales(self.config.channels)
        return resampled(recording.blocks(), recording.rate, scales, self.config)


def resampled(
    blocks: Iterable[Samples], rate: float, scales: Samples, config: Config
) -> Iterator[Samples]:
    """The blocks, scaled and resampled. `scales` is shaped (wanted channels, 1)."""
    resampler = Resampler(rate, config.sample_rate, len(scales), Screen(config))
    # A slow recording grows many times over in the resampler.
    size = math.ceil(LONGEST_BLOCK * rate / config.sample_rate)
    for block in blocks:
        for start in range(0, block.shape[1], size):
            yield resampler.process(block[: len(scales), start : start + size] * scales)
    yield resampler.flush()


def playback(recording: Recording, config: Config | None, learn: float | None) -> Playback:
    """The playback of a recording. `config` and `learn` are what the user gave, if anything."""
    if learn is not None and learn < SHORTEST_LEARNING:
        raise ShaftwatchError(
            f"--learn {learn:g} is too little data for a baseline; "
            f"give at least {SHORTEST_LEARNING:g} seconds"
        )
    fitted = config_for(recording, config)
    if learn is None and config is None:
        learn = learning_within(length_of(recording, Learning().seconds / LEARNING_SHARE))
    return Playback(recording, fitted if learn is None else learning_for(learn, fitted))


def learning_for(seconds: float, config: Config) -> Config:
    learning = config.learning.model_copy(update={"seconds": float(seconds)})
    return config.model_copy(update={"learning": learning})


def learning_within(seconds: float) -> float:
    """The default seconds of learning for a recording of this length."""
    return float(min(max(round(LEARNING_SHARE * seconds), SHORTEST_LEARNING), Learning().seconds))


def stored_baseline(state: Path, recording: Recording, config: Config | None) -> StoredBaseline:
    """The baseline in a state folder, whose `config` is the one to play the recording with."""
    store = StoredBaseline(state, config)
    channels = store.config.channels
    store.config = store.config.model_copy(update={"channels": channels})  # As if they were listed.
    learned = [channel.name for channel in channels]
    own = [channel.name for channel in recording.channels or ()][: len(learned)]
    if own and own != learned:
        log.warning("taking %s for the baseline's %s", ", ".join(own), ", ".join(learned))
    return store


def config_for(recording: Recording, config: Config | None) -> Config:
    """The user's config, or a plain one. Unless it lists channels, they are the recording's."""
    recording.check_playable()
    if config is None:
        config = _plain_config(recording, recording.rate)
    elif "channels" not in config.model_fields_set:
        channels = _plain_config(recording, config.sample_rate).channels
        config = config.model_copy(update={"channels": channels})
    check_enough_signals(recording, config.channels)
    if unused := recording.names[len(config.channels) :]:
        log.warning("leaving out %s; choose the signals with --columns", ", ".join(unused))
    return config


def length_of(recording: Recording, enough: float = math.inf) -> float:
    """A recording's length in seconds. A text file is read to count it, up to `enough` s."""
    samples = recording.length or 0
    for block in () if recording.length else recording.blocks():
        if (samples := samples + block.shape[1]) >= enough * recording.rate:
            break
    return samples / recording.rate


def _plain_config(recording: Recording, rate: float) -> Config:
    try:
        channels = recording.channels or _channels(recording.names)
        return Config(machine="replay", sample_rate=rate, channels=channels)
    except ValidationError as error:
        problem = error.errors()[0]
        raise RecordingError(
            f"{recording.files[0]}: cannot be monitored at {rate:g} Hz with these "
            f"channels ({problem['msg']}); check --rate and --columns"
        ) from None


def _channels(names: tuple[str, ...]) -> tuple[Channel, ...]:
    """Channels for these names: the first is the reference, and the second a measurement point."""

    def named(reference: str, measurement: str = "") -> tuple[Channel, ...]:
        first = Channel(name=reference, role="reference")
        rest = (Channel(name=measurement),) if len(names) > 1 else ()
        return Config(machine="replay", channels=(first, *rest)).channels

    try:
        return named(*names[:2])
    except ValidationError:  # The file's names are too long, alike or reserved.
        return named("reference", "measurement")


def check_enough_signals(recording: Recording, channels: tuple[Channel, ...]) -> None:
    have, need = len(recording.names), len(channels)
    if have < need:
        raise RecordingError(
            f"{recording.files[0]}: has {have} signal(s), but the config lists {need} channels; "
            "choose them with --columns, or list fewer"
        )
