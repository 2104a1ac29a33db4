"""What a detector is given: the signal in steps of an eighth of a second, with its circumstances.

The stream is cut into ticks whatever blocks it arrived in, so no decision can depend on them.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ratios = NDArray[np.float32]
"""Figures with no unit, for which single precision is enough. It halves the memory."""
Vectors = NDArray[np.complex128]

TICKS_PER_SECOND = 8
SPEED_TOLERANCE = 0.02
"""What was learned at one speed holds unchanged within this share of it."""


def tick_length(rate: float) -> int:
    return round(rate / TICKS_PER_SECOND)


class State(StrEnum):
    STOPPED = "stopped"
    TRANSIENT = "transient"
    STEADY = "steady"


class Quality(StrEnum):
    """How far one channel's samples can be believed."""

    GOOD = "good"
    CLIPPED = "clipped"
    """The true level is at least the measured one, and the spectrum is distorted."""
    BAD = "bad"


@dataclass(frozen=True, slots=True)
class Rotation:
    """What the tachometer saw during one tick."""

    rpm: float
    """The latest speed; zero when pulses have ceased."""
    marks: Floats
    """The positions of this tick's pulses, in samples, to a fraction of one."""
    turns: Floats
    """The shaft's angle at each mark, in turns, with missed pulses counted."""


class Shaft(NamedTuple):
    """The shaft's motion during one tick."""

    speed: float
    """In turns a second. Where only changes of speed can be told, the scale is arbitrary."""
    angle: float
    """In turns, at the end of the tick."""
    measured: bool = True
    """False where the speed is only presumed to be what it was."""
    keyed: bool = False
    """Whole turns of `angle` are the mark of a once-per-turn tachometer, so phases are true."""


class OrderFrame(NamedTuple):
    """Spectra against shaft angle, shaped (channels, bins).

    A channel's rows are NaN unless it was good throughout.
    """

    orders: Floats
    """A line's bin holds the square of its amplitude."""
    impacts: Floats
    """The same for the envelope of the high frequencies, as a share of its mean."""
    vectors: Vectors
    """1X and 2X."""


@dataclass(slots=True)
class Tick:
    """Detectors share a tick, so none may change it. It is not frozen, since that costs time."""

    start: int
    """The position of the first sample. It may be past 2**32."""
    samples: Floats
    """The accelerometers, shaped (channels, tick length): finite, with no offset or lone spike."""
    quality: tuple[Quality, ...]
    joined: bool = True
    """False after a gap, when nothing may be carried over from the tick before."""
    frame: Floats | None = None
    """On every second tick, the periodogram of the last half second: see `frames`.

    A channel's row is NaN unless the channel was good throughout that time.
    """
    state: State = State.STEADY
    speed_rpm: float | None = None
    shaft: Shaft | None = None
    order_frame: OrderFrame | None = None
    """With a frame, if enough new turns have come: see `orders`."""
    vectors: Vectors | None = None
    """The latest 1X and 2X of each channel, as complex amplitudes; None with no true speed."""
    load: float | None = None
    """The value of the `load` channel."""
    rotation: Rotation | None = None
    may_learn: bool = True
    """False while a vibration alarm stands, or an advisory that is not from elsewhere."""
    stop: int = field(init=False)
    """The position after the last sample."""

    def __post_init__(self) -> None:
        self.stop = self.start + self.samples.shape[1]
