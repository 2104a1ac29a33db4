"""The spectral lines of a steady rig, by which its speed is recognised without a tachometer.

No line is taken for 1X, so neither a faint 1X nor a rub's half order misleads. A change of speed
moves all the shaft's lines by one ratio, and that ratio is all that is measured.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.model import Model
from shaftwatch.detectors.tick import Floats

BIN_HZ = 2.0
MOST_LINES = 24
LOWEST_BIN = 3
FLOOR_BINS = 25
DYNAMIC_RANGE = 1e-8
"""Below this share of the highest line, a computed signal holds only rounding errors."""

LINE_DB = 8.0
"""Noise averaged over two seconds does not stand this high above its floor."""
NOISE_DB = 4.0
"""Noise does stand this high, so only what is above it counts for a line."""
FULL_WEIGHT_DB = 24.0
LEAST_WEIGHT = 12.0
"""Lines that weigh less than this in all say nothing about speed."""
LEAST_JITTER = 0.002

MAINS_HZ = (46.0, 64.0)
"""50 or 60 Hz, as seen by a sensor whose clock may be several per cent off."""
RATIOS = np.exp(np.arange(-math.log(6), math.log(6), 0.002))
MOVED_SHARE = 0.3
"""The share of the lines' weight that must have gone elsewhere for the speed to have changed."""


class Sighting(NamedTuple):
    """The lines as one frame shows them."""

    kept: float
    """The share of their weight that is still in place."""
    ratio: float
    error: float
    """The standard error of `ratio`."""
    louder_db: float
    """How far the broadband noise has risen. It may hide that lines have gone."""


class Match(NamedTuple):
    """Where the lines are in another spectrum."""

    ratio: float | None
    """None if they are gone, and not to be found at any other speed."""
    found: float
    """The share of their weight that is plain to see there."""


@dataclass(frozen=True, eq=False)
class Lines(Model):
    channel: NDArray[np.int64]
    position: Floats
    """In bins."""
    height: Floats
    """In dB, as are `prominence`, `broadband` and `total`."""
    prominence: Floats
    jitter: Floats
    """The scatter of each position from frame to frame, as a share of it."""
    broadband: Floats
    """Each channel's mean log density, which a few lines hardly affect."""
    total: Floats
    """Each channel's mean square."""
    idle: bool
    """Whether there is nothing here but noise and mains hum."""

    @classmethod
    def of(cls, frames: Floats) -> Self:
        """The lines of consecutive frames shaped (frames, channels, bins)."""
        spectrum = frames.mean(axis=0)
        prominence = _prominence(spectrum)
        channel, bins = _peaks(prominence)
        height, position = _measure(spectrum, channel, bins.astype(np.float64), 0.0)
        weight = _weight(prominence[channel, bins])
        idle = _hum_weight(position * BIN_HZ, weight) >= weight.sum() * 2 / 3
        # Hum stays put when the speed changes, so it would only outvote the shaft.
        useful = np.ones(len(bins), dtype=bool) if idle else ~_on_mains(position * BIN_HZ)
        channel, position = channel[useful], position[useful]
        track = np.array([_measure(frame, channel, position, 0.01)[1] for frame in frames])
        return cls(
            channel=channel,
            position=position,
            height=height[useful],
            prominence=prominence[channel, bins[useful]],
            jitter=np.maximum(np.diff(track, axis=0).std(axis=0) / position, LEAST_JITTER),
            broadband=np.mean([_broadband(frame) for frame in frames], axis=0),
            total=_decibels(spectrum.sum(axis=1) * BIN_HZ),
            idle=bool(idle),
        )

    def follow(self, frame: Floats, ratio: float = 1.0) -> Sighting:
        """Look for the lines close to where `ratio` puts them."""
        return Sighting(
            *_follow(
                frame,
                ratio,
                self.channel,
                self.position,
                self.height,
                self.prominence,
                self.jitter,
                self.broadband,
            )
        )

    def locate(self, spectrum: Floats, ratio: float = 1.0) -> Match:
        """Look for the lines at every speed, preferring `ratio`."""
        lines = self._on(~np.isnan(spectrum[self.channel, 0]))
        weight = _weight(lines.prominence)
        if weight.sum() < LEAST_WEIGHT:
            return Match(ratio, 0.0)
        weight /= weight.sum()
        prominence = _prominence(spectrum)
        here = lines.follow(spectrum, ratio).ratio
        found = lines._found(prominence, np.append(here, RATIOS))
        height, _ = _measure(spectrum, lines.channel, lines.position * here, 0.0)
        # Where it is as loud as before but no peak shows, noise may or may not hide the line.
        stands = np.where(found[0] > 0.3, 1.0, 0.5) * (height > lines.height - 6)
        stayed = np.maximum(found[0], stands)
        moved = np.maximum(found[1:] - stayed, 0) @ weight
        best = int(np.argmax(moved + 0.1 * found[1:] @ weight))
        if moved[best] >= max(MOVED_SHARE, (1 - stayed @ weight) / 2):
            there = lines.follow(spectrum, float(RATIOS[best])).ratio
            return Match(there, float(found[1 + best] @ weight))
        return Match(here if stayed @ weight > 0.35 else None, float(found[0] @ weight))

    def _on(self, chosen: NDArray[np.bool_]) -> Self:
        per_line = ("channel", "position", "height", "prominence", "jitter")
        return replace(self, **{name: getattr(self, name)[chosen] for name in per_line})

    def _found(self, prominence: Floats, ratios: Floats) -> Floats:
        """How much of each line shows at each ratio, from 0 to 1, shaped (ratios, lines)."""
        bins = np.arange(prominence.shape[1])
        seen = [
            np.interp(position * ratios, bins, prominence[channel], left=0, right=0)
            for channel, position in zip(self.channel, self.position, strict=True)
        ]
        found: Floats = np.minimum(_weight(np.transpose(seen)) / _weight(self.prominence - 2), 1)
        return found


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(power + np.finfo(float).tiny)


def _weight(prominence: Floats) -> Floats:
    return np.clip(prominence, NOISE_DB, FULL_WEIGHT_DB) - NOISE_DB


def _prominence(spectrum: Floats) -> Floats:
    """The dB above the local floor; zero throughout for a channel that is not there."""
    level = _decibels(np.nan_to_num(spectrum + spectrum.max(axis=1)[:, None] * DYNAMIC_RANGE))
    windows = sliding_window_view(level, FLOOR_BINS, axis=1)[:, ::4]
    # Under the median, since a slow shaft's harmonics fill half of the bins.
    floors = np.partition(windows, FLOOR_BINS // 3, axis=2)[..., FLOOR_BINS // 3]
    centres, bins = 4 * np.arange(floors.shape[1]) + FLOOR_BINS // 2, np.arange(level.shape[1])
    return level - np.array([np.interp(bins, centres, floor) for floor in floors])


def _peaks(prominence: Floats) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The channels and bins of the most prominent lines."""
    highest = sliding_window_view(prominence, 2 * LOWEST_BIN + 1, axis=1).max(axis=2)
    inner = prominence[:, LOWEST_BIN:-LOWEST_BIN]
    channel, bins = np.nonzero((inner == highest) & (inner >= LINE_DB))
    order = np.argsort(-inner[channel, bins], kind="stable")[:MOST_LINES]
    return channel[order], bins[order] + LOWEST_BIN


def _harmonic_of(hz: Floats, fundamental: float, tolerance: float) -> NDArray[np.bool_]:
    order = np.maximum(np.round(hz / fundamental), 1)
    return np.abs(hz - order * fundamental) <= tolerance + 0.002 * hz


def _on_mains(hz: Floats) -> NDArray[np.bool_]:
    return (_harmonic_of(hz, 50, 0.1) | _harmonic_of(hz, 60, 0.1)) & (hz < 400)


def _hum_weight(hz: Floats, weight: Floats) -> float:
    """The most weight that the harmonics of one mains frequency explain."""
    low, high = MAINS_HZ
    candidates = [f for f in (*hz, *(hz / 2)) if low <= f <= high]
    return max((float(weight[_harmonic_of(hz, f, 0.5)].sum()) for f in candidates), default=0.0)


@kernel
def _broadband(frame: Floats) -> Floats:
    level = np.zeros(len(frame))
    # Neighbouring bins tell much the same, and a resampler empties the last ones.
    bins = range(LOWEST_BIN, frame.shape[1] * 9 // 10, 4)
    for channel in range(len(frame)):
        for index in bins:
            level[channel] += 10 * math.log10(frame[channel, index] + 1e-300) / len(bins)
    return level


@kernel
def _measure(
    frame: Floats, channel: NDArray[np.int64], position: Floats, reach: float
) -> tuple[Floats, Floats]:
    """The height and the position of the peak within a bin, and the share `reach`, of each line."""
    heights, positions = np.full(len(channel), -np.inf), position.copy()
    for line in range(len(channel)):
        power = frame[channel[line]]
        first = max(round(position[line] * (1 - reach)) - 1, 1)
        last = min(round(position[line] * (1 + reach)) + 1, len(power) - 2)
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


@kernel
def _follow(
    frame: Floats,
    ratio: float,
    channel: NDArray[np.int64],
    position: Floats,
    height: Floats,
    prominence: Floats,
    jitter: Floats,
    broadband: Floats,
) -> tuple[float, float, float, float]:
    noise_rise = _broadband(frame) - broadband
    heights, positions = _measure(frame, channel, position * ratio, 0.01)
    precision = np.zeros(len(channel))
    kept = total = louder = 0.0
    for line in range(len(channel)):
        rise = noise_rise[channel[line]]
        if math.isnan(rise):
            continue
        louder = max(louder, rise)
        weight = min(prominence[line], FULL_WEIGHT_DB) - NOISE_DB
        total += weight
        # A line may sink with the whole machine, and half way to the floor by itself.
        if heights[line] > height[line] + min(rise, 0.0) - max(6.0, min(prominence[line] / 2, 15)):
            kept += weight
            if prominence[line] - max(rise, 0.0) > LINE_DB - 2:
                precision[line] = jitter[line] ** -2
    if total < LEAST_WEIGHT:
        return 1.0, ratio, math.inf, 0.0
    # The weighted median, which a line that belongs to something else does not pull.
    for line in range(len(channel)):
        below = 0.0
        for other in range(len(channel)):
            if positions[other] / position[other] <= positions[line] / position[line]:
                below += precision[other]
        half = precision.sum() / 2
        if precision[line] > 0 and below - precision[line] <= half <= below:
            return kept / total, positions[line] / position[line], (2 * half) ** -0.5, louder
    return kept / total, ratio, math.inf, louder
