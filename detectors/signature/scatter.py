"""The ways in which healthy runs differ, which the default form takes out before it scores.

From run to run the whole curve is a little higher or lower (unbalance, temperature), a little to
the left or right (stiffness), and noisier the faster the run. Each of these moves all ten values
at once, so spreads wide enough to cover them would hide a real change of shape as well. Instead a
run is moved towards the learned curve, by no more than healthy runs are seen to need.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from shaftwatch.detectors.signature.runs import Curve
from shaftwatch.detectors.signature.shape import TINY, trapezoids
from shaftwatch.detectors.tick import Floats

GAIN_DEVIATIONS, LEAST_GAIN, MOST_GAIN = 4, 0.15, 0.4
"""The log of the level may be off by this many of its learned deviations, within these bounds."""
SHIFT_DEVIATIONS, LEAST_SHIFT, MOST_SHIFT = 2.5, 0.025, 0.04
"""The same for the speeds. A moved critical speed is a fault to be found, so it gets less room."""
SHIFTS = np.linspace(-MOST_SHIFT, MOST_SHIFT, 33)

BAND_SPREAD, PEAK_SPREAD, NOISE_SPREAD = 0.02, 0.005, 0.25
"""The floor under a band's spread: shares of its own value, of the largest, and of a bin's noise.

Ten runs can agree by chance, and without a floor the next healthy run would then score high.
A quarter is what is left of the noise in an amplitude that is averaged over a band's eight bins.
"""


@dataclass(frozen=True, eq=False)
class Scatter:
    grid: Floats
    amplitude: Floats
    """The typical curve."""
    shape: Floats
    noise: float
    lowest_rpm: float
    gain: float = MOST_GAIN
    shift: float = MOST_SHIFT

    @classmethod
    def fit(cls, curves: Sequence[Curve], grid: Floats) -> Self:
        amplitude = np.mean([curve.amplitude for curve in curves], axis=0)
        noise, lowest_rpm = np.median([(c.noise, c.lowest_rpm) for c in curves], axis=0)
        typical = grid, amplitude, trapezoids(grid) @ amplitude, noise, lowest_rpm
        widest = cls(*typical)
        gain, shift = np.std([widest._align(curve)[1:] for curve in curves], axis=0, ddof=1)
        return cls(
            *typical,
            gain=float(np.clip(GAIN_DEVIATIONS * gain, LEAST_GAIN, MOST_GAIN)),
            shift=float(np.clip(SHIFT_DEVIATIONS * shift, LEAST_SHIFT, MOST_SHIFT)),
        )

    @property
    def least_spread(self) -> Floats:
        everywhere = np.hypot(PEAK_SPREAD * self.shape.max(), NOISE_SPREAD * self.noise)
        spread: Floats = np.hypot(BAND_SPREAD * self.shape, max(everywhere, TINY))
        return spread

    def remove(self, curve: Curve) -> Floats:
        """The curve's shape vector, corrected for a healthy amount of gain, shift and noise."""
        shape = self._align(curve)[0]
        # Noise lifts a small amplitude by up to its own size, so more or less of it is no change.
        bias = abs(curve.noise - self.noise)
        return shape - np.clip(shape - self.shape, -bias, bias)

    def _align(self, curve: Curve) -> tuple[Floats, float, float]:
        """The allowed shape vector nearest the typical one, with its log gain and its shift."""
        seen = self.grid >= max(curve.lowest_rpm, self.lowest_rpm)
        allowed = np.abs(SHIFTS) <= self.shift + 1e-9
        weights = _shifted_trapezoids(tuple(self.grid))[allowed]
        shapes = weights @ np.where(seen, curve.amplitude, self.amplitude)
        spread = self.least_spread
        ours, theirs = self.shape / spread, shapes / spread
        gains = np.clip(theirs @ ours / (ours @ ours), np.exp(-self.gain), np.exp(self.gain))
        best = np.linalg.norm(theirs / gains[:, None] - ours, axis=1).argmin()
        return shapes[best] / gains[best], np.log(gains[best]), SHIFTS[allowed][best]


@lru_cache(maxsize=1)
def _shifted_trapezoids(grid: tuple[float, ...]) -> Floats:
    return np.array([trapezoids(np.array(grid), 1 + shift) for shift in SHIFTS])
