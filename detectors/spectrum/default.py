"""Peak over threshold for months of running: averaged spectra between two masks."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from shaftwatch.detectors.spectral.detector import Explanation, Watch
from shaftwatch.detectors.spectral.movement import (
    FURTHEST_MOVE,
    SPEED_ERROR,
    leakage,
    lowered,
    raised,
)
from shaftwatch.detectors.spectral.periodograms import (
    dead_level,
    decibels,
    for_plot,
    judged,
    without_knocks,
)
from shaftwatch.detectors.spectrum.averages import (
    MEDIUM,
    PLAIN,
    SLOW,
    absorb,
    falls,
    rises,
    smooth,
    starting_at,
)
from shaftwatch.detectors.spectrum.lines import name_lines
from shaftwatch.detectors.spectrum.masks import ONSET, carried, masks, scatter, thresholds
from shaftwatch.detectors.spectrum.model import SpectrumModel
from shaftwatch.detectors.spectrum.pareto import Pareto, histogram
from shaftwatch.detectors.tick import Floats

TESTS_PER_BIN = 5
"""Three averages may rise and two may fall."""

SPEED_STEP = 0.002
"""The upper masks are moved when the speed ratio has changed by this part of `SPEED_ERROR`."""


@dataclass(frozen=True, eq=False)
class Masks(SpectrumModel):
    noise: Floats
    """The share of each bin's upper masks that is noise floor rather than line."""
    upper: Floats
    """A row for each average and a last one for the usual level, at the baseline's own speed."""
    anywhere: Floats
    """What the upper masks are at least, whatever the speed is thought to be."""
    lower: Floats
    """These hold for every speed within the tolerance."""

    @classmethod
    def learn(cls, frames: Floats, frequencies: Floats, risk: float) -> Self:
        dead, span = dead_level(frames), judged(frequencies)
        # Lines just outside the judged bins can move into them, so all bins are learned.
        smoothed = without_knocks(frames)
        for frame in smoothed:
            smooth(np.concatenate((frame[:1], frame, frame[-1:])), dead, frame)
        learned = scatter(smoothed)

        scores = learned.scores[:, span]
        excesses = scores[scores > ONSET] - ONSET
        pareto = Pareto.fit(excesses)
        risk /= TESTS_PER_BIN * scores.shape[1]
        deviations = thresholds(pareto, len(excesses), scores.size, risk)

        upper, lower = masks(smoothed, learned, deviations)
        upper = np.maximum(upper, leakage(upper, smoothed=True))
        unleaked = learned.mean - leakage(lower[-1:], smoothed=True)
        lower *= np.maximum(unleaked, dead) / learned.mean
        near = raised(upper, SPEED_ERROR)
        return cls(
            dead,
            learned.mean[span],
            np.array(pareto),
            histogram(excesses),
            (learned.noise * learned.mean / near[-1])[span],
            near[:, span],
            raised(upper * carried(learned), FURTHEST_MOVE)[:, span],
            lowered(lower, learned.noise, FURTHEST_MOVE)[:, span],
        )

    def watch(self, frequencies: Floats) -> Watch:
        return _AverageWatch(self, frequencies)


class _AverageWatch(Watch):
    def __init__(self, model: Masks, frequencies: Floats) -> None:
        span = judged(frequencies)
        self._model, self._frequencies = model, frequencies[span]
        self._with_neighbours = slice(span.start - 1, span.stop + 1)
        self._bins = np.arange(span.start, span.stop)
        self._averages = starting_at(model.mean)
        self._power, self._rises, self._falls = np.zeros((3, len(model.mean)))
        self._begun = False
        self._follow(1.0)

    def take(self, frame: Floats, speed_ratio: float) -> tuple[float, ...]:
        model, averages = self._model, self._averages
        if abs(speed_ratio - self._speed_ratio) > SPEED_STEP:
            self._follow(speed_ratio)
        self._begun = True
        smooth(frame[self._with_neighbours], model.dead, self._power)
        absorb(self._power, averages)
        return (
            rises(averages, model.mean, model.noise, self._upper, self._rises),
            falls(averages, model.lower, self._falls),
        )

    def explain(self, quieter: bool) -> Explanation:
        evidence = self._falls if quieter else self._rises
        return name_lines(self._frequencies, evidence, self._now(), self._model.mean)

    def view(self) -> dict[str, Any]:
        model = self._model
        return {
            "hz": for_plot(self._frequencies),
            "mean": for_plot(decibels(model.mean)),
            "upper": for_plot(decibels(self._upper[SLOW])),
            "lower": for_plot(decibels(model.lower[SLOW]), np.minimum),
            "now": for_plot(decibels(self._now())) if self._begun else None,
            "pareto": Pareto(*model.pareto).view(model.histogram, "standard deviations"),
        }

    def _now(self) -> Floats:
        """The steadiest average, but where a mask is passed, the one that lags least behind."""
        averages = self._averages
        now: Floats = averages[SLOW].copy()
        np.copyto(now, averages[MEDIUM : PLAIN + 1].min(axis=0), where=self._falls >= 1)
        np.copyto(now, averages[: PLAIN + 1].max(axis=0), where=self._rises >= 1)
        return now

    def _follow(self, speed_ratio: float) -> None:
        """Cover each line where it was, as mains hum stays, and where the shaft would take it."""
        model, self._speed_ratio = self._model, speed_ratio
        origins = np.rint(self._bins / speed_ratio).astype(int) - self._bins[0]
        moved = model.upper.take(origins, axis=1, mode="clip")
        self._upper = np.maximum(np.maximum(model.upper, moved), model.anywhere)
