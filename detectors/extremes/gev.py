"""The generalised extreme value distribution: equations 3, 5 and 7 of Ma et al.

ξ < 0 is Weibull, 0 is Gumbel and ξ > 0 is Fréchet. The paper's equation 5 has these names mixed up.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from shaftwatch.detectors.tick import Floats

GUMBEL_SHAPE = 1e-6
"""Stands for ξ = 0, where the formulas are 0/0. It moves results by a few millionths."""
LEAST_SCALE = 1e-9
"""For constant extremes. The detector fits standardised ones, so this has no unit."""
KL_GRID = np.linspace(-2, 8, 48)
"""Gumbel variates, from probability 0.0006 to 0.9997, whose quantiles bound the cells of a KL."""
LEAST_MASS = 1e-6
"""Every cell has this much. Fits end at different points, and beyond one KL would be infinite."""


class Gev(NamedTuple):
    location: float
    scale: float
    shape: float
    """ξ: negative with an upper end point (Weibull), 0 for Gumbel, positive for Fréchet.

    scipy's `c` is −ξ.
    """

    @classmethod
    def fit(cls, maxima: Floats) -> Self:
        """Match the first three L-moments.

        Maximum likelihood has no solution for ξ < -1, where the maxima of a clean tone lie.
        """
        ordered, n = np.sort(maxima), len(maxima)
        rank = np.arange(n)
        b0 = float(ordered.mean())
        b1 = float(ordered @ rank) / (n * (n - 1))
        b2 = float(ordered @ (rank * (rank - 1.0))) / (n * (n - 1) * (n - 2))
        spread = 2 * b1 - b0
        if spread < LEAST_SCALE:
            return cls(b0, LEAST_SCALE, GUMBEL_SHAPE)
        shape = _shape((6 * b2 - 6 * b1 + b0) / spread)
        gamma = math.gamma(1 - shape)
        scale = spread * shape / ((2**shape - 1) * gamma)
        return cls(b0 - scale * (gamma - 1) / shape, scale, shape)

    def quantile(self, probability: float) -> float:
        return float(self._from_gumbel(np.array(-math.log(-math.log(probability)))))

    def cdf(self, x: Floats) -> Floats:
        base = np.maximum(1 + self.shape * (x - self.location) / self.scale, 0)
        with np.errstate(divide="ignore", over="ignore"):  # Both give the right limit.
            return np.exp(-(base ** (-1 / self.shape)))

    def survival(self, x: float) -> float:
        """The chance of more than `x`."""
        return 1 - float(self.cdf(np.array(x)))

    def divergence(self, other: Self) -> float:
        """Kullback-Leibler, from this to `other`, over cells that resolve both."""
        bounds = self._from_gumbel(KL_GRID), other._from_gumbel(KL_GRID), (-np.inf, np.inf)
        edges = np.sort(np.concatenate(bounds))
        p, q = (np.diff(fit.cdf(edges)) + LEAST_MASS for fit in (self, other))
        return float(p @ np.log(p / q))

    def _from_gumbel(self, variate: Floats) -> Floats:
        return self.location + self.scale * np.expm1(self.shape * variate) / self.shape


def _shape(l_skewness: float) -> float:
    """Solve for ξ by bisection. The mean is finite only below 1."""
    low, high = -5.0, 0.99
    for _ in range(24):
        shape = (low + high) / 2
        if 2 * (3**shape - 1) / (2**shape - 1) - 3 < l_skewness:
            low = shape
        else:
            high = shape
    return shape if abs(shape) > GUMBEL_SHAPE else GUMBEL_SHAPE
