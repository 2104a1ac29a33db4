"""The Gaussian posterior of a log-spectrum's wavelet coefficients: Hazan et al. 2012, section 4."""

from typing import NamedTuple, Self

import numpy as np

from shaftwatch.detectors.tick import Floats

NOISE_VARIANCE = np.pi**2 / 6
"""The variance of a log-periodogram about the log-spectrum (equation 7), and of a coefficient."""

WAVELET = "sym4"
"""The paper names none. This one is orthogonal, short and nearly symmetric, as a line is."""

LEVELS = 5
"""Each halves the length, so a multiple of 32 bins keeps the transform orthogonal."""

FEWEST_BINS = 2**LEVELS


def usable(bins: int) -> slice:
    """The most bins that can be transformed, without the offset's two and the last (equation 3)."""
    return slice(2, 2 + (bins - 3) // FEWEST_BINS * FEWEST_BINS)


def scales(length: int) -> list[slice]:
    """Where the approximation lies among the coefficients, then each scale from the coarsest."""
    stops = [length >> level for level in range(LEVELS, -1, -1)]
    return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]


def transform(power: Floats) -> Floats:
    """The coefficients d of periodograms, along the last axis (equations 4 and 9)."""
    import pywt

    approximation, details = np.log(power) + np.euler_gamma, []
    for _ in range(LEVELS):
        approximation, detail = pywt.dwt(approximation, WAVELET, "periodization")
        details.append(detail)
    return np.concatenate([approximation, *reversed(details)], axis=-1)


def log_spectrum(coefficients: Floats) -> Floats:
    """The inverse wavelet transform."""
    import pywt

    parts = [coefficients[..., scale] for scale in scales(coefficients.shape[-1])]
    return np.asarray(pywt.waverec(parts, WAVELET, "periodization"))


def prior_variance(sample_mean: Floats, noise: float) -> Floats:
    """C·2^(−αj) for each coefficient (equation 13), by a line through the scales' log energies.

    The approximation carries the unit of the samples, so its prior is flat.
    """
    details = scales(len(sample_mean))[1:]
    # A scale may hold nothing but `noise`, of which a small share then stands in for its energy.
    energy = [max(np.mean(sample_mean[scale] ** 2) - noise, noise / 100) for scale in details]
    slope, intercept = np.polyfit(np.arange(LEVELS), np.log2(energy), 1)
    variance = np.full(len(sample_mean), np.inf)
    for j, scale in enumerate(details):
        variance[scale] = 2 ** (intercept + slope * j)
    return variance


class Posterior(NamedTuple):
    mean: Floats
    variance: Floats

    @classmethod
    def fit(cls, coefficients: Floats) -> Self:
        """Equations 15, A.1 and A.2, which hold for variances."""
        sample_mean, noise = coefficients.mean(axis=0), NOISE_VARIANCE / len(coefficients)
        prior = prior_variance(sample_mean, noise)
        return cls(sample_mean / (1 + noise / prior), 1 / (1 / noise + 1 / prior))

    def surprise(self, coefficients: Floats) -> Floats:
        """Minus the log of each coefficient's marginal likelihood: equation 16 in closed form."""
        variance = self.variance + NOISE_VARIANCE
        return ((coefficients - self.mean) ** 2 / variance + np.log(2 * np.pi * variance)) / 2

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Random log-spectra (section 4.3)."""
        shape = (count, len(self.mean))
        return log_spectrum(random.normal(self.mean, np.sqrt(self.variance), shape))
