"""The run-ups and coast-downs of a recording that has a tachometer, with their critical speeds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from shaftwatch.acquisition.source import Samples
from shaftwatch.config.schema import Config
from shaftwatch.daemon.offline.playback import Playback
from shaftwatch.daemon.offline.vectors import vector_json
from shaftwatch.detectors.frontend.tachometer import Tachometer
from shaftwatch.detectors.signature.bode import Run, runs_in
from shaftwatch.detectors.signature.criticals import CriticalSpeed, critical_speeds
from shaftwatch.detectors.signature.phasors import OrderTracker, Segments
from shaftwatch.detectors.tick import Tick, tick_length

MOST_RUNS = 10
"""The most runs that are reported. The latest are kept."""


@dataclass(frozen=True)
class AnalysedRun:
    run: Run
    criticals: dict[str, list[CriticalSpeed]]
    """The critical speeds by channel, in the order of the run's rows."""

    def as_json(self, config: Config) -> dict[str, Any]:
        run, found = self.run, []
        for row, (channel, criticals) in enumerate(self.criticals.items()):
            for critical in criticals:
                vector = run.smoothed(row).vectors[np.abs(run.rpm - critical.rpm).argmin()]
                found.append(
                    vector_json(channel, vector, critical.rpm, config.in_g, config.keyed)
                    | {
                        "amplification_factor": round(critical.amplification_factor, 2),
                        "amplification_error": round(critical.error, 2),
                    }
                )
        return {
            "direction": run.direction,
            "examined": [round(run.start, 2), round(run.end, 2)],
            "rpm": run.rpm[[0, -1]].round(1).tolist(),
            "critical_speeds": found,
        }


def run_title(run: dict[str, Any]) -> str:
    (first, last), (start, end) = run["rpm"], run["examined"]
    direction = run["direction"].capitalize()
    return f"{direction} from {first:.0f} to {last:.0f} rpm, at {start:.1f} s to {end:.1f} s"


def analysed_runs(signal: Playback) -> list[AnalysedRun]:
    config = signal.config
    if not (key := config.tachometer):
        return []
    rate, rows = config.sample_rate, [channel.vibrates for channel in config.channels]
    tachometer, tracker = Tachometer(rate, key.pulses_per_turn), OrderTracker(rate)
    found, ends, offset = [], [], None
    for start, samples in _ticks(signal):
        joined = bool(np.isfinite(samples).any(axis=0).all())
        rotation = tachometer.update(samples[config.channels.index(key)], start, joined)
        if not joined:
            continue
        # Gravity would leak into 1X, and a filter against it would shift the phase.
        vibration = np.nan_to_num(samples[rows], posinf=0, neginf=0)
        mean = vibration.mean(axis=1, keepdims=True)
        offset = mean if offset is None else offset + (mean - offset) / 64
        tick = Tick(start, np.where(np.isfinite(samples[rows]), vibration - offset, 0), ())
        if len((segments := tracker.update(tick, rotation)).rpm):
            found.append(segments)
            ends += [tick.stop / rate] * len(segments.rpm)
    if not found:
        return []
    whole = Segments(*map(np.concatenate, zip(*found, strict=True)))
    names = [channel.name for channel in config.vibration]
    return [
        AnalysedRun(run, {name: critical_speeds(run, row) for row, name in enumerate(names)})
        for run in list(runs_in(whole, np.array(ends), rate))[-MOST_RUNS:]
    ]


def _ticks(signal: Playback) -> Iterator[tuple[int, Samples]]:
    length, start = tick_length(signal.config.sample_rate), 0
    rest = np.empty((len(signal.config.channels), 0))
    for block in signal.blocks():
        rest = np.hstack([rest, block])
        while rest.shape[1] >= length:
            yield start, rest[:, :length]
            start, rest = start + length, rest[:, length:]
