"""The one FFT that every spectral method shares.

A frame is the one-sided power spectral density of half a second under a Hann window, so its bins
are 2 Hz apart at any sample rate. Frames overlap by half.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.fft import rfft

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality, tick_length

FRAME_TICKS = 4
HOP_TICKS = 2
FRAMES_PER_SECOND = TICKS_PER_SECOND // HOP_TICKS

SIDE_NEAR, SIDE_FAR = 4, 12
"""The noise beside a bin is measured between these distances, which are clear of a line there."""
FEWEST_SIDE_BINS = 4.5


class Framer:
    """Turns ticks, or whole stretches of signal, into frames."""

    def __init__(self, rate: float, channels: int, ticks: int = FRAME_TICKS) -> None:
        self._tick, self._span, self._hop = tick_length(rate), ticks, ticks // 2
        self._length = ticks * self._tick
        self.frequencies: Floats = np.fft.rfftfreq(self._length, 1 / rate).astype(np.float64)
        window = np.hanning(self._length + 1)[:-1]
        self._window = window * np.sqrt(2 / (rate * np.sum(window**2)))
        self._recent = np.zeros((channels, self._length))
        """A ring of the latest ticks."""
        self._pieces = np.empty(self._recent.shape)
        self._ticks = 0
        self._spoilt_at = [0] * channels

    def push(self, samples: Floats, quality: Sequence[Quality], joined: bool) -> Floats | None:
        """Take a tick, and return a frame shaped (channels, bins) if one ends with it."""
        if not joined:
            self._ticks, self._spoilt_at = 0, [0] * len(quality)
        at = self._ticks % self._span * self._tick
        self._recent[:, at : at + self._tick] = samples
        self._ticks += 1
        for channel, grade in enumerate(quality):
            if grade is not Quality.GOOD:
                self._spoilt_at[channel] = self._ticks
        if self._ticks < self._span or self._ticks % self._hop:
            return None
        _window(self._recent, (at + self._tick) % self._length, self._window, self._pieces)
        frame = power_of(rfft(self._pieces), len(self.frequencies))
        for channel, spoilt_at in enumerate(self._spoilt_at):
            if self._ticks - spoilt_at < self._span:
                frame[channel] = np.nan
        return frame

    def frames(self, stretch: Floats) -> Floats:
        """All frames of an unbroken stretch, shaped (frames, channels, bins)."""
        if stretch.shape[1] < self._length:
            return np.empty((0, len(stretch), len(self.frequencies)))
        pieces = sliding_window_view(stretch, self._length, axis=1)[:, :: self._hop * self._tick]
        spectra = rfft(pieces.swapaxes(0, 1) * self._window)
        power: Floats = spectra.real**2 + spectra.imag**2
        return power


@kernel
def _window(ring: Floats, oldest: int, window: Floats, pieces: Floats) -> None:
    """Fill `pieces` with the ring's samples in order, under the window."""
    turn = len(window) - oldest
    for channel in range(len(ring)):
        piece, first, second = pieces[channel], ring[channel, oldest:], ring[channel, :oldest]
        for at in range(turn):
            piece[at] = first[at] * window[at]
        rest, tail = piece[turn:], window[turn:]
        for at in range(oldest):
            rest[at] = second[at] * tail[at]


@kernel
def power_of(spectra: NDArray[np.complexfloating], bins: int) -> Floats:
    """That of the first `bins` bins."""
    power = np.empty((len(spectra), bins))
    for row in range(len(spectra)):
        for i in range(bins):
            value = np.complex128(spectra[row, i])
            power[row, i] = value.real**2 + value.imag**2
    return power


@kernel
def smoothed(spectra: Floats) -> Floats:
    """Weigh three bins much as the Hann window spreads a line over them."""
    out = np.empty(spectra.shape)
    for row in range(len(spectra)):
        power, smooth = spectra[row], out[row]
        smooth[0], smooth[-1] = power[0], power[-1]
        for i in range(len(power) - 2):
            smooth[i + 1] = (power[i] + 2 * power[i + 1] + power[i + 2]) / 4
    return out


@kernel
def surroundings(power: NDArray[np.floating], weights: NDArray[np.floating]) -> Floats:
    """The level of the noise beside each bin, on the side where it is higher.

    `weights` says how much each bin counts as noise. A running median would cost too much for
    every live frame.

    Each side is a harmonic mean, which a line hardly lifts. Taking the higher one keeps a slope, or
    the flank of a resonance, from standing out as a line does.
    """
    bins, width = len(power), SIDE_FAR - SIDE_NEAR
    counts, sums = np.zeros(bins + 2 * SIDE_FAR), np.zeros(bins + 2 * SIDE_FAR)
    for i in range(bins):
        counts[SIDE_FAR + i], sums[SIDE_FAR + i] = weights[i], weights[i] / power[i]
    sides, out = np.empty(len(counts) - width + 1), np.empty(bins)
    for i in range(len(sides)):
        count = total = 0.0
        for j in range(width):
            count, total = count + counts[i + j], total + sums[i + j]
        sides[i] = count / total if count >= FEWEST_SIDE_BINS else 0.0
    for i in range(bins):
        out[i] = max(sides[i + 1], sides[i + SIDE_FAR + SIDE_NEAR])
    for i in range(bins):
        if not out[i] and weights[i]:  # Between two lines, only the gap itself can tell.
            out[i] = counts[i : i + 2 * SIDE_FAR].sum() / sums[i : i + 2 * SIDE_FAR].sum()
    return out
