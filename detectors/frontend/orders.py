"""Order spectra of the stream, in which an order stays sharp while the speed moves.

A frame holds the last 16 turns, however long they took, so a slow shaft's orders are resolved as
well as a fast one's. There are two spectra: that of the signal, and that of its impacts, which are
the squared second difference. Samples are averaged into cells of shaft angle as they arrive, which
is cheap and keeps only low orders. `diagnosis.tracking` and `diagnosis.envelope` keep the whole
band, but need seconds of stored signal.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft

from shaftwatch.detectors.frontend.frames import power_of
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats, OrderFrame, Quality, Shaft

TURNS = 16
"""The turns in a frame, which is also the number of bins in one order."""
HOP_TURNS = 6
HIGHEST_ORDER = 12.5
BINS = int(HIGHEST_ORDER * TURNS) + 1
CELLS = 128
"""Cells of angle in a turn. Sharing each sample between two keeps aliases 39 dB down or more."""
RING = 2 * TURNS * CELLS
_WINDOW = np.hanning(TURNS * CELLS + 1)[:-1] * 4 / (TURNS * CELLS)


class OrderFramer:
    """Takes ticks with the shaft's angle, and has an `OrderFrame` every `HOP_TURNS` turns."""

    def __init__(self, rate: float, channels: int) -> None:
        self._rate = rate
        self._cells = np.zeros((2 * channels, RING))
        self._pieces = np.empty((2 * channels, len(_WINDOW)), np.float32)  # For a quicker FFT.
        self._before = np.zeros((channels, 2))
        self._angle: float | None = None
        self._good_from = [0.0] * channels
        self._due = self._place = 0.0

    def push(
        self, samples: Floats, quality: Sequence[Quality], joined: bool, shaft: Shaft | None
    ) -> None:
        if shaft is None:
            self._angle = None
            return
        presumed = shaft.angle - shaft.speed * samples.shape[1] / self._rate
        if not joined or self._angle is None or self._angle >= shaft.angle:
            self._angle, self._due = presumed, presumed + TURNS + 1
            self._cells[:], self._place = 0, presumed % (2 * TURNS) * CELLS
            self._before[:] = samples[:, :1]
            self._good_from = [presumed] * len(samples)
        turns = shaft.angle - self._angle
        self._place = _spread(samples, self._place, turns, self._before, self._cells)
        self._angle = shaft.angle
        for row, grade in enumerate(quality):
            if grade is not Quality.GOOD:
                self._good_from[row] = shaft.angle

    def frame(self) -> OrderFrame | None:
        """The spectra of the last `TURNS` whole turns, or None if no new frame is due."""
        if self._angle is None or self._angle < self._due:
            return None
        self._due = self._angle + HOP_TURNS
        first = math.floor(self._angle) - TURNS
        _window(self._cells, first % (2 * TURNS), _WINDOW, self._pieces)
        spectra, channels = rfft(self._pieces), len(self._good_from)
        for row, good_from in enumerate(self._good_from):
            if good_from > first:
                spectra[row::channels] = np.nan
        power = power_of(spectra, BINS)
        vectors = spectra[:channels, TURNS : 2 * TURNS + 1 : TURNS].astype(complex)
        return OrderFrame(power[:channels], power[channels:], vectors)


@kernel
def _spread(samples: Floats, start: float, turns: float, before: Floats, cells: Floats) -> float:
    """Share each sample among the cells over which the shaft turned while it lasted.

    `start` is a place in the ring, in cells. The result is where the next tick starts.
    """
    channels, length = samples.shape
    step, mask, cell, place = turns * CELLS / length, RING - 1, 0, 0.0
    for c in range(channels):
        signal, impacts = cells[c], cells[channels + c]
        last, older = before[c, 0], before[c, 1]
        cell, place = int(start), start % 1
        # What this cell and the next have gathered, of the signal and of the impacts.
        here, ahead = signal[cell & mask], signal[(cell + 1) & mask]
        sharp_here, sharp_ahead = impacts[cell & mask], impacts[(cell + 1) & mask]
        for x in samples[c]:
            # The second difference leaves little of the shaft's own lines.
            sharp, left = (x - 2 * last + older) ** 2, step
            last, older = x, last
            while left > 0:
                span = min(left, 1 - place)
                later = span * (place + span / 2)
                here, ahead = here + x * (span - later), ahead + x * later
                sharp_here += sharp * (span - later)
                sharp_ahead += sharp * later
                left, place = left - span, place + span
                if left > 0:
                    signal[cell & mask], impacts[cell & mask] = here, sharp_here
                    here, ahead, sharp_here, sharp_ahead = ahead, 0.0, sharp_ahead, 0.0
                    cell, place = cell + 1, 0.0
        signal[cell & mask], signal[(cell + 1) & mask] = here, ahead
        impacts[cell & mask], impacts[(cell + 1) & mask] = sharp_here, sharp_ahead
        before[c, 0], before[c, 1] = last, older
    return (cell & mask) + min(place, 1 - 1e-9)


@kernel
def _window(cells: Floats, first_turn: int, window: Floats, pieces: NDArray[np.float32]) -> None:
    """Fill `pieces` with a frame's turns under the window. Impacts are shares of their mean."""
    piece = np.empty(len(window))
    for row in range(len(cells)):
        mean = 0.0
        for turn in range(TURNS):
            ring = cells[row, (first_turn + turn) * CELLS % RING :]
            part, weights = piece[turn * CELLS :], window[turn * CELLS :]
            for at in range(CELLS):
                part[at] = ring[at] * weights[at]
                mean += part[at] / 2
        gain, usual = (1 / mean, 1.0) if row >= len(cells) // 2 and mean > 0 else (1.0, 0.0)
        for at in range(len(window)):
            pieces[row, at] = piece[at] * gain - window[at] * usual
