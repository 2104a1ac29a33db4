"""The extreme-value limits of Ma et al., on arrays."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from shaftwatch.detectors.extremes.batches import fit_in_batches
from shaftwatch.detectors.extremes.model import (
    ENOUGH_EXTREMES,
    LEAST_EXTREMES,
    MULTIFRACTAL_SAMPLES,
)
from shaftwatch.detectors.extremes.segments import LENGTHS, choose_length, cut, multifractal_curve
from shaftwatch.detectors.methods.inputs import count, healthy_rows, number
from shaftwatch.detectors.methods.windows import Windowed
from shaftwatch.detectors.tick import Floats


class ExtremeLimits(Windowed):
    """Sets limits on a waveform from the distribution of its healthy maxima and minima.

    The signal is cut into short segments. A generalised extreme value distribution is fitted to
    their maxima, and another to their minima, a batch at a time until the fit stops moving. A
    segment's score is its highest peak over the limit, both measured from the healthy mean. With
    the default quantile, about one healthy segment in fifty is over 1.

    The paper judges the difference of two sensors. To do that, give the difference as a channel.

    Parameters
    ----------
    segment
        The samples that give one maximum and one minimum. Unset, the multifractal rule chooses.
    quantile
        Where the limits lie in the two fitted distributions.

    Attributes
    ----------
    segment_
        The length of a segment.
    lower_, upper_
        Each channel's limits, in the unit of the samples.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).standard_normal(40_000)
    >>> limits = ExtremeLimits(segment=100).fit(noise[:39_000])
    >>> noise[39_250] = 8
    >>> scores = limits.update(noise[39_000:])
    >>> int(scores.ends[scores.values.argmax()]), bool(scores.values.max() > 2)
    (300, True)

    References
    ----------
    Ma et al., Shock and Vibration, 2015, on novelty detection in a rotor's vibration transmission.
    """

    def __init__(self, *, segment: int | None = None, quantile: float = 0.99) -> None:
        self._segment = None if segment is None else count("segment", segment, 2)
        self._quantile = number("quantile", quantile, 0.5, 1)

    def fit(self, healthy: ArrayLike) -> Self:
        """Learn each channel's limits, from at least twenty segments."""
        signal, offset = healthy_rows(healthy, LEAST_EXTREMES * (self._segment or LENGTHS[0]))
        unit = signal.std(axis=1, keepdims=True)
        signal /= unit
        self.segment_ = self._segment or choose_length(
            multifractal_curve([signal[:, :MULTIFRACTAL_SAMPLES]]),
            signal.shape[1] // ENOUGH_EXTREMES,
        )
        segments = cut(signal, self.segment_)
        self._above = unit * self._limits(segments.max(axis=2))
        self._below = unit * self._limits(-segments.min(axis=2))
        self.lower_, self.upper_ = (offset - self._below)[:, 0], (offset + self._above)[:, 0]
        self._begin(offset, self.segment_, self.segment_)
        return self

    def _limits(self, maxima: Floats) -> Floats:
        fits = (fit_in_batches(channel, published=True).fit for channel in maxima)
        # A signal that drifts can begin wholly on one side of its mean, and a limit is a divisor.
        return np.array([[max(fit.quantile(self._quantile), 1e-6)] for fit in fits])

    def _score(self, signal: Floats) -> Floats:
        segments = cut(signal, self.segment_)
        peaks = np.maximum(segments.max(axis=2) / self._above, -segments.min(axis=2) / self._below)
        return np.asarray(peaks.T)
