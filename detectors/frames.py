"""The one FFT that every spectral method shares.

A frame is the one-sided power spectral density of half a second under a Hann window, so its bins
are 2 Hz apart at any sample rate. Frames overlap by half.
"""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality, tick_length

FRAME_TICKS = 4
HOP_TICKS = 2
FRAMES_PER_SECOND = TICKS_PER_SECOND // HOP_TICKS


class Framer:
    """Turns ticks, or whole stretches of signal, into frames."""

    def __init__(self, rate: float, channels: int) -> None:
        self._tick = tick_length(rate)
        self._length = FRAME_TICKS * self._tick
        self.frequencies: Floats = np.fft.rfftfreq(self._length, 1 / rate).astype(np.float64)
        window = np.hanning(self._length + 1)[:-1]
        self._window = window * np.sqrt(2 / (rate * np.sum(window**2)))
        self._recent = np.zeros((channels, self._length))
        self._ticks = 0
        self._good_ticks = [0] * channels

    def push(self, samples: Floats, quality: Iterable[Quality], joined: bool) -> Floats | None:
        """Take a tick, and return a frame shaped (channels, bins) if one ends with it."""
        self._ticks = self._ticks + 1 if joined else 1
        self._good_ticks = [
            run + 1 if grade is Quality.GOOD else 0
            for run, grade in zip(self._good_ticks, quality, strict=True)
        ]
        self._recent = np.concatenate((self._recent[:, self._tick :], samples), axis=1)
        if self._ticks < FRAME_TICKS or self._ticks % HOP_TICKS:
            return None
        frame = self._periodogram(self._recent)
        for channel, run in enumerate(self._good_ticks):
            if run < FRAME_TICKS:
                frame[channel] = np.nan
        return frame

    def frames(self, stretch: Floats) -> Floats:
        """All frames of an unbroken stretch, shaped (frames, channels, bins)."""
        if stretch.shape[1] < self._length:
            return np.empty((0, len(stretch), len(self.frequencies)))
        pieces = sliding_window_view(stretch, self._length, axis=1)[:, :: HOP_TICKS * self._tick]
        return self._periodogram(pieces.swapaxes(0, 1))

    def _periodogram(self, pieces: Floats) -> Floats:
        spectrum = np.fft.rfft(pieces * self._window)
        power: Floats = spectrum.real**2 + spectrum.imag**2
        return power
