"""The one FFT that every spectral method shares.

A frame is the one-sided power spectral density of half a second under a Hann window, so its bins
are 2 Hz apart at any sample rate. Frames overlap by half.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from shaftwatch.detectors.jit import kernel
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
        """A ring of the latest ticks."""
        self._ticks = 0
        self._spoilt_at = [0] * channels

    def push(self, samples: Floats, quality: Sequence[Quality], joined: bool) -> Floats | None:
        """Take a tick, and return a frame shaped (channels, bins) if one ends with it."""
        if not joined:
            self._ticks, self._spoilt_at = 0, [0] * len(quality)
        at = self._ticks % FRAME_TICKS * self._tick
        self._recent[:, at : at + self._tick] = samples
        self._ticks += 1
        for channel, grade in enumerate(quality):
            if grade is not Quality.GOOD:
                self._spoilt_at[channel] = self._ticks
        if self._ticks < FRAME_TICKS or self._ticks % HOP_TICKS:
            return None
        oldest = (at + self._tick) % self._length
        frame = _power(np.fft.rfft(_windowed(self._recent, oldest, self._window)))
        for channel, spoilt_at in enumerate(self._spoilt_at):
            if self._ticks - spoilt_at < FRAME_TICKS:
                frame[channel] = np.nan
        return frame

    def frames(self, stretch: Floats) -> Floats:
        """All frames of an unbroken stretch, shaped (frames, channels, bins)."""
        if stretch.shape[1] < self._length:
            return np.empty((0, len(stretch), len(self.frequencies)))
        pieces = sliding_window_view(stretch, self._length, axis=1)[:, :: HOP_TICKS * self._tick]
        spectra = np.fft.rfft(pieces.swapaxes(0, 1) * self._window)
        power: Floats = spectra.real**2 + spectra.imag**2
        return power


@kernel
def _windowed(ring: Floats, oldest: int, window: Floats) -> Floats:
    """The ring's samples in order, under the window."""
    pieces, turn = np.empty(ring.shape), len(window) - oldest
    for channel in range(len(ring)):
        piece, first, second = pieces[channel], ring[channel, oldest:], ring[channel, :oldest]
        for at in range(turn):
            piece[at] = first[at] * window[at]
        rest, tail = piece[turn:], window[turn:]
        for at in range(oldest):
            rest[at] = second[at] * tail[at]
    return pieces


@kernel
def _power(spectra: NDArray[np.complex128]) -> Floats:
    power = np.empty(spectra.shape)
    for channel in range(len(spectra)):
        for index in range(spectra.shape[1]):
            power[channel, index] = (
                spectra[channel, index].real ** 2 + spectra[channel, index].imag ** 2
            )
    return power
