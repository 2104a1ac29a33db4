"""Peak over threshold as published: Hazan et al. 2012, section 3."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from shaftwatch.detectors.spectral.detector import Explanation, Watch
from shaftwatch.detectors.spectral.periodograms import dead_level, decibels, for_plot
from shaftwatch.detectors.spectrum.lines import name_lines
from shaftwatch.detectors.spectrum.model import SpectrumModel
from shaftwatch.detectors.spectrum.pareto import Pareto, histogram
from shaftwatch.detectors.tick import Floats

INNER = slice(2, -1)
"""The bins in which a periodogram is χ² with two degrees of freedom (equation 3)."""


@dataclass(frozen=True, eq=False)
class MaxMask(SpectrumModel):
    mask: Floats
    """The largest log-periodogram of the first half of the learning frames."""
    threshold: float
    """The excess over the mask that counts as a fault."""

    @classmethod
    def learn(cls, frames: Floats, frequencies: Floats, risk: float) -> Self:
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

    def watch(self, frequencies: Floats) -> Watch:
        return _FrameWatch(self, frequencies[INNER])


class _FrameWatch(Watch):
    def __init__(self, model: MaxMask, frequencies: Floats) -> None:
        self._model, self._frequencies = model, frequencies
        self._excess: Floats | None = None

    def take(self, frame: Floats, speed_ratio: float) -> tuple[float, ...]:
        self._excess = self._model.excess(frame)
        return (max(float(self._excess.max()), 0.0) / self._model.threshold,)

    def explain(self, quieter: bool) -> Explanation:
        model, excess = self._model, self._excess
        assert excess is not None
        now = np.exp(model.mask + excess)
        return name_lines(self._frequencies, excess / model.threshold, now, model.mean)

    def view(self) -> dict[str, Any]:
        model, excess = self._model, self._excess
        return {
            "hz": for_plot(self._frequencies),
            "mean": for_plot(decibels(model.mean)),
            "upper": for_plot(decibels(np.exp(model.mask + model.threshold))),
            "lower": None,
            "now": None if excess is None else for_plot(decibels(np.exp(model.mask + excess))),
            "pareto": Pareto(*model.pareto).view(model.histogram, "natural log of power"),
        }
