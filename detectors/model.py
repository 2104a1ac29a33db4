"""What detectors learn from, and what they learn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.tick import Floats, tick_length

Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Motion:
    """How the machine ran during a stretch of signal, with a value for each tick."""

    speed: Floats
    angle: Floats
    """See `Shaft`."""
    load: Floats
    """NaN with no `load` channel."""
    keyed: bool = False

    @classmethod
    def uniform(cls, speed: float, ticks: int, tick_seconds: float) -> Self:
        angle = speed * tick_seconds * np.arange(1.0, ticks + 1)
        return cls(np.full(ticks, speed), angle, np.full(ticks, np.nan))

    @classmethod
    def joined(cls, motions: Sequence[Self]) -> Self:
        courses = zip(*((one.speed, one.angle, one.load) for one in motions), strict=True)
        speed, angle, load = map(np.concatenate, courses)
        return cls(speed, angle, load, motions[0].keyed)

    def during(self, ticks: slice) -> Self:
        return type(self)(self.speed[ticks], self.angle[ticks], self.load[ticks], self.keyed)


@dataclass(frozen=True)
class Healthy:
    """Healthy running, as it was in the ticks, with every channel good."""

    rate: float
    stretches: tuple[NDArray[np.float32], ...]
    """Unbroken pieces of a second or more, in whole ticks, oldest first. Never join two."""
    provisional: bool = False
    """Its learning period is not over."""
    motions: tuple[Motion, ...] = ()
    """One for each stretch, or none where the speed was not kept."""

    def __iter__(self) -> Iterator[Floats]:
        return (stretch.astype(np.float64) for stretch in self.stretches)

    def at_speed(self, speed: float) -> Self:
        """The same signal, taken to have been recorded at this many turns a second."""
        tick = tick_length(self.rate)
        ticks = (stretch.shape[1] // tick for stretch in self.stretches)
        motions = tuple(Motion.uniform(speed, count, tick / self.rate) for count in ticks)
        for new, old in zip(motions, self.motions, strict=False):
            new.load[:] = old.load
        return replace(self, motions=motions)


@dataclass(frozen=True, eq=False)
class Model:
    """What a detector learned. Its fields are arrays and plain scalars, so it needs no pickle."""

    version: ClassVar[int] = 1
    """Raise it when the fields change their meaning. A stored one is then set aside."""

    def to_arrays(self) -> Arrays:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(**{name: a.item() if a.ndim == 0 else a for name, a in arrays.items()})
