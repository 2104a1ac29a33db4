"""What is new in the spectrum: a step that holds, as a fault makes, or a line that climbs."""

import math

import numpy as np

from shaftwatch.detectors.frontend.frames import FRAMES_PER_SECOND
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.operating.peaks import BIN_HZ
from shaftwatch.detectors.tick import Floats

SPANS = (2, 6)
"""The frames that are averaged: few to see a plain step soon, more to see a faint one."""
WIDTHS = (1, 32)
"""The bins that are pooled: for lines, and for bands of noise."""
ONSET_FRAMES = 2
"""So many frames overlap the moment of a step."""
RECENT_FRAMES = 3 * max(SPANS) + ONSET_FRAMES
USUAL_FRAMES = 30 * FRAMES_PER_SECOND
EMPTY = 1e-3
"""Under this share of the mean density a band is empty, as a filter leaves it, and says nothing."""
SLIGHT = 0.15
"""What went before a step, and its growth afterwards, are less than this share of it."""

SHAFT_BINS = int(64 / BIN_HZ)
"""A shaft that starts passes through these."""
CRAWL_BINS = int(10 / BIN_HZ)
"""Under this, a line has too few cycles in a tick or a frame for its level to be measured."""
STANDING_OUT = 12.0
"""A new line has risen this many times more than most bins around it, which noise hardly does."""
CLIMB_FRAMES = 2 * FRAMES_PER_SECOND
CLIMB_BINS = 2
"""A line climbs if it goes up by this many bins, and never down for so many frames."""


class Newcomers:
    """Holds the latest frames against the mean of those before them."""

    def __init__(self, frame: Floats) -> None:
        self._recent = np.zeros((RECENT_FRAMES, *frame.shape))
        """A ring."""
        self._usual = frame.copy()
        self._frames = 0
        self._track: list[int] = []
        """The bins that a new low line has been in, frame by frame, without ever falling."""

    def update(self, frame: Floats) -> None:
        slot = self._frames % RECENT_FRAMES
        # At first there is nothing older, and the frames at hand have to say what is usual.
        leaving = self._recent[slot] if self._frames >= RECENT_FRAMES else frame
        self._frames += 1
        _blend(self._usual, leaving, 1 / min(self._frames, USUAL_FRAMES))
        self._recent[slot] = frame
        if self._frames >= RECENT_FRAMES:
            line = _low_line(frame, self._usual)
            goes_on = self._track and line >= self._track[-1]
            earlier = self._track[-RECENT_FRAMES:] if goes_on else []
            self._track = [*earlier, line] if line else []

    @property
    def stepped(self) -> bool:
        """Whether something has just come at once, and then held."""
        return self._frames >= RECENT_FRAMES and any(
            _stepped(self._recent, self._frames, self._usual, span) for span in SPANS
        )

    @property
    def low_line(self) -> bool:
        """Whether there is a new line that could be that of a shaft which starts."""
        return bool(self._track)

    @property
    def crawling(self) -> bool:
        """Whether that line is so low that it makes the level leap about."""
        return self.low_line and self._track[-1] < CRAWL_BINS

    @property
    def climbing(self) -> bool:
        """Whether that line has gone up through the bins. A fault's line stays where it is."""
        track = self._track
        return len(track) >= CLIMB_FRAMES and len(set(track)) > CLIMB_BINS


@kernel
def _low_line(frame: Floats, usual: Floats) -> int:
    """The bin of the new low line on the channels together, or 0 if there is none."""
    rise = np.zeros(min(SHAFT_BINS, frame.shape[1]))
    for channel in range(len(frame)):
        for index in range(1, len(rise)):
            ratio = frame[channel, index] / usual[channel, index]
            rise[index] += ratio / len(frame) if math.isfinite(ratio) else 0.0
    top = risen = 0
    for index in range(len(rise)):
        top = index if rise[index] > rise[top] else top
    for index in range(len(rise)):
        risen += STANDING_OUT * rise[index] > rise[top]
    return top if rise[top] > STANDING_OUT and risen < len(rise) / 2 else 0


@kernel
def _blend(mean: Floats, frame: Floats, weight: float) -> None:
    for channel in range(len(mean)):
        row, power = mean[channel], frame[channel]
        if not math.isnan(power[0]):
            for index in range(len(row)):
                blended = row[index] + weight * (power[index] - row[index])
                row[index] = power[index] if math.isnan(blended) else blended


@kernel
def _stepped(ring: Floats, count: int, usual: Floats, span: int) -> bool:
    """Whether the last two spans of frames exceed the usual alike, and the span before did not."""
    other = _summed(ring, count, span)
    for width in WIDTHS:
        # Noise averaged over so many frames and bins hardly ever reaches this multiple of its mean.
        chance = (1 + 2 / math.sqrt(span * max(width / 2, 1))) ** 2
        second = _rises(other, usual, span, width)
        excess = 0.0
        for rise in second:
            excess += rise - chance if rise > chance else 0.0
        if excess <= chance:
            continue
        first = _rises(_summed(ring, count - span, span), usual, span, width)
        before = _rises(_summed(ring, count - 2 * span - ONSET_FRAMES, span), usual, span, width)
        shared = lone = old = growth = 0.0
        for band in range(len(second)):
            if min(first[band], second[band]) > chance:
                shared += min(first[band], second[band]) - chance
            if max(before[band], first[band], second[band]) > chance:
                lone += abs(second[band] - first[band])
                growth += second[band] - first[band]
                old += max(before[band] - 1, 0)
        if shared > max(chance, lone) and max(old, growth) < SLIGHT * shared:
            return True
    return False


@kernel
def _summed(ring: Floats, stop: int, span: int) -> Floats:
    """The `span` frames before frame number `stop`."""
    total = np.zeros(ring.shape[1:])
    for number in range(stop - span, stop):
        for channel in range(len(total)):
            row, power = total[channel], ring[number % len(ring), channel]
            for index in range(len(row)):
                row[index] += power[index]
    return total


@kernel
def _rises(total: Floats, usual: Floats, span: int, width: int) -> Floats:
    """Each band's power over the usual, one channel after another."""
    bands = (usual.shape[1] - 1) // width
    rises = np.empty(len(usual) * bands)
    for channel in range(len(usual)):
        now, then = total[channel, 1:], usual[channel, 1:]
        empty = EMPTY * width * then.mean()
        for band in range(bands):
            power, scale = 0.0, empty
            for index in range(band * width, (band + 1) * width):
                power += now[index]
                scale += then[index]
            rises[channel * bands + band] = power / (span * scale) if power > 0 else 0.0
    return rises
