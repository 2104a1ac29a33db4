"""A saved waveform, as the page shows it: whole, and before beside after."""

from pathlib import Path

import numpy as np

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.daemon.web import figures
from shaftwatch.daemon.web.figures import Json
from shaftwatch.detectors.tick import Floats

COMPARED_SECONDS = 4
"""Of the start and of the end. An alarm waits for its delay, so the fault precedes the trigger."""
CLOSE_UP_SECONDS = 0.25


def around_trigger(path: Path, wanted_after: float) -> Json:
    """Times count from the trigger. It is `complete` with `wanted_after` seconds beyond that."""
    recording = open_recording([path], None, None)
    rate, trigger = recording.rate, (recording.note or {}).get("trigger", 0)
    channels = recording.channels or ()
    samples = np.hstack([np.empty((len(channels), 0)), *recording.blocks()])
    length, split = samples.shape[1], round(trigger * rate)
    compared = min(round(COMPARED_SECONDS * rate), length // 2)
    close_up = min(round(CLOSE_UP_SECONDS * rate), length)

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
        "complete": length >= split + round(wanted_after * rate) - 1,
        "compared_seconds": compared / rate,
        "channels": [
            {"name": channel.name, **views(signal)}
            for channel, signal in zip(channels, samples, strict=False)
            if channel.role != "tachometer"
        ],
    }
