"""What is kept across restarts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.model import Model
from shaftwatch.detectors.signature.runs import Curve, Direction
from shaftwatch.detectors.tick import Floats


@dataclass(frozen=True, eq=False)
class SignatureModel(Model):
    """The learning runs, with a row for each run and channel.

    The clusters follow from them in a moment, so they are not stored, and a change of the form or
    the normalisation needs no new runs.
    """

    grid: Floats
    """The speeds of the curves' points, in rpm."""
    rising: NDArray[np.bool_]
    channel: NDArray[np.int64]
    real: Floats
    imaginary: Floats
    noise: Floats
    lowest_rpm: Floats

    @classmethod
    def of(cls, grid: Floats, learned: Mapping[tuple[Direction, int], Sequence[Curve]]) -> Self:
        keys = [key for key, curves in learned.items() for _ in curves]
        curves = [curve for curves in learned.values() for curve in curves]
        return cls(
            grid,
            rising=np.array([direction is Direction.UP for direction, _ in keys]),
            channel=np.array([channel for _, channel in keys]),
            real=np.array([curve.phasors.real for curve in curves]),
            imaginary=np.array([curve.phasors.imag for curve in curves]),
            noise=np.array([curve.noise for curve in curves]),
            lowest_rpm=np.array([curve.lowest_rpm for curve in curves]),
        )

    def curves(self, direction: Direction, channel: int) -> list[Curve]:
        rows = (self.rising == (direction is Direction.UP)) & (self.channel == channel)
        return [
            Curve(self.real[i] + 1j * self.imaginary[i], self.noise[i], self.lowest_rpm[i])
            for i in np.flatnonzero(rows)
        ]
