"""The spectra of the daily waveforms. Each has its own speed, rate, channels and units."""

import math
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.schema import Config
from shaftwatch.daemon.storage.captures import names_in, time_of
from shaftwatch.daemon.web import figures
from shaftwatch.daemon.web.figures import WATERFALL_BANDS, Json
from shaftwatch.daemon.web.period import Period
from shaftwatch.daemon.web.spectra import FineSpectra
from shaftwatch.detectors.diagnosis.spectra import measure
from shaftwatch.detectors.diagnosis.survey import SEGMENT_SECONDS, SEGMENT_TURNS
from shaftwatch.detectors.tick import Floats

POINTS = 4096
WATERFALL_ORDERS = 16
WATERFALL_COLUMNS = 125
"""The most waveforms in a waterfall. If there are more, they are picked evenly."""


class Waveform:
    """One day's file. Raises RecordingError if it is gone or damaged."""

    def __init__(self, path: Path) -> None:
        self._recording = recording = open_recording(path)
        self.name, self.rate, self.rpm = path.name, recording.rate, recording.speed_rpm
        self.time = datetime.fromisoformat(time_of(path.name)).timestamp()
        self._channels = recording.channels or ()
        faulty = (recording.note or {}).get("faulty", ())
        sound = (each for each in self._channels if each.vibrates and each.name not in faulty)
        self.units = {each.name: "g" if each.scale else "raw" for each in sound}
        """The unit of each accelerometer that gave a good signal, by its name."""

    def describe(self) -> Json:
        return {"file": self.name, "time": self.time, "speed_rpm": self.rpm, "units": self.units}

    def spectra(self, channel: str, config: Config) -> Json:
        """`describe()`, with the channel's `acceleration`, `velocity` and `envelope` spectra."""
        if channel not in self.units:
            return self.describe()
        own = next(each for each in self._channels if each.name == channel)
        then = config.model_copy(update={"sample_rate": self.rate, "channels": (own,)})
        fine = FineSpectra(self._signal(channel), then, self.rpm).of(channel)
        if not fine:
            return self.describe()
        hz, power = self.power(channel)
        return self.describe() | {
            "speed_rpm": fine["speed_rpm"],
            "acceleration": figures.curve(np.sqrt(power), hz[1], POINTS, 6),
            "velocity": fine["velocity"],
            "envelope": fine["envelopes"]["whole"],
        }

    def power(self, channel: str) -> tuple[Floats, Floats]:
        """Frequencies in Hz, and a spectrum in which a line is its peak amplitude squared."""
        seconds = max(SEGMENT_SECONDS, 60 * SEGMENT_TURNS / (self.rpm or math.inf))
        spectrum = measure(self._signal(channel), self.rate, seconds)
        return spectrum.frequencies, spectrum.power[0]

    def _signal(self, channel: str) -> Floats:
        row = [each.name for each in self._channels].index(channel)
        return np.hstack([block[row : row + 1] for block in self._recording.blocks()])


def waveforms_in(folder: Path) -> list[Waveform]:
    """The folder's waveforms, oldest first. Unreadable and just deleted files are skipped."""
    found = []
    for name in names_in(folder):
        with suppress(RecordingError, ValueError):
            found.append(Waveform(folder / name))
    return sorted(found, key=lambda one: one.time)


def waterfall(waveforms: list[Waveform], channel: str, period: Period) -> Json | None:
    """A spectrum for each waveform in the period, against `hz` and against `orders`.

    Waveforms in another unit than the latest one are only counted, as `left_out`.
    """
    wanted = [
        one
        for one in waveforms
        if period.start <= one.time <= period.stop
        and period.has_speeds(one.rpm, one.rpm)
        and channel in one.units
    ]
    if not wanted:
        return None
    unit = wanted[-1].units[channel]
    alike = [one for one in wanted if one.units[channel] == unit]
    top = max(one.rate for one in alike) / 2
    columns, by_hz, by_order = [], [], []
    for index in np.linspace(0, len(alike) - 1, min(len(alike), WATERFALL_COLUMNS)).round():
        one = alike[int(index)]
        with suppress(RecordingError):
            hz, power = one.power(channel)
            columns.append({"time": one.time, "speed_rpm": one.rpm})
            by_hz.append(_bands(hz, power, top))
            by_order.append(_bands(hz, power, WATERFALL_ORDERS * (one.rpm or math.nan) / 60))
    places = range(len(columns))
    return {
        "columns": columns,
        "kept": len(alike),
        "unit": unit,
        "left_out": len(wanted) - len(alike),
        "hz": figures.waterfall(by_hz, places, 2 * top),
        "orders": figures.waterfall(by_order, places, 2 * WATERFALL_ORDERS),
    }


def _bands(hz: Floats, power: Floats, top: float) -> Floats:
    """The highest bin in each of the equal bands up to `top` Hz; NaN where the signal has none."""
    edges = np.searchsorted(hz, np.linspace(0, top, WATERFALL_BANDS + 1))
    bands: Floats = np.fmax.reduceat(np.append(power, math.nan), edges)[:-1]
    return bands
