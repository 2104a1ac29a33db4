"""Velocity RMS, integrated from the spectrum of acceleration over the band of ISO 10816-3."""

import math

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.frontend.frames import FRAME_TICKS, Framer
from shaftwatch.detectors.frontend.health.bias import HIGH_PASS_HZ
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality, Tick

Band = tuple[float, float]
"""In Hz."""

USUAL_BAND, SLOW_BAND = (10.0, 1000.0), (2.0, 1000.0)
SLOW_RPM = 660
"""The standard says 600, but the usual band takes in all of 1X only from here on."""
FEWEST_BINS = 4
"""A frame has this many bins below the band, so that the sensor's offset does not leak into it."""
GRAVITY = 9806.65
"""One g, in mm/s²."""


def velocity_band(config: Config, rpm: float | None) -> Band:
    """The configured band, or else the standard's for this true `rpm` or the nominal speed."""
    slow = (rpm or config.shaft.rpm or math.inf) < SLOW_RPM
    low, high = config.detectors.levels.velocity_band or (SLOW_BAND if slow else USUAL_BAND)
    return low, high


def takes_in(band: Band, rpm: float) -> bool:
    """Whether 1X lies in the band."""
    return band[0] <= round(rpm / 60, 1) <= band[1]


def velocity_weights(hz: Floats, band: Band = USUAL_BAND) -> Floats:
    """Bins of power density in g, so weighted, add up to the mean square velocity in mm/s."""
    # A Hann window spreads a line at the edge into the bin below, as does a slow shaft's 1X.
    lowest = band[0] - hz[1] * (0.25 if band == USUAL_BAND else 1.25)
    inside = (hz >= max(lowest, hz[1])) & (hz <= band[1] + hz[1] / 4)
    weights = np.zeros_like(hz)
    high_pass = 1 + (HIGH_PASS_HZ / hz[inside]) ** 2  # Makes up for the removal of the offset.
    squares = hz[inside] ** 2 + hz[1] ** 2  # The second term makes up for the window's spread.
    weights[inside] = hz[1] * high_pass * (GRAVITY / (2 * np.pi)) ** 2 / squares
    return weights


class VelocityMeter:
    """Measures over any band, in frames that are long enough for its lower edge."""

    def __init__(self, rate: float, channels: int, band: Band) -> None:
        self.band = band
        self.latest: list[float | None] = [None] * channels
        """Each channel's velocity in the last frame."""
        frames = FEWEST_BINS / band[0] * TICKS_PER_SECOND / FRAME_TICKS
        self._framer = Framer(rate, channels, FRAME_TICKS * max(math.ceil(frames), 1))
        self._weights = velocity_weights(self._framer.frequencies, band)

    def push(self, tick: Tick) -> bool:
        """Take a tick, and say whether a frame ended with it. A clipped channel is measured too."""
        usable = [grade if grade is Quality.BAD else Quality.GOOD for grade in tick.quality]
        if (frame := self._framer.push(tick.samples, usable, tick.joined)) is None:
            return False
        squares = (frame @ self._weights).tolist()
        self.latest = [None if math.isnan(square) else math.sqrt(square) for square in squares]
        return True

    def of(self, stretch: Floats) -> Floats:
        """The velocities in an unbroken stretch, shaped (frames, channels)."""
        return np.sqrt(self._framer.frames(stretch) @ self._weights)
