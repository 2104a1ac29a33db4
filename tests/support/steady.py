"""Signals and shortcuts for the tests of the `martingale` and `extremes` detectors."""

import numpy as np

from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.detectors.findings import Change, Reading
from support.ticks import train

RATE = 4096


def simulated(seconds, rate=RATE, **settings):
    return Rig(SimulatorSettings(**settings), rate).read(round(seconds * rate))[:2]


def tones(seconds, seed=0, rate=RATE, channels=2, noise=0.1, modulation=0.1):
    """Another kind of rig: slow tones that wander, drift and beat, over a little coloured noise."""
    random = np.random.default_rng(seed)
    t = np.arange(round(seconds * rate)) / rate
    phase = 2 * np.pi * np.cumsum(12 * (1 + 0.015 * np.sin(t / 9))) / rate
    shifts = random.uniform(0, 2 * np.pi, (3, channels, 1))
    lines = sum(np.sin(order * phase + shifts[order - 1]) / order for order in (1, 2, 3))
    white = random.standard_normal((channels, len(t) + 7))
    coloured = np.array([np.convolve(row, np.ones(8) / 8**0.5, "valid") for row in white])
    return (lines + noise * coloured) * (1 + modulation * np.sin(2 * t)) * (1 + np.sin(t / 30) / 25)


def stepped(samples, at, factor, rate=RATE):
    return samples * np.where(np.arange(samples.shape[1]) >= at * rate, factor, 1)


def trained(kind, samples, rate=RATE, config=None, **settings):
    fields = {"machine": "rig", "sample_rate": rate, "detectors": {kind.name: settings}}
    return train(kind(Config.model_validate(fields | (config or {}))), samples)


def changes(found):
    return [(t, finding) for t, finding in found if isinstance(finding, Change)]


def readings(found):
    return [(t, finding) for t, finding in found if isinstance(finding, Reading)]


def margin(found):
    return max(reading.value / reading.limit for _, reading in readings(found))


def over(found, **fields):
    """The times at which a reading with these fields is over its limit."""
    return sorted(
        {
            t
            for t, reading in readings(found)
            if reading.value >= reading.limit
            and all(getattr(reading, name) == value for name, value in fields.items())
        }
    )


def ticks_between(first, last, step=1 / 8):
    return list(np.arange(first, last + 1 / 16, step))


def frames_between(first, last):
    return ticks_between(first, last, 1 / 4)
