"""What the report on an analysis shows."""

import numpy as np

from shaftwatch.daemon.offline.analysis import Analysis, Excerpt
from shaftwatch.daemon.web import figures, history
from shaftwatch.daemon.web.figures import Json
from shaftwatch.daemon.web.spectra import FineSpectra
from shaftwatch.detectors.diagnosis.survey import survey
from shaftwatch.detectors.tick import Floats

WAVEFORM_SAMPLES = 8192
VECTOR_TURNS = 16
"""1X and 2X are taken over this many turns at a time."""


def report_data(analysis: Analysis, against: str | None) -> Json:
    """`against` names what it was held against."""
    excerpt, found = analysis.excerpt, analysis.as_json()
    config, samples, rpm = excerpt.config, excerpt.vibration, analysis.speed_rpm
    fine = FineSpectra(samples, config, rpm, analysis.reference, found["suspects"])
    names, rate = [channel.name for channel in config.vibration], config.sample_rate

    def channel(name: str, signal: Floats) -> Json:
        end = signal[-WAVEFORM_SAMPLES:] - signal.mean()
        shown = figures.waveform(end, rate, analysis.examined[1] - len(end) / rate, len(end))
        signals = [{"name": name, "channels": [name], "waveform": shown}]
        return {
            "name": name,
            "signals": signals,
            "fine": fine.of(name),
            "spectrum": fine.density(name),
        }

    return {
        "analysis": found,
        "against": against,
        "machine": figures.describe(config),
        "history": _vectors(excerpt, rpm, names),
        "look": {"speed_rpm": rpm, "channels": list(map(channel, names, samples))},
    }


def _vectors(excerpt: Excerpt, rpm: float | None, names: list[str]) -> Json:
    """1X and 2X over time, as in `trend` events."""
    samples, rate = excerpt.vibration, excerpt.config.sample_rate
    if not rpm:
        return history.columns([], [], 1)
    positions = np.arange(samples.shape[1])
    rotations = [rotation for _, rotation in excerpt.sensed if rotation]
    marks = np.concatenate([np.empty(0), *(tick.marks for tick in rotations)])
    counts = np.concatenate([np.empty(0), *(tick.turns for tick in rotations)])
    key = excerpt.config.tachometer
    if keyed := key and key.pulses_per_turn == 1 and len(marks) > 1 and (np.diff(counts) > 0).all():
        turns = np.interp(positions, marks, counts - counts[0], left=-1, right=-1)
    else:
        steady = survey(samples, rate, rpm / 60)
        samples, turns = steady.samples, positions * steady.shaft / rate
    times, rows = [], []
    for first in range(0, int(turns.max()) - VECTOR_TURNS + 1, VECTOR_TURNS // 2):
        inside = (turns >= first) & (turns < first + VECTOR_TURNS)
        if not inside.any():  # The shaft turns faster than the samples come.
            break
        angle, piece = turns[inside] - first, samples[:, inside]
        window = np.sin(np.pi * angle / VECTOR_TURNS) ** 2
        piece = (piece - piece.mean(axis=1, keepdims=True)) * window * 2 / window.sum()
        row: history.Row = {}
        for order in (1, 2):
            for name, vector in zip(names, piece @ np.exp(2j * np.pi * order * angle), strict=True):
                row["levels", name, f"x{order}"] = abs(vector)
                if keyed:
                    row["levels", name, f"x{order}_phase"] = np.angle(vector, deg=True) % 360
        times.append(round((excerpt.start + positions[inside].mean()) / rate, 3))
        rows.append(row)
    return history.columns(times, rows, VECTOR_TURNS * 30 / rpm)
