"""Peak over threshold for months of running: averaged spectra under masks that follow the speed."""

import cmath
import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from shaftwatch.detectors.baseline.averages import FAST, MEDIUM, NOW, SLOW, WEIGHTS
from shaftwatch.detectors.baseline.bands import judged
from shaftwatch.detectors.baseline.comparison import Compared, Residual
from shaftwatch.detectors.baseline.expectation import Expectation, PerExpectation
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.baseline.segments import HERTZ, IMPACTS, ORDERS
from shaftwatch.detectors.baseline.spectra import CLEAR_LINE
from shaftwatch.detectors.frontend.orders import TURNS
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.periodogram.detector import (
    FALL,
    PHASE,
    Explanation,
    PeriodogramModel,
    Watch,
)
from shaftwatch.detectors.periodogram.figures import decibels, for_plot
from shaftwatch.detectors.reductions import highest
from shaftwatch.detectors.spectrum.explanation import LINE_BINS, Line, find_lines, name_lines
from shaftwatch.detectors.spectrum.masks import ONSET, masks, scores, thresholds
from shaftwatch.detectors.spectrum.pareto import Pareto, histogram
from shaftwatch.detectors.tick import Floats, Ratios

KINDS = (HERTZ, ORDERS, IMPACTS)
TESTS_PER_BIN = 3
"""One for each average."""


@dataclass(frozen=True, eq=False)
class Masks(PeriodogramModel):
    deviations: tuple[Floats, ...]
    """For each of the three spectra, see `thresholds`."""
    pareto: Pareto
    """The tail of the spectrum against frequency."""
    histogram: Floats

    @classmethod
    def fit(cls, profile: Profile, row: int, risk: float) -> Self:
        risk /= TESTS_PER_BIN * sum(len(profile.usual().axis(kind)) for kind in KINDS)
        deviations, tails = [], []
        for kind in KINDS:
            learned = scores(profile, kind, row)
            excesses = learned[learned > ONSET] - ONSET
            tails.append((Pareto.fit(excesses), histogram(excesses)))
            deviations.append(thresholds(tails[-1][0], len(excesses), len(learned), risk))
        return cls(tuple(deviations), *tails[HERTZ])

    def scales(self, row: int, expected: Expectation) -> dict[int, Ratios]:
        """For each spectrum, 1 over the distance from the usual power to each average's mask."""
        return {
            kind: np.reciprocal(
                masks(usual, kind, row, self.deviations[kind]) - 1, dtype=np.float32
            )
            for kind, usual in enumerate(expected.spectra)
            if usual
        }

    def watch(self, row: int, expected: Expectation) -> Watch:
        return _LineWatch(self, row, expected)


class _LineWatch(Watch):
    def __init__(self, model: Masks, row: int, expected: Expectation) -> None:
        super().__init__(row, expected)
        self._model = model
        self._scales = PerExpectation(partial(model.scales, row))
        self._residual: Residual | None = None
        self._rises = [np.zeros(len(expected.axis(kind))) for kind in KINDS]
        self._falls = np.zeros(len(expected.axis(ORDERS)))
        self._turn = 1 + 0j
        """The running mean of 1X's direction, against the learned one."""

    def take(self, tick: Compared, residual: Residual) -> tuple[float, ...]:
        self._residual, row = residual, self.row
        rise = fall = 0.0
        for kind, scale in self._scales[self.expected].items():
            if lines := residual.lines[kind]:
                rise = max(rise, _rises(lines.ratios, lines.lift, row, scale, self._rises[kind]))
        if (lines := residual.lines[ORDERS]) and (usual := self.expected.spectra[ORDERS]):
            fall = _falls(lines.ratios, usual.bottom, row, self._falls)
            keyed = tick.shaft and tick.shaft.keyed and usual.noise[row, TURNS] < CLEAR_LINE
            if keyed and tick.vectors is not None and (phase := self.expected.phase):
                turn = complex(tick.vectors[row, 0] * phase[0][row].conj())
                if abs(turn) > 0:
                    self._turn += WEIGHTS[MEDIUM] * (turn / abs(turn) - self._turn)
                return rise, fall, abs(cmath.phase(self._turn)) / float(phase[1][row])
        return rise, fall

    def explain(self, measure: int) -> Explanation:
        if measure == PHASE:
            degrees = round(math.degrees(cmath.phase(self._turn)))
            line = {"hz": round(self.expected.speed, 1), "db": 0.0, "degrees": degrees}
            message = f"The phase of 1X has turned by {abs(degrees)}° from its baseline."
            return Explanation(message, {"lines": [line]})
        if measure == FALL:
            return name_lines(self._lines(ORDERS, self._falls, quieter=True))
        lines = [line for kind in KINDS for line in self._lines(kind, self._rises[kind])]
        return name_lines(lines)

    def view(self) -> dict[str, Any]:
        expected, row = self.expected, self.row
        span, usual = judged(expected.axis(HERTZ)), expected.hertz
        now = self._ratio(HERTZ)
        return {
            "hz": for_plot(expected.axis(HERTZ)[span]),
            "mean": for_plot(decibels(usual.mean[row, span])),
            "upper": for_plot(decibels(self._upper()[span] * usual.usual[row, span])),
            "lower": None,
            "now": None if now is None else for_plot(decibels((now * usual.usual[row])[span])),
            "pareto": self._model.pareto.view(self._model.histogram, "standard deviations"),
        }

    def _upper(self) -> Floats:
        lines = self._residual and self._residual.lines[HERTZ]
        upper = masks(self.expected.hertz, HERTZ, self.row, self._model.deviations[HERTZ])[-1]
        lifted: Floats = upper * lines.lift[self.row] if lines else upper
        return lifted

    def _ratio(self, kind: int) -> Floats | None:
        """Each bin's ratio to its usual power: the `SLOW` average, or over a mask the highest."""
        if not (self._residual and (lines := self._residual.lines[kind])):
            return None
        ratios = lines.ratios[self.row]
        # A line that passes in the lowest judged bin may have its top below it.
        passed = np.convolve(self._rises[kind] >= 1, np.ones(LINE_BINS + 1), "same") > 0
        now: Floats = np.where(passed, ratios[FAST:].max(axis=0), ratios[SLOW])
        return now

    def _lines(self, kind: int, evidence: Floats, quieter: bool = False) -> list[Line]:
        ratio, usual = self._ratio(kind), self.expected.spectra[kind]
        if ratio is None or not (
            usual and self._residual and (lines := self._residual.lines[kind])
        ):
            return []
        if quieter:
            ratio = lines.ratios[self.row, [NOW, MEDIUM]].min(axis=0)
        power = usual.usual[self.row]
        mean = usual.mean[self.row] if quieter else power
        return find_lines(self.expected.axis(kind), evidence, ratio * power, mean, kind == IMPACTS)


@kernel
def _rises(ratios: Ratios, lift: Ratios, row: int, scale: Ratios, out: Floats) -> float:
    """Fill `out` with each bin's rise, as a share of the way to its mask. Give the highest."""
    fast, medium, slow = ratios[row, FAST], ratios[row, MEDIUM], ratios[row, SLOW]
    if np.isnan(fast[0]):
        out[:] = 0.0
        return 0.0
    for i in range(len(out)):
        level = lift[row, i]
        over = max((fast[i] - level) * scale[0, i], (medium[i] - level) * scale[1, i])
        out[i] = max(over, (slow[i] - level) * scale[2, i]) / level
    return highest(out)


@kernel
def _falls(ratios: Ratios, bottom: Ratios, row: int, out: Floats) -> float:
    """The same for lines that fade. The highest of three bins counts, as a line may have moved."""
    medium, worst = ratios[row, MEDIUM], 0.0
    out[:] = 0.0
    for i in range(1, len(out) - 1):
        if bottom[row, i] and not np.isnan(medium[i]):
            level = max(medium[i - 1], medium[i], medium[i + 1])
            out[i] = (1 / level - 1) / (1 / bottom[row, i] - 1)
            worst = max(worst, out[i])
    return worst
