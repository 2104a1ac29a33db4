"""What detectors learn from, and what they learn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.tick import Floats

Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Healthy:
    """Steady, healthy running at one speed, as it was in the ticks, with every channel good.

    It holds 5 to 300 seconds. A longer learning period is thinned evenly to that.
    """

    rate: float
    stretches: tuple[NDArray[np.float32], ...]
    """Unbroken pieces of 1 to 8 seconds, in whole ticks, oldest first. Never join two."""
    provisional: bool = False
    """Learning has only begun, so a model of this should catch gross faults and no more."""

    @property
    def seconds(self) -> float:
        return sum(int(stretch.shape[1]) for stretch in self.stretches) / self.rate

    def __iter__(self) -> Iterator[Floats]:
        return (stretch.astype(np.float64) for stretch in self.stretches)


@dataclass(frozen=True, eq=False)
class Model:
    """What a detector learned. Its fields are arrays and plain scalars, so it needs no pickle."""

    version: ClassVar[int] = 1
    """Raise it when the fields change their meaning. A stored model is then fitted anew."""

    def to_arrays(self) -> Arrays:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(**{name: a.item() if a.ndim == 0 else a for name, a in arrays.items()})
