"""Gives ticks their spectra. Live, learned and test signals all pass through this one wiring."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.frontend.orders import OrderFramer
from shaftwatch.detectors.model import Motion
from shaftwatch.detectors.tick import Quality, Shaft, Tick, Vectors, tick_length

T = TypeVar("T", bound=Tick)


class Analyser:
    """It works in two steps, because the shaft's speed may have to be found from the first."""

    def __init__(self, rate: float, channels: int) -> None:
        self._length, self._good = tick_length(rate), (Quality.GOOD,) * channels
        self._framer, self._orders = Framer(rate, channels), OrderFramer(rate, channels)
        self._vectors: Vectors | None = None

    def against_time(self, tick: Tick) -> None:
        """Fill in the tick's `frame`."""
        tick.frame = self._framer.push(tick.samples, tick.quality, tick.joined)

    def against_angle(self, tick: Tick) -> None:
        """Fill in its `order_frame` and `vectors`, once it has its `shaft`."""
        self._orders.push(tick.samples, tick.quality, tick.joined, tick.shaft)
        tick.order_frame = None if tick.frame is None else self._orders.frame()
        if not (tick.speed_rpm and tick.joined):
            self._vectors = None
        elif tick.order_frame:
            self._vectors = tick.order_frame.vectors
        tick.vectors = self._vectors

    def recorded(
        self, kind: type[T], samples: NDArray[np.floating], motion: Motion, joined: bool = False
    ) -> Iterator[T]:
        """The ticks of a steady stretch with good sensors. `joined` is that of the first."""
        for at, shaft in enumerate(map(Shaft, motion.speed.tolist(), motion.angle.tolist())):
            start = at * self._length
            piece = samples[:, start : start + self._length].astype(np.float64, order="C")
            tick = kind(start, piece, self._good, joined or at > 0, shaft=shaft)
            self.against_time(tick)
            self.against_angle(tick)
            yield tick
