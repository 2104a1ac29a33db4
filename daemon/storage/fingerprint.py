"""What must be the same in two configs for their signals to be compared."""

from collections.abc import Iterator
from typing import Any

from shaftwatch.config.hardware import NidaqSettings
from shaftwatch.config.schema import Config

Fingerprint = dict[str, Any]

SENSITIVITY = "sensitivity"
"""Only an NI input states one. A recording of the same sensors fits whatever it was."""


def signal_of(config: Config) -> Fingerprint:
    keys = {"name", "role", "scale", "pulses_per_turn"}
    channels = [channel.model_dump(include=keys) for channel in config.channels]
    if isinstance(config.source, NidaqSettings):
        for channel, entry in zip(channels, config.source.inputs, strict=True):
            channel[SENSITIVITY] = entry.sensitivity
    return {"sample_rate": config.sample_rate, "channels": channels}


def run_signal_of(config: Config) -> Fingerprint:
    """Run-ups depend on their top speed as well."""
    return {**signal_of(config), "shaft.max_rpm": config.shaft.max_rpm}


def difference(then: Fingerprint, now: Fingerprint) -> str | None:
    """The first setting that has changed, in words."""
    for setting, was, is_now in _settings(then, now):
        if was != is_now:
            was, is_now = ("unset" if value is None else value for value in (was, is_now))
            return f"{setting} was {was}, and is {is_now}"
    return None


def _settings(then: Fingerprint, now: Fingerprint) -> Iterator[tuple[str, object, object]]:
    for key in sorted(now.keys() - {"channels"}):
        yield f"`{key}`", then[key], now[key]
    yield "the number of channels", len(then["channels"]), len(now["channels"])
    for number, (old, new) in enumerate(zip(then["channels"], now["channels"], strict=True), 1):
        for key in new:
            if key in old or key != SENSITIVITY:
                yield f"the `{key}` of channel {number}", old[key], new[key]
