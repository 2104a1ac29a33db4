"""Finding the peaks of a spectrum, and what kind they are."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats

Indices = NDArray[np.int64]

BIN_HZ = 2.0
LINE_WIDTH_HZ = 1.5 * BIN_HZ
"""A line's power over its density, under a Hann window."""
LOWEST_BIN = 3
FLOOR_BINS = 25
FLOOR_STEP = 4
DYNAMIC_RANGE = 1e-8
"""Below this share of the highest line, a computed signal holds only rounding errors."""
MAINS_HZ = (46.0, 64.0)
"""50 or 60 Hz, as seen by a sensor whose clock may be several per cent off."""
RESONANCE_DB = 7.0


def decibels(power: Floats) -> Floats:
    return 10 * np.log10(power + np.finfo(float).tiny)


def mean_square(spectrum: Floats) -> Floats:
    """Each channel's, in dB."""
    return decibels(spectrum.sum(axis=1) * BIN_HZ)


def prominence_and_floor(spectrum: Floats) -> tuple[Floats, Floats]:
    """The local floor in dB, and the dB above it; flat for a channel that is not there."""
    level = decibels(np.nan_to_num(spectrum + spectrum.max(axis=1)[:, None] * DYNAMIC_RANGE))
    windows = sliding_window_view(level, FLOOR_BINS, axis=1)[:, ::FLOOR_STEP]
    # Under the median, since a slow shaft's harmonics fill half of the bins.
    coarse = np.partition(windows, FLOOR_BINS // 3, axis=2)[..., FLOOR_BINS // 3]
    centres = FLOOR_STEP * np.arange(coarse.shape[1]) + FLOOR_BINS // 2
    floor = np.array([np.interp(np.arange(level.shape[1]), centres, row) for row in coarse])
    return level - floor, floor


def sharp_peaks(prominence: Floats, least_db: float) -> tuple[Indices, Indices]:
    """The channels and bins of the lines, most prominent first.

    A resonance is broader than a line, and is left out because it stays put at any speed.
    """
    highest = sliding_window_view(prominence, 2 * LOWEST_BIN + 1, axis=1).max(axis=2)
    inner = prominence[:, LOWEST_BIN:-LOWEST_BIN]
    channel, bins = np.nonzero((inner == highest) & (inner >= least_db))
    bins += LOWEST_BIN
    top = prominence[channel, bins]
    reach = np.maximum(np.round(0.008 * bins).astype(np.int64), 2)  # A wandering speed smears.
    flanks = [
        prominence[channel, np.clip(bins + side * reach + step, 0, prominence.shape[1] - 1)]
        for side in (-1, 1)
        for step in (0, side)
    ]
    sharp = np.flatnonzero(top - np.mean(flanks, axis=0) >= np.minimum(0.7 * top, 9))
    order = sharp[np.argsort(-top[sharp], kind="stable")]
    return channel[order], bins[order]


def on_mains(hz: Floats) -> NDArray[np.bool_]:
    return (_harmonic_of(hz, 50, 0.1) | _harmonic_of(hz, 60, 0.1)) & (hz < 400)


def only_hum(hz: Floats, weight: Floats) -> bool:
    """Whether these lines, the most prominent first, could be those of a rig that is off."""
    low, high = MAINS_HZ
    for mains in (f for f in (*hz, *(hz / 2)) if low <= f <= high):
        hum = _harmonic_of(hz, mains, 0.5)
        is_2x = (np.abs(hz - mains / 2) < 0.5).any()
        if hum[0] and not is_2x and weight[hum].sum() >= weight.sum() / 2:
            return True
    return not len(hz)


def resonates(floor: Floats) -> bool:
    """Whether the floor has a hump. A sensor's own noise is flat, or falls with frequency."""
    floor = floor[:, FLOOR_BINS // 2 :]
    return bool((floor - np.minimum.accumulate(floor, axis=1)).max() > RESONANCE_DB)


def _harmonic_of(hz: Floats, fundamental: float, tolerance: float) -> NDArray[np.bool_]:
    order = np.maximum(np.round(hz / fundamental), 1)
    near: NDArray[np.bool_] = np.abs(hz - order * fundamental) <= tolerance + 0.002 * hz
    return near


@kernel
def broadband(frame: Floats) -> Floats:
    """Each channel's mean density in dB, which a few lines hardly affect."""
    level = np.zeros(len(frame))
    # A resampler empties the last bins. Pooling five steadies the logarithm, and saves four.
    starts = range(LOWEST_BIN, frame.shape[1] * 9 // 10 - 5, 5)
    for channel in range(len(frame)):
        for start in starts:
            power = 1e-300
            for index in range(start, start + 5):
                power += frame[channel, index] / 5
            level[channel] += 10 * math.log10(power) / len(starts)
    return level


@kernel
def measure(frame: Floats, channel: Indices, near: Floats, reach: float) -> tuple[Floats, Floats]:
    """The height in dB and the position of the top within a bin, and the share `reach`, of each."""
    heights, positions = np.full(len(channel), -np.inf), near.copy()
    for line in range(len(channel)):
        power = frame[channel[line]]
        first = max(round(near[line] * (1 - reach)) - 1, 1)
        last = min(round(near[line] * (1 + reach)) + 1, len(power) - 2)
        if first > last:
            continue
        top = first
        for index in range(first, last + 1):
            if power[index] > power[top]:
                top = index
        left, right = math.log(power[top - 1] + 1e-300), math.log(power[top + 1] + 1e-300)
        middle = math.log(power[top] + 1e-300)
        bend = left - 2 * middle + right
        offset = (left - right) / (2 * bend) if bend < 0 else 0.0
        heights[line] = middle * 10 / math.log(10)
        positions[line] = top + min(max(offset, -1.0), 1.0)
    return heights, positions
