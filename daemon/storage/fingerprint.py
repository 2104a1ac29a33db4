"""What must be the same in two configs for their signals to be compared."""

from collections.abc import Iterator
from typing import Any

from shaftwatch.config.hardware import NidaqSettings
from shaftwatch.config.schema import Config

Fingerprint = dict[str, Any]

NI_KEYS = ("sensitivity", "oversample", "terminal", "coupling", "delay")
"""Settings that only NI inputs have. They are compared only if both signals state them."""
AUTOMATIC = "automatic"


def signal_of(config: Config) -> Fingerprint:
    keys = {"name", "role", "scale", "pulses_per_turn"}
    channels = [channel.model_dump(include=keys) for channel in config.channels]
    if isinstance(source := config.source, NidaqSettings):
        pairs = list(zip(source.inputs, config.channels, strict=True))
        in_volts = [entry for entry, ours in pairs if ours.vibrates and entry.type == "voltage"]
        for channel, entry in zip(channels, source.inputs, strict=True):
            channel["sensitivity"], channel["delay"] = entry.sensitivity, round(entry.delay or 0)
            channel["oversample"] = source.oversample or (AUTOMATIC if in_volts else 1)
            if entry in in_volts:
                channel["terminal"], channel["coupling"] = entry.terminal, entry.coupling
    return {"sample_rate": config.sample_rate, "channels": channels}


def as_learned(signal: Fingerprint, storage_format: int) -> Fingerprint:
    """A stored fingerprint, with the settings that its release did not record filled in."""
    channels = []
    for channel in signal["channels"]:
        unsaid: dict[str, Any] = {"delay": 0} if "sensitivity" in channel else {}
        if storage_format == 1:
            unsaid = {"oversample": 1, "terminal": None, "coupling": None, "delay": 0}
        channels.append(unsaid | channel)
    return signal | {"channels": channels}


def run_signal_of(config: Config) -> Fingerprint:
    """The fingerprint for run-ups, which also depend on their top speed."""
    return {**signal_of(config), "shaft.max_rpm": config.shaft.max_rpm}


def difference(then: Fingerprint, now: Fingerprint) -> str | None:
    """The first setting that has changed, in words."""
    for setting, was, is_now in _settings(then, now):
        if was != is_now:
            was, is_now = ("unset" if value is None else value for value in (was, is_now))
            cure = f"; `oversample: {was}` under `source` keeps it" if is_now == AUTOMATIC else ""
            return f"{setting} was {was}, and is {is_now}{cure}"
    return None


def _settings(then: Fingerprint, now: Fingerprint) -> Iterator[tuple[str, object, object]]:
    for key in sorted(now.keys() - {"channels"}):
        yield f"`{key}`", then[key], now[key]
    yield "the number of channels", len(then["channels"]), len(now["channels"])
    for number, (old, new) in enumerate(zip(then["channels"], now["channels"], strict=True), 1):
        for key in new:
            if key in old or key not in NI_KEYS:
                yield f"the `{key}` of channel {number}", old[key], new[key]
