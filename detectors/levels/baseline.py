"""The levels of healthy running."""

from dataclasses import dataclass

import numpy as np

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.levels.meter import Meter
from shaftwatch.detectors.model import Healthy, Model
from shaftwatch.detectors.tick import Floats, Quality, Tick, tick_length

FEWEST_SECONDS = 3
"""The fewest that have a median and a scatter. Five seconds in pieces give at least this many."""
MAD_TO_SIGMA = 1.4826
KNOCK_DB, KNOCK_DEVIATIONS = 10.0, 10.0
"""A second that is so far out, in dB and in median deviations, holds a knock."""


@dataclass(frozen=True, eq=False)
class LevelsModel(Model):
    """Medians and their kin, so that a knock during learning changes nothing."""

    usual: Floats
    """The median of each level, shaped (channels, the fields of `Second`)."""
    scatter: Floats
    """The standard deviation of each from second to second, in dB."""
    swell: Floats
    """For each channel, the RMS that one tick in ten exceeds."""
    seconds: int
    provisional: bool


def learn(healthy: Healthy, channels: tuple[str, ...]) -> LevelsModel:
    """Measure `healthy` just as live ticks are measured."""
    length, good = tick_length(healthy.rate), (Quality.GOOD,) * len(channels)
    seconds, tick_rms = [], []
    for stretch in healthy:
        framer, meter = Framer(healthy.rate, len(channels)), Meter(healthy.rate, len(channels))
        for start in range(0, stretch.shape[1] - length + 1, length):
            samples = stretch[:, start : start + length].copy()
            frame = framer.push(samples, good, joined=True)
            if second := meter.push(Tick(start, samples, good, frame=frame)):
                seconds.append(second)
            tick_rms.append([gauge.rms for gauge in meter.gauges])
    if len(seconds) < FEWEST_SECONDS:
        raise LearningError(
            f"{healthy.seconds:.1f} s of steady running is too little to learn levels from; "
            "let the machine run for longer"
        )

    levels = np.array(seconds)
    usual = np.median(levels, axis=0)
    for name, row in zip(channels, usual, strict=True):
        if not np.all(row > 0):
            raise LearningError(
                f"channel {name} is constant, so it has no level to learn; "
                "check the sensor and its cable"
            )
    # Among a few seconds, even the rank of a knock's would move the median deviation.
    deviations = np.abs(decibels(levels / usual))
    knocks = deviations > np.maximum(KNOCK_DB, np.median(deviations, axis=0) * KNOCK_DEVIATIONS)
    scatter = MAD_TO_SIGMA * np.nanmedian(np.where(knocks, np.nan, deviations), axis=0)
    swell = np.quantile(tick_rms, 0.9, axis=0)
    return LevelsModel(usual, scatter, swell, len(seconds), healthy.provisional)


def decibels(ratio: Floats) -> Floats:
    return 20 * np.log10(np.maximum(ratio, 1e-12))
