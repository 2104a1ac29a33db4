"""Peak over threshold as published: Hazan et al. 2012, section 3."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from shaftwatch.detectors.baseline.comparison import Compared, Residual
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.periodogram.detector import (
    Explanation,
    PeriodogramModel,
    Watch,
    levelled_stretches,
    mean_square,
)
from shaftwatch.detectors.periodogram.figures import dead_level, decibels, for_plot
from shaftwatch.detectors.spectrum.explanation import find_lines, name_lines
from shaftwatch.detectors.spectrum.pareto import Pareto, histogram
from shaftwatch.detectors.tick import Floats

INNER = slice(2, -1)
"""The bins in which a periodogram is χ² with two degrees of freedom (equation 3)."""


@dataclass(frozen=True, eq=False)
class MaxMask(PeriodogramModel):
    dead: float
    """See `dead_level`."""
    mean: Floats
    pareto: Floats
    """The shape and scale of the excesses over the mask."""
    histogram: Floats
    mask: Floats
    """The largest log-periodogram of the first half of the learning frames."""
    threshold: float
    """The excess over the mask that counts as a fault."""

    @classmethod
    def fit(cls, profile: Profile, row: int, risk: float) -> Self:
        """Later running is halved by itself, or it would all fall outside the mask's half."""
        first = np.concatenate(levelled_stretches(profile, row, first=True))
        parts = [first, *levelled_stretches(profile, row, first=False)]
        early, late = zip(*(np.array_split(part, 2) for part in parts), strict=True)
        return cls.learn(np.concatenate([*early, *late]), risk)

    @classmethod
    def learn(cls, frames: Floats, risk: float) -> Self:
        dead = dead_level(frames)
        power = frames[:, INNER] + dead
        first, rest = np.array_split(np.log(power), 2)
        mask = first.max(axis=0)
        excesses = (rest - mask)[rest > mask]
        pareto = Pareto.fit(excesses)
        threshold = pareto.exceeded_by(risk * len(rest) / max(len(excesses), 1))
        return cls(dead, power.mean(axis=0), np.array(pareto), histogram(excesses), mask, threshold)

    def excess(self, frame: Floats) -> Floats:
        """How far a frame's log-periodogram stands over the mask, in each bin."""
        return np.log(frame[INNER] + self.dead) - self.mask

    def watch(self, row: int, expected: Expectation) -> Watch:
        return _FrameWatch(self, row, expected)


class _FrameWatch(Watch):
    def __init__(self, model: MaxMask, row: int, expected: Expectation) -> None:
        super().__init__(row, expected)
        self._model, self._frequencies = model, expected.bands.frequencies[INNER]
        self._excess: Floats | None = None

    def take(self, tick: Compared, residual: Residual) -> tuple[float, ...]:
        assert tick.frame is not None
        self._excess = self._model.excess(
            tick.frame[self.row] / mean_square(self.expected, self.row)
        )
        return (max(float(self._excess.max()), 0.0) / self._model.threshold,)

    def explain(self, measure: int) -> Explanation:
        model, excess = self._model, self._excess
        assert excess is not None
        now = np.exp(model.mask + excess)
        return name_lines(find_lines(self._frequencies, excess / model.threshold, now, model.mean))

    def view(self) -> dict[str, Any]:
        model, excess = self._model, self._excess
        level = mean_square(self.expected, self.row)
        mask = level * np.exp(model.mask)
        return {
            "hz": for_plot(self._frequencies),
            "mean": for_plot(decibels(level * model.mean)),
            "upper": for_plot(decibels(mask * np.exp(model.threshold))),
            "lower": None,
            "now": None if excess is None else for_plot(decibels(mask * np.exp(excess))),
            "pareto": Pareto(*model.pareto).view(model.histogram, "natural log of power"),
        }
