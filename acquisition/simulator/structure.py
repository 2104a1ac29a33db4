"""The rig's structural modes, which shape its noise and ring after an impact."""

import math

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from shaftwatch.acquisition.simulator.motion import Floats, Singles

MODES = np.array(
    [
        # Hz, damping, noise at (motor, pedestal) in mg/√Hz, ringing at (motor, pedestal)
        (185, 0.05, 0.9, 1.3, 0.08, 0.25),
        (470, 0.04, 1.5, 0.9, 0.12, 0.35),
        (860, 0.03, 0.6, 1.6, 0.12, 0.60),
        (1430, 0.04, 0.7, 1.2, 0.20, 1.00),
        (3400, 0.03, 0.5, 0.8, 0.20, 1.00),
    ]
)
FLOOR = np.array([[0.55], [0.65]])
"""The noise between the modes at low frequencies, in mg/√Hz."""
FLOOR_CORNER = 900
SHARED = 0.3
"""The share of each channel's noise power that comes from the other end of the rig."""

RING_SECONDS = 0.125
"""The slowest mode has died away by 60 dB in this time."""
IMPULSE_TAPS = np.arange(-7, 9)
"""A windowed sinc of this extent places an impact between two samples."""


def white_noise(random: np.random.Generator, rows: int, length: int) -> Singles:
    """Gaussian noise by Box and Muller's method, which vectorised is twice as quick as numpy's."""
    radius, angle = random.random((2, rows, (length + 1) // 2), np.float32)
    radius = np.sqrt(-2 * np.log(1 - radius))
    angle *= 2 * np.pi
    return np.concatenate((radius * np.cos(angle), radius * np.sin(angle)), axis=1)[:, :length]


class Structure:
    """Filters block after block by overlap-add. It chooses the length of a block."""

    def __init__(self, rate: float, random: np.random.Generator, multiple_of: int) -> None:
        self._random = random
        taps = max(64, math.ceil(RING_SECONDS * rate))
        self._size = 2 ** math.ceil(math.log2(32 * taps))
        self.block = (self._size - taps - len(IMPULSE_TAPS)) // multiple_of * multiple_of

        frequencies = fft.rfftfreq(taps, 1 / rate)
        ratio = frequencies / MODES[:, :1]
        loss = 2j * MODES[:, 1:2] * ratio
        modes = loss / (1 - ratio**2 + loss)
        noise = MODES[:, 2:4].T @ modes + FLOOR / (1 + 1j * frequencies / FLOOR_CORNER)
        self._noise = self._filter(noise * 1e-3 * math.sqrt(rate / 2), taps)
        self._ringing = self._filter(MODES[:, 4:].T @ modes, taps)
        # An impact of strength 1 leaves 1 g²·s at the pedestal, at any sample rate.
        self._ringing /= math.sqrt(np.mean(np.abs(self._ringing[1]) ** 2) / rate)
        angle = math.asin(math.sqrt(SHARED)) / 2
        self._mix = np.array([[1, math.tan(angle)], [math.tan(angle), 1]], "f4") * math.cos(angle)
        self._tail = np.zeros((2, self._size - self.block), np.float32)

    def respond(self, roughness: Singles, positions: Floats, strengths: Floats) -> Singles:
        """The next block: noise of this `roughness`, and the ringing of impacts at `positions`."""
        white = white_noise(self._random, 2, self.block)
        spectrum = fft.rfft(self._mix @ white * roughness, self._size) * self._noise
        if len(positions):
            spectrum += fft.rfft(self._impulses(positions, strengths), self._size) * self._ringing
        response: Singles = fft.irfft(spectrum).astype(np.float32, copy=False)
        response[:, : self._tail.shape[1]] += self._tail
        self._tail = response[:, self.block :]
        return response[:, : self.block]

    def _impulses(self, positions: Floats, strengths: Floats) -> Singles:
        positions = np.clip(positions, 0, self.block - 1)[:, None] - IMPULSE_TAPS[0]
        samples = positions.astype(np.int64) + IMPULSE_TAPS
        offsets = (samples - positions).astype(np.float32)
        shapes = np.sinc(offsets) * np.cos(np.pi * offsets / len(IMPULSE_TAPS)) ** 2
        train = np.bincount(samples.ravel(), (shapes * strengths[:, None]).ravel())
        return train.astype(np.float32)

    def _filter(self, response: NDArray[np.complex128], taps: int) -> NDArray[np.complex64]:
        """`response` behind an anti-alias filter, on the grid of the block's FFT."""
        nyquists = np.linspace(0, 1, response.shape[1])
        passed = np.sin(np.pi / 2 * np.clip((1 - nyquists) / 0.1, 0, 1)) ** 2
        impulse = np.roll(fft.irfft(response * passed, taps), len(IMPULSE_TAPS), axis=1)
        return fft.rfft(impulse, self._size).astype(np.complex64)
