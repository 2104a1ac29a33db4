"""Cuts steady, healthy ticks into the stretches that are learned."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.baseline.segments import SEGMENT_TURNS
from shaftwatch.detectors.model import Motion
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Shaft, Tick, tick_length

LAG_TICKS = 10
"""A tick is learned only when this many more have passed with no stop, fault or alarm."""
STRETCH_TICKS = 8 * TICKS_PER_SECOND
STRETCH_TURNS = 2.5 * SEGMENT_TURNS
"""A slow shaft's stretches last this many turns."""
SLOWING = 0.0005
"""A speed that falls by this share a second may be a coast-down."""


class Piece(NamedTuple):
    """What is learned of a tick."""

    samples: Floats
    shaft: Shaft
    load: float

    @classmethod
    def of(cls, tick: Tick) -> Self:
        assert tick.shaft
        return cls(tick.samples, tick.shaft, np.nan if tick.load is None else tick.load)


class Stretch(NamedTuple):
    samples: NDArray[np.float32]
    motion: Motion

    @classmethod
    def of(cls, pieces: Sequence[Piece], rate: float) -> Self:
        speed, angle, _, keyed = (np.array(x) for x in zip(*(p.shaft for p in pieces), strict=True))
        if not keyed.all():
            angle = np.cumsum(speed) * tick_length(rate) / rate
        motion = Motion(speed, angle, np.array([p.load for p in pieces]), bool(keyed.all()))
        return cls(np.hstack([piece.samples for piece in pieces], dtype=np.float32), motion)

    @property
    def seconds(self) -> float:
        return len(self.motion.speed) / TICKS_PER_SECOND

    @property
    def speed(self) -> float:
        return float(self.motion.speed.mean())

    @property
    def slope(self) -> float:
        """The share by which the speed changes in a second."""
        seconds = np.arange(len(self.motion.speed)) / TICKS_PER_SECOND
        return float(np.polyfit(seconds, self.motion.speed, 1)[0]) / self.speed


class StretchCutter:
    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._waiting: deque[Piece] = deque()
        self._open: list[Piece] = []

    @property
    def seconds(self) -> float:
        """Those of the open stretch. A scrap of less than a second does not count."""
        return len(self._open) / TICKS_PER_SECOND if len(self._open) >= TICKS_PER_SECOND else 0.0

    @property
    def speed(self) -> float | None:
        """That at which the open stretch began."""
        return self._open[0].shaft.speed if self._open else None

    @property
    def full(self) -> bool:
        enough = len(self._open) >= STRETCH_TICKS
        return enough and self.seconds * self._open[0].shaft.speed >= STRETCH_TURNS

    def add(self, tick: Tick) -> None:
        self._waiting.append(Piece.of(tick))
        if len(self._waiting) > LAG_TICKS:
            self._open.append(self._waiting.popleft())

    def rescale(self, factor: float) -> None:
        """Multiply the speeds of its ticks, once the true speed of the shaft has been found."""

        def rescaled(piece: Piece) -> Piece:
            return piece._replace(shaft=piece.shaft._replace(speed=piece.shaft.speed * factor))

        self._waiting, self._open = (
            deque(map(rescaled, self._waiting)),
            [*map(rescaled, self._open)],
        )

    def close(self) -> Stretch | None:
        stretch = Stretch.of(self._open, self._rate) if self.seconds else None
        self._open.clear()
        return stretch

    def interrupt(self) -> Stretch | None:
        """Drop the latest ticks, in which whatever ended the steady running may have begun."""
        self._waiting.clear()
        return self.close()


class CoastDowns:
    """Holds back stretches in which the speed falls, until it is seen to have settled again.

    A heavy rotor coasts so slowly that it passes for steady, but nothing drives or loads it then.
    """

    def __init__(self) -> None:
        self._held: list[Stretch] = []

    def passed(self, stretch: Stretch | None, sensed: bool) -> list[Stretch]:
        """Those that may be learned now. Only a `sensed` speed is exact enough to go by."""
        if not stretch:
            return []
        self._held.append(stretch)
        if sensed and stretch.slope < -SLOWING:
            return []
        passed, self._held = self._held, []
        return passed

    def interrupt(self) -> None:
        self._held.clear()
