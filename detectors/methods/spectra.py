"""The two spectral methods of Hazan et al., on arrays."""

from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.frontend.frames import FRAME_TICKS, HOP_TICKS, Framer
from shaftwatch.detectors.methods.inputs import healthy_rows, number, sample_rate
from shaftwatch.detectors.methods.windows import Windowed
from shaftwatch.detectors.spectrum.published import INNER, MaxMask
from shaftwatch.detectors.tick import Floats, tick_length
from shaftwatch.detectors.wavelet.published import Likelihood

FEWEST_FRAMES = 12


class _Spectral(Windowed):
    """Scores the periodogram of each half second, four times a second."""

    def __init__(self, rate: float, *, risk: float = 1e-4) -> None:
        self._rate, self._risk = sample_rate(rate), number("risk", risk, 0, 0.5)
        self._framer = Framer(self._rate, 1)

    def fit(self, healthy: ArrayLike) -> Self:
        """Learn each channel's spectrum, from some seconds or more at one steady speed."""
        length, hop = (ticks * tick_length(self._rate) for ticks in (FRAME_TICKS, HOP_TICKS))
        signal, offset = healthy_rows(healthy, length + (FEWEST_FRAMES - 1) * hop)
        self._learn([self._framer.frames(row[np.newaxis])[:, 0] for row in signal])
        self._begin(offset, length, hop)
        return self

    def _score(self, signal: Floats) -> Floats:
        frames = self._framer.frames(signal)
        return np.array([[self._judge(*channel) for channel in enumerate(f)] for f in frames])

    @abstractmethod
    def _learn(self, frames: list[Floats]) -> None:
        """Take each channel's healthy periodograms."""

    @abstractmethod
    def _judge(self, channel: int, frame: Floats) -> float:
        """One periodogram's score."""


class SpectrumMask(_Spectral):
    """Finds lines that appear or grow, by holding each periodogram against a mask.

    The mask is the maximum, bin by bin, of the first half of the healthy log-periodograms. The
    second half's excesses over it are fitted with a generalised Pareto distribution, whose tail
    gives the threshold: peaks over threshold. A frame's score is its largest excess over the mask,
    as a share of that threshold. As published it does not see a line fade.

    Parameters
    ----------
    rate
        The sample rate in Hz.
    risk
        The chance that a healthy frame is meant to have of scoring over 1. It is an extrapolation.

    Attributes
    ----------
    frequencies_
        The bins that are judged, in Hz.
    limit_
        The power density at which a bin scores 1, shaped (bins, channels).

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).standard_normal(31_000)
    >>> mask = SpectrumMask(rate=1000).fit(noise[:30_000])
    >>> line = np.sin(2 * np.pi * 120 * np.arange(1000) / 1000)
    >>> mask.update(noise[30_000:] + line).novel[:, 0].tolist()
    [True, True, True]

    References
    ----------
    Hazan et al., 2012, on probabilistic novelty detection in vibration spectra: algorithm POT.
    """

    def _learn(self, frames: list[Floats]) -> None:
        frequencies = self._framer.frequencies
        self._masks = [MaxMask.learn(channel, self._risk) for channel in frames]
        self.frequencies_ = frequencies[INNER].copy()
        self.limit_ = np.column_stack([np.exp(m.mask + m.threshold) - m.dead for m in self._masks])

    def _judge(self, channel: int, frame: Floats) -> float:
        mask = self._masks[channel]
        return max(float(mask.excess(frame).max()), 0.0) / mask.threshold


class WaveletLikelihood(_Spectral):
    """Finds changes in the shape of the spectrum, by how unlikely each periodogram is.

    A log-periodogram is the log-spectrum plus noise of a known size. Its wavelet coefficients have
    Gaussian priors, and the healthy frames give their posterior. A frame's score is how far its
    log marginal likelihood falls under the usual one, as a share of what `risk` allows. It sums
    over all bins, so it sees broad changes, louder or quieter, and dilutes a single line.

    Parameters
    ----------
    rate
        The sample rate in Hz, 140 or more.
    risk
        The chance that a healthy frame is meant to have of scoring over 1. It is an extrapolation.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).standard_normal(31_000)
    >>> model = WaveletLikelihood(rate=1000).fit(noise[:30_000])
    >>> model.update(0.4 * noise[30_000:]).novel[:, 0].tolist()
    [True, True, True]

    References
    ----------
    Hazan et al., 2012, on probabilistic novelty detection in vibration spectra: algorithm BW.
    """

    def _learn(self, frames: list[Floats]) -> None:
        frequencies = self._framer.frequencies
        try:
            self._models = [Likelihood.learn(each, frequencies, self._risk) for each in frames]
        except LearningError:  # Its cure is a config key.
            raise ValueError(f"a rate of {self._rate:g} Hz is too low; it takes 140 Hz") from None

    def _judge(self, channel: int, frame: Floats) -> float:
        model = self._models[channel]
        return max(float((model.surprise(frame) - model.usual)[-1] / model.allowed[-1]), 0.0)
