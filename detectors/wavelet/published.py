"""The wavelet model as published: one marginal likelihood for each frame."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.baseline.comparison import Compared, Residual
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.periodogram.detector import (
    Explanation,
    PeriodogramModel,
    Watch,
    levelled_frames,
    mean_square,
)
from shaftwatch.detectors.periodogram.figures import dead_level, for_plot, normal_quantile
from shaftwatch.detectors.tick import Floats
from shaftwatch.detectors.wavelet.explanation import DB, name_bands
from shaftwatch.detectors.wavelet.posterior import (
    FEWEST_BINS,
    LEVELS,
    Posterior,
    log_spectrum,
    scales,
    transform,
    usable,
)


@dataclass(frozen=True, eq=False)
class Likelihood(PeriodogramModel):
    mean: Floats
    """The posterior mean of each coefficient."""
    dead: float
    """See `dead_level`."""
    variance: Floats
    """The posterior variance of each coefficient."""
    usual: Floats
    """The surprise of a healthy frame at each scale, and last in all."""
    allowed: Floats
    """How much more surprise counts as a fault. Only the last is judged."""

    @classmethod
    def fit(cls, profile: Profile, row: int, risk: float) -> Self:
        return cls.learn(levelled_frames(profile, row), profile.bands.frequencies, risk)

    @classmethod
    def learn(cls, frames: Floats, frequencies: Floats, risk: float) -> Self:
        dead, power = dead_level(frames), frames[:, usable(len(frequencies))]
        if not power.size:
            raise LearningError(
                "the sample rate is too low for the published wavelet model; "
                "set detectors.wavelet.form to default"
            )
        coefficients = transform(power + dead)
        posterior = Posterior.fit(coefficients)
        # The paper leaves the threshold open. A frame that was not learned from lies further
        # from the mean than one that was, by this much.
        unseen = np.sqrt((len(frames) + 1) / (len(frames) - 1))
        coefficients = posterior.mean + (coefficients - posterior.mean) * unseen
        surprise = _by_scale(posterior.surprise(coefficients))
        # Pure tones hardly scatter, so allow at least what the model itself expects.
        least = np.sqrt(_by_scale(np.full(power.shape[1], 0.5)))
        allowed = normal_quantile(risk) * np.maximum(surprise.std(axis=0, ddof=1), least)
        return cls(posterior.mean, dead, posterior.variance, surprise.mean(axis=0), allowed)

    def surprise(self, frame: Floats) -> Floats:
        """Minus the log marginal likelihood of a frame at each scale, and last in all."""
        coefficients = transform(frame[usable(len(frame))] + self.dead)
        return _by_scale(Posterior(self.mean, self.variance).surprise(coefficients))

    def watch(self, row: int, expected: Expectation) -> Watch:
        return _FrameWatch(self, row, expected)


def _by_scale(terms: Floats) -> Floats:
    parts = [*scales(terms.shape[-1]), slice(None)]
    return np.stack([terms[..., part].sum(axis=-1) for part in parts], axis=-1)


class _FrameWatch(Watch):
    def __init__(self, model: Likelihood, row: int, expected: Expectation) -> None:
        super().__init__(row, expected)
        frequencies = expected.bands.frequencies
        self._model, self._bins = model, usable(len(frequencies))
        self._frequencies = frequencies[self._bins]
        self._mean = DB * log_spectrum(model.mean)
        self._now = self._mean
        self._scores: Floats | None = None

    def take(self, tick: Compared, residual: Residual) -> tuple[float, ...]:
        assert tick.frame is not None
        model, frame = self._model, tick.frame[self.row] / mean_square(self.expected, self.row)
        self._now = DB * (np.log(frame[self._bins] + model.dead) + np.euler_gamma)
        self._scores = np.maximum(model.surprise(frame) - model.usual, 0) / model.allowed
        return (float(self._scores[-1]),)

    def explain(self, measure: int) -> Explanation:
        bands = self._frequencies.reshape(-1, FEWEST_BINS)
        moves = (self._now - self._mean).reshape(bands.shape).mean(axis=1)
        worst = np.argsort(-np.abs(moves))[:3]
        return name_bands([(bands[i, 0], bands[i, -1], moves[i]) for i in worst])

    def view(self) -> dict[str, Any]:
        spacing = float(self._frequencies[1] - self._frequencies[0])
        level = DB * np.log(mean_square(self.expected, self.row))
        return {
            "scale_hz": [spacing * 2**level for level in range(LEVELS, -1, -1)],
            "score": None if self._scores is None else self._scores[:-1].round(3).tolist(),
            "hz": for_plot(self._frequencies),
            "mean": for_plot(level + self._mean),
            "upper": None,
            "lower": None,
            "now": None if self._scores is None else for_plot(level + self._now),
        }
