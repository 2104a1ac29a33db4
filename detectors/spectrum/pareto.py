"""The generalised Pareto distribution of excesses over a mask (Hazan et al., equation 1)."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from shaftwatch.detectors.tick import Floats

HISTOGRAM_BARS = 30
FEWEST_EXCESSES = 30
"""Fewer say nothing of the shape, which is then taken as zero."""


class Pareto(NamedTuple):
    shape: float
    scale: float

    @classmethod
    def fit(cls, excesses: Floats) -> Self:
        """Maximum likelihood.

        Given θ = shape / scale, the best shape is the mean of log(1 + θy), which leaves a search
        along θ alone (Grimshaw 1993). scipy's fit takes a second to import.
        """
        if len(excesses) < FEWEST_EXCESSES:
            return cls(0.0, float(excesses.mean()) if len(excesses) else 1.0)
        # θ times the largest excess lies above -1. The even count keeps θ off zero.
        reach = np.linspace(-8.0, 8.0, 40)
        for _ in range(3):
            thetas = np.expm1(reach) / excesses.max()
            shapes = np.array([np.log1p(theta * excesses).mean() for theta in thetas])
            # Below a shape of -1 the likelihood has no bound.
            best = np.where(shapes > -1, np.log(shapes / thetas) + shapes, np.inf).argmin()
            reach = reach[best] + np.linspace(-1, 1, 20) * (reach[1] - reach[0])
        return cls(float(shapes[best]), float(shapes[best] / thetas[best]))

    def exceeded_by(self, share: float) -> float:
        """The excess that this share of all excesses pass."""
        folds = -math.log(min(share, 0.5))
        return self.scale * (math.expm1(self.shape * folds) / self.shape if self.shape else folds)

    def density(self, excess: Floats) -> Floats:
        scaled = excess / self.scale
        if not self.shape:
            return np.exp(-scaled) / self.scale
        base = np.maximum(1 + self.shape * scaled, 0)
        return base ** (-1 / self.shape - 1) / self.scale

    def view(self, bars: Floats, unit: str) -> dict[str, Any]:
        """The fit over the `histogram` of its excesses."""
        return {
            "shape": float(self.shape),
            "scale": float(self.scale),
            "unit": unit,
            "excess": bars[0].round(4).tolist(),
            "observed": bars[1].round(5).tolist(),
            "fitted": self.density(bars[0]).round(5).tolist(),
        }


def histogram(excesses: Floats) -> Floats:
    """Two rows: the middle of each bar, and the density there."""
    counts, edges = np.histogram(excesses, HISTOGRAM_BARS, (0, excesses.max(initial=0) or 1))
    width = edges[1]
    return np.array([edges[:-1] + width / 2, counts / (max(len(excesses), 1) * width)])
