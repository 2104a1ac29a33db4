"""Shape vectors (the paper's section 3) and their normalisations (its table 2)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shaftwatch.config.detectors.signature import Normalisation
from shaftwatch.detectors.tick import Floats

BANDS = 10
TINY = 1e-30
"""Stands in for a divisor of zero."""


def band_edges(grid: Floats) -> Floats:
    """The speeds at which one band's weight gives way to the next."""
    return np.linspace(grid[0], grid[-1], BANDS + 1, dtype=np.float64)


def trapezoids(grid: Floats, stretch: float = 1.0) -> Floats:
    """Equation 1's weights, shaped (bands, points), with each band's speeds times `stretch`.

    A trapezoid is flat over the middle half of its band and reaches a quarter into each
    neighbour. Its weights sum to one, so a shape vector is in the unit of the amplitude.
    """
    edges = band_edges(grid)
    centres = (edges[:-1] + edges[1:]) / 2
    distance = np.abs(grid - np.clip(stretch * centres, grid[0], grid[-1])[:, None])
    weights: Floats = np.clip(1.5 - 2 * distance / (stretch * (edges[1] - edges[0])), 0, 1)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


@dataclass(frozen=True, eq=False)
class Normaliser:
    """One of the five normalisations. Only `component` has anything to learn."""

    method: Normalisation
    mean: Floats
    spread: Floats

    @classmethod
    def fit(cls, method: Normalisation, shapes: Floats, least_spread: Floats | float) -> Self:
        """Equations 3 and 4, with a floor."""
        spread = np.maximum(shapes.std(axis=0, ddof=1), least_spread)
        return cls(method, shapes.mean(axis=0), spread)

    def __call__(self, shapes: Floats) -> Floats:
        match self.method:
            case "component":
                shapes, divisor = shapes - self.mean, self.spread
            case "energy":
                divisor = np.linalg.norm(shapes, axis=-1, keepdims=True)
            case "amplitude":
                divisor = shapes.sum(axis=-1, keepdims=True)
            case "unit":
                divisor = shapes.max(axis=-1, keepdims=True)
            case "standard":
                shapes = shapes - shapes.mean(axis=-1, keepdims=True)
                divisor = shapes.std(axis=-1, keepdims=True)
        return shapes / np.maximum(divisor, TINY)
