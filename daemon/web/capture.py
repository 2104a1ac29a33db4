"""A saved waveform, as the page shows it: whole, and before beside after."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.config.errors import LearningError
from shaftwatch.config.schema import Config
from shaftwatch.daemon.web import figures
from shaftwatch.daemon.web.figures import Json
from shaftwatch.daemon.web.spectra import FineSpectra
from shaftwatch.detectors.diagnosis import Reference, diagnose, find_speed
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import Floats

COMPARED_SECONDS = 4
"""Of the start and of the end. An alarm waits for its delay, so the fault precedes the trigger."""
CLOSE_UP_SECONDS = 0.25


def around_trigger(path: Path, config: Config, rpm: float | None) -> Json:
    """Times count from the trigger. `rpm` is a guess, which the signal must confirm."""
    recording = open_recording([path], None, None)
    rate, trigger = recording.rate, (recording.note or {}).get("trigger", 0)
    channels = recording.channels or ()
    samples = np.hstack([np.empty((len(channels), 0)), *recording.blocks()])
    length, split = samples.shape[1], round(trigger * rate)
    compared = min(round(COMPARED_SECONDS * rate), length // 2)
    close_up = min(round(CLOSE_UP_SECONDS * rate), length)
    then = config.model_copy(update={"sample_rate": rate, "channels": channels})
    vibration = samples[[channel in then.vibration for channel in channels]]
    rpm = recording.speed_rpm or rpm
    fine = _fine(vibration[:, :compared], vibration[:, length - compared :], then, rpm)

    def views(signal: Floats) -> Json:
        present = signal[np.isfinite(signal)]
        signal = signal - (present.mean() if present.size else 0)
        after = min(split, length - close_up)
        return {
            "whole": figures.waveform(signal, rate, -trigger),
            "before": {
                "waveform": figures.waveform(signal[:close_up], rate, 0),
                "spectrum": figures.spectrum(signal[:compared], rate),
            },
            "after": {
                "waveform": figures.waveform(signal[after : after + close_up], rate, 0),
                "spectrum": figures.spectrum(signal[length - compared :], rate),
            },
        }

    return {
        "seconds": length / rate,
        "complete": length >= split + round(config.storage.capture_after * rate) - 1,
        "compared_seconds": compared / rate,
        "channels": [
            {"name": channel.name, "fine": fine.of(channel.name), **views(signal)}
            for channel, signal in zip(then.vibration, vibration, strict=True)
        ],
    }


def _fine(before: Floats, after: Floats, config: Config, guess: float | None) -> FineSpectra:
    """The end beside the start, each from its last gap on."""
    before, after, rate = _unbroken(before), _unbroken(after), config.sample_rate
    rpm = find_speed(after, rate, guess) or find_speed(after, rate)
    reference = None
    with suppress(LearningError):
        reference = Reference.fit(Healthy(rate, (before.astype(np.float32),)))
    # The start may be faulty already, so the band to show is chosen from the end alone.
    names = [channel.name for channel in config.vibration]
    found = diagnose(after, rate, names, rpm or 0, config.bearings, None, config.forcing)
    return FineSpectra(after, config, rpm, reference, [asdict(suspect) for suspect in found])


def _unbroken(samples: Floats) -> Floats:
    gaps = np.flatnonzero(~np.isfinite(samples).any(axis=0))
    return samples[:, gaps[-1] + 1 :] if len(gaps) else samples
