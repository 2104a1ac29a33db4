"""What the report on an analysis shows."""

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.daemon.offline.analysis import Analysis
from shaftwatch.daemon.offline.runs import AnalysedRun, run_title
from shaftwatch.daemon.offline.vectors import TURNS, vector_table
from shaftwatch.daemon.web import figures, history
from shaftwatch.daemon.web.figures import Json
from shaftwatch.daemon.web.spectra import FineSpectra
from shaftwatch.detectors.tick import Floats

WAVEFORM_SAMPLES = 8192
SHOWN_ERRORS = 3
"""A point of a run is drawn if its 1X is so many times its standard error."""


def report_data(analysis: Analysis, against: str | None) -> Json:
    """The report's data. `against` names the healthy recording or baseline, if any."""
    excerpt, found = analysis.excerpt, analysis.as_json()
    config, samples, rpm = excerpt.config, excerpt.vibration, analysis.speed_rpm
    fine = FineSpectra(samples, config, rpm, analysis.reference, found["suspects"])
    names, rate = [channel.name for channel in config.vibration], config.sample_rate

    def channel(name: str, signal: Floats) -> Json:
        end = signal[-WAVEFORM_SAMPLES:] - signal.mean()
        shown = figures.waveform(end, rate, analysis.examined[1] - len(end) / rate, len(end))
        signals = [{"name": name, "channels": [name], "waveform": shown}]
        return {"name": name, "signals": signals, "fine": fine.of(name, density=True)}

    return {
        "analysis": found,
        "against": against,
        "machine": figures.describe(config),
        "history": _history(analysis, names),
        "x1": vector_table(found["x1"], config)._asdict(),
        "runs": [_run(*pair, config) for pair in zip(analysis.runs, found["runs"], strict=True)],
        "look": {
            "t": analysis.examined[1],
            "speed_rpm": rpm,
            "channels": list(map(channel, names, samples)),
        },
    }


def _run(analysed: AnalysedRun, found: Json, config: Config) -> Json:
    run, channels = analysed.run, {}
    rising = np.argsort(run.rpm)
    for row, name in enumerate(analysed.criticals):
        vectors, error = (column[rising] for column in run.smoothed(row))
        size = np.where(np.abs(vectors) > SHOWN_ERRORS * error, np.abs(vectors), np.nan)
        lag = (-np.angle(vectors, deg=True) % 360).round(1)
        channels[name] = {"amplitude": figures.significant(size, 6), "phase": lag}
    return found | {
        "title": run_title(found),
        "table": vector_table(found["critical_speeds"], config)._asdict(),
        "keyed": config.keyed,
        "curves": {"rpm": run.rpm[rising].round(1), "channels": channels},
    }


def _history(analysis: Analysis, names: list[str]) -> Json:
    """1X and 2X over time, as in `trend` events."""
    if not (analysis.vectors and analysis.speed_rpm):
        return history.columns([], [], 1)
    times, phasors, keyed = analysis.vectors
    rows: list[history.Row] = [{} for _ in times]
    for (index, row, column), vector in np.ndenumerate(phasors):
        rows[index]["levels", names[row], f"x{column + 1}"] = abs(vector)
        if keyed:
            lag = -np.angle(vector, deg=True) % 360
            rows[index]["levels", names[row], f"x{column + 1}_phase"] = lag
    times = (analysis.examined[0] + times).round(3)
    return history.columns(times.tolist(), rows, TURNS * 30 / analysis.speed_rpm)
