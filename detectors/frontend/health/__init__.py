"""Sensor health: the first thing that sees each tick. It cleans the samples and grades them.

A channel's `quality` reacts in the very tick in which it fails, so that no detector takes the
failure for vibration. Its `fault` waits until the trouble has lasted, and outlasts it.
"""

from dataclasses import dataclass

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.frontend.health.ranges import RangeWatch
from shaftwatch.detectors.frontend.health.sensor import Sensor
from shaftwatch.detectors.tick import Floats, Quality

__all__ = ["Inspection", "SensorHealth"]

USUAL_SPEED = 25.0
"""In turns a second."""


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
        self._speed = config.shaft.rpm / 60 if config.shaft.rpm else USUAL_SPEED

    def forget(self) -> None:
        """Take the sensors' ranges as they are now for right."""
        for sensor in self._sensors:
            sensor.range = RangeWatch()

    def inspect(
        self, raw: Floats, joined: bool, speed: float | None = None, running: bool = True
    ) -> Inspection:
        """Take the next tick, shaped (accelerometers, tick length). `raw` is left as it is.

        `speed` is that at which the shaft runs, in turns a second. By default, the nominal one.
        Unless it is `running`, the first slow turns of a start may tilt the sensors like a drift.
        """
        raw = np.ascontiguousarray(raw, dtype=np.float64)
        samples = np.empty(raw.shape)
        quality, rms, faults = [], [], []
        speed, gain = speed or self._speed, None
        for sensor in self._sensors:
            gain = gain or sensor.range.proven
        for row, sensor in enumerate(self._sensors):
            quality.append(sensor.inspect(raw[row], samples[row], joined, speed, running, gain))
            gain = gain or sensor.range.proven
            rms.append(sensor.rms)
            faults.append(sensor.fault.message)
        return Inspection(samples, tuple(quality), tuple(rms), tuple(faults))
