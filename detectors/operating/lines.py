"""The spectral lines of a steady rig, by which its speed is recognised without a tachometer.

No line is taken for 1X, so neither a faint 1X nor a rub's half order misleads. A change of speed
moves all the shaft's lines by one ratio, and that ratio is all that is measured.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.model import Model
from shaftwatch.detectors.operating import peaks
from shaftwatch.detectors.operating.peaks import BIN_HZ, Indices, broadband, measure
from shaftwatch.detectors.tick import Floats

MOST_LINES = 24
NOISE_DB = 3.0
"""Noise stands this high over its floor, so a line weighs what it has beyond that."""
FULL_WEIGHT_DB = 24.0
PLAIN_DB = 14.0
"""A line this prominent can be followed in single frames."""
LEAST_WEIGHT = 5.0
"""Lines that weigh less than this in all say nothing about speed."""
LEAST_JITTER = 0.002
SINKING_DB = 6.0
"""A line may rise and fall with the noise, and sink so much by itself."""
REACH = 0.01
"""From frame to frame, a line is looked for within this share of its frequency."""

RATIOS = np.exp(np.arange(-math.log(6), math.log(6), 0.002))
DROWNING_RATIOS = (RATIOS > 1) & (RATIOS < 2.2)
"""The sudden changes of speed that could bury the old lines' places in noise."""
MOVED_SHARE = 0.3
"""The share of the lines' weight that must have gone elsewhere for the speed to have changed."""
RIVAL_SHARE = 0.75


class Sighting(NamedTuple):
    """The lines as a later spectrum shows them."""

    kept: float
    """The share of their weight that is plainly still in place."""
    ratio: float
    error: float
    """The standard error of `ratio`, were the spectrum a single frame."""


class Match(NamedTuple):
    """Where the lines are in another spectrum."""

    ratio: float | None
    """None if they are gone, and not to be found at any other speed."""
    found: float
    """The share of their weight that shows there."""


@dataclass(frozen=True, eq=False)
class Lines(Model):
    channel: Indices
    position: Floats
    """In bins."""
    height: Floats
    """In dB, as are `prominence`, `noise` and `total`."""
    prominence: Floats
    jitter: Floats
    """The scatter of each position from frame to frame, as a share of it."""
    noise: Floats
    """Each channel's broadband density."""
    total: Floats
    """Each channel's mean square."""
    idle: bool
    """Whether there is nothing here but a sensor's noise and mains hum."""

    @classmethod
    def of(cls, frames: Floats) -> Self:
        """The lines of consecutive frames shaped (frames, channels, bins)."""
        spectrum = frames.mean(axis=0)
        prominence, floor = peaks.prominence_and_floor(spectrum)
        # Noise, averaged over so many frames, hardly ever reaches this.
        channel, bins = peaks.sharp_peaks(prominence, NOISE_DB + 12 / math.sqrt(len(frames)))
        channel, bins = channel[:MOST_LINES], bins[:MOST_LINES]
        height, position = measure(spectrum, channel, bins.astype(np.float64), 0.0)
        track = np.array([measure(frame, channel, position, REACH)[1] for frame in frames])
        hz, weight = position * BIN_HZ, _weight(prominence[channel, bins])
        plain = weight > LEAST_WEIGHT
        lines = cls(
            channel=channel,
            position=position,
            height=height,
            prominence=prominence[channel, bins],
            jitter=np.maximum(np.diff(track, axis=0).std(axis=0) / position, LEAST_JITTER),
            noise=np.mean([broadband(frame) for frame in frames], axis=0),
            total=peaks.mean_square(spectrum),
            idle=peaks.only_hum(hz[plain], weight[plain]) and not peaks.resonates(floor),
        )
        # Hum stays put when the speed changes, so it would only outvote the shaft. But a shaft
        # may turn at the mains frequency, and then its lines are the strongest.
        hum = peaks.on_mains(hz)
        shaft_on_mains = len(hz) and hum[0] and (hz[hum] < 1.5 * hz[0]).sum() < hum.sum() / 2
        return lines._only(lines._tonal() & (~hum | bool(lines.idle or shaft_on_mains)))

    @cached_property
    def levels(self) -> list[float]:
        levels: list[float] = self.total.tolist()
        return levels

    @cached_property
    def faint(self) -> bool:
        """Whether it takes seconds of signal, if it is possible at all, to see the speed change."""
        return not (self.prominence >= PLAIN_DB).any()

    @property
    def share(self) -> float:
        """The lines' part of the power, on the channel where that is greatest."""
        parts = 10 ** ((self.height - self.total[self.channel]) / 10) * peaks.LINE_WIDTH_HZ
        return float(np.bincount(self.channel, parts).max(initial=0))

    def follow(self, spectrum: Floats, ratio: float = 1.0) -> Sighting:
        """Look for the lines close to where `ratio` puts them."""
        lines = self.channel, self.position, self.height, self.prominence, self.jitter
        return Sighting(*_follow(spectrum, ratio, self.noise, *lines))

    def locate(self, spectrum: Floats, ratio: float = 1.0) -> Match:
        """Look for the lines at every speed, preferring `ratio`."""
        lines = self._only(~np.isnan(spectrum[self.channel, 0]))
        weight = _weight(lines.prominence)
        if weight.sum() < LEAST_WEIGHT:
            return Match(ratio, 0.0)
        weight /= weight.sum()
        here = lines.follow(spectrum, ratio).ratio
        prominence, _ = peaks.prominence_and_floor(spectrum)
        found = lines._found(prominence, np.append(here, ratio * RATIOS))
        shown, elsewhere = found[0], found[1:]
        # Where it is as loud as before but no peak shows, noise may or may not hide the line.
        fall = lines.height - measure(spectrum, lines.channel, lines.position * here, 0.0)[0]
        loud = fall < SINKING_DB - 1
        stayed = np.where(loud, np.where(shown > 0.5, 1.0, 0.5), shown)
        # A line that sank far more than the noise may be another one: 2X of half the speed.
        usurped = fall > (lines.noise - broadband(spectrum))[lines.channel] + SINKING_DB
        needed = np.where(loud, np.where(DROWNING_RATIOS[:, None], stayed, 1.0), stayed * ~usurped)
        gains = np.maximum(elsewhere - needed, 0)
        best = int(np.argmax((gains + 0.1 * elsewhere) @ weight))
        moved, movers = gains @ weight, gains[best] > 0.25
        if moved[best] >= max(MOVED_SHARE, (1 - stayed @ weight) / 2) and (
            (movers & ~loud & (lines.prominence >= PLAIN_DB)).any()
            or _beyond_chance(moved, best, lines.position[movers])
        ):
            there = lines.follow(spectrum, ratio * float(RATIOS[best])).ratio
            return Match(there, float(elsewhere[best] @ weight))
        return Match(here if stayed @ weight > 0.35 else None, float(shown @ weight))

    def shared_with(self, other: Self, ratio: float) -> Self:
        """Those of the lines that `other` has too, at `ratio` times the speed."""
        distance = np.abs(self.position[:, None] * ratio - other.position)
        close = (distance < 1 + REACH * other.position) & (self.channel[:, None] == other.channel)
        return self._only(close.any(axis=1) | np.isnan(other.total[self.channel]))

    def _tonal(self) -> NDArray[np.bool_]:
        """The lines that hold as still as tones of their prominence, unlike a band of noise."""
        in_noise = 10 ** (-self.prominence / 20) / self.position
        return self.jitter < 2.2 * in_noise + REACH / 2

    def _only(self, chosen: NDArray[np.bool_]) -> Self:
        per_line = ("channel", "position", "height", "prominence", "jitter")
        return replace(self, **{name: getattr(self, name)[chosen] for name in per_line})

    def _found(self, prominence: Floats, ratios: Floats) -> Floats:
        """How much of each line shows at each ratio, from 0 to 1, shaped (ratios, lines)."""
        bins = np.arange(prominence.shape[1])
        seen = [
            np.interp(position * ratios, bins, prominence[channel], left=0, right=0)
            for channel, position in zip(self.channel, self.position, strict=True)
        ]
        found: Floats = np.minimum(_weight(np.transpose(seen)) / _weight(self.prominence) / 0.8, 1)
        return found


def _weight(prominence: Floats) -> Floats:
    return np.clip(prominence, NOISE_DB, FULL_WEIGHT_DB) - NOISE_DB


def _beyond_chance(moved: Floats, best: int, positions: Floats) -> bool:
    """Some ratio takes any line to some peak. A true one takes several, and has no rival."""
    others = np.abs(np.log(RATIOS / RATIOS[best])) > 0.05
    return bool(np.ptp(positions) > 2 and moved[others].max() < RIVAL_SHARE * moved[best])


@kernel
def _follow(
    spectrum: Floats,
    ratio: float,
    noise: Floats,
    channel: Indices,
    position: Floats,
    height: Floats,
    prominence: Floats,
    jitter: Floats,
) -> tuple[float, float, float]:
    noise_rise = broadband(spectrum) - noise
    heights, positions = measure(spectrum, channel, position * ratio, REACH)
    precision = np.zeros(len(channel))
    kept = total = 0.0
    for line in range(len(channel)):
        rise = noise_rise[channel[line]]
        if not math.isnan(rise):
            weight = min(prominence[line], FULL_WEIGHT_DB) - NOISE_DB
            total += weight
            if heights[line] > height[line] + rise - min(prominence[line] / 2, SINKING_DB):
                kept += weight
                precision[line] = jitter[line] ** -2
    if total < LEAST_WEIGHT:
        return 1.0, ratio, math.inf
    # The weighted median, which a line that belongs to something else does not pull.
    ratios, half = positions / position, precision.sum() / 2
    for line in range(len(channel)):
        below = 0.0
        for other in range(len(channel)):
            below += precision[other] * (ratios[other] < ratios[line])
        if precision[line] > 0 and below <= half <= below + precision[line] * 1.000001:
            return kept / total, ratios[line], (2 * half) ** -0.5
    return kept / total, ratio, math.inf
