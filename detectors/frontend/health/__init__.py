"""Sensor health: the first thing that sees each tick. It cleans the samples and grades them.

A channel's `quality` reacts in the very tick in which it fails, so that no detector takes the
failure for vibration. Its `fault` waits until the trouble has lasted, and outlasts it.
"""

from dataclasses import dataclass

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.frontend.health.sensor import Sensor
from shaftwatch.detectors.tick import Floats, Quality

__all__ = ["Inspection", "SensorHealth"]


@dataclass(slots=True)
class Inspection:
    """One tick after cleaning, with an entry for each accelerometer in every field."""

    samples: Floats
    """A new array: finite, with no offset or lone spike. The row of a bad channel is zeros."""
    quality: tuple[Quality, ...]
    rms: tuple[float, ...]
    faults: tuple[str | None, ...]
    """A sentence for an engineer, for as long as a `fault` alarm should stand."""


class SensorHealth:
    """Watches all accelerometers."""

    def __init__(self, config: Config) -> None:
        self._sensors = [Sensor(channel, config.sample_rate) for channel in config.vibration]

    def inspect(self, raw: Floats, joined: bool) -> Inspection:
        """Take the next tick, shaped (accelerometers, tick length). `raw` is left as it is."""
        raw = np.ascontiguousarray(raw, dtype=np.float64)
        samples = np.empty(raw.shape)
        quality, rms, faults = [], [], []
        for row, sensor in enumerate(self._sensors):
            quality.append(sensor.inspect(raw[row], samples[row], joined))
            rms.append(sensor.rms)
            faults.append(sensor.fault.message)
        return Inspection(samples, tuple(quality), tuple(rms), tuple(faults))
