"""The default form's upper masks, as ratios to the usual power of each bin.

A mask is the higher of two levels. One is the least change that matters, which the baseline gives.
The other is the level that noise and drift reach within the false-alarm budget, computed here. It
includes the uncertainty of the learned mean. A generalised Pareto fit to the healthy tail may raise
it, since real noise can have a heavier tail than the theory says.
"""

import numpy as np

from shaftwatch.detectors.baseline.averages import MEDIUM, SLOW, WEIGHTS
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.baseline.segments import HERTZ
from shaftwatch.detectors.baseline.spectra import MOSTLY_NOISE, ExpectedSpectrum
from shaftwatch.detectors.baseline.tolerances import DRIFT_DB, power_ratio
from shaftwatch.detectors.periodogram.figures import normal_quantile
from shaftwatch.detectors.spectrum.pareto import Pareto
from shaftwatch.detectors.tick import Floats

EQUIVALENT_FRAMES = np.array([4.0, 1.5 / WEIGHTS[MEDIUM], 2 / WEIGHTS[SLOW] - 1])
"""How many frames a plain mean would need to be as steady, in its upper tail, as each average."""
SEGMENT_FRAMES = 8

NOISE_VARIANCE = 0.65
"""Of smoothed Gaussian noise over its squared mean, per frame, with the frames' overlap."""
ORDER_VARIANCE = 0.9
"""The same for frames against shaft angle, which overlap more."""

ONSET = 2.0
"""The tail that the Pareto distribution is fitted to starts at this many standard deviations."""

TAIL_SIZE = 200
"""A fit to fewer excesses says too little of the tail to move a threshold."""


def scores(profile: Profile, kind: int, row: int) -> Floats:
    """Every bin of noise in every learned segment, in standard deviations from its mean."""
    found = [np.empty(0)]
    for segment, expected in profile.examples():
        mean, usual = segment.spectra[kind], expected.spectra[kind]
        if mean and usual:
            noise = np.isfinite(usual.ceiling[row]) & (usual.noise[row] > MOSTLY_NOISE)
            ratios = (mean.fixed[row, noise] + usual.dead[row]) / usual.mean[row, noise]
            # The cube root of an average of power is nearly Gaussian, with a ninth of the variance.
            ninth = _variance(kind) / mean.frames / 9
            ratios /= np.median(ratios) if len(ratios) else 1  # The floor's drift is judged apart.
            found.append((np.cbrt(ratios) - 1) / np.sqrt(ninth))
    return np.concatenate(found)


def thresholds(tail: Pareto, excesses: int, scores: int, risk: float) -> Floats:
    """For each average, the standard deviations that a healthy bin passes with the chance `risk`.

    `tail` was fitted to the `excesses` over `ONSET` among so many `scores`.
    """
    gaussian = normal_quantile(risk)
    # Pushed this far, a fitted tail either ends or runs away. So it may only raise the threshold,
    # and by no more than an exponential tail would: no frame counts for more than `SLEW`.
    bounded = Pareto(min(tail.shape, 0.0), tail.scale)
    fitted = ONSET + bounded.exceeded_by(risk * scores / excesses) if excesses >= TAIL_SIZE else 0
    # A longer average is nearer to Gaussian, as its skewness falls with the root of its length.
    share: Floats = np.sqrt(np.minimum(SEGMENT_FRAMES / EQUIVALENT_FRAMES, 1))
    return gaussian + share * max(fitted - gaussian, 0)


def masks(usual: ExpectedSpectrum, kind: int, row: int, deviations: Floats) -> Floats:
    """The upper mask of each average, as a ratio to the usual power."""
    noise = usual.noise[row]
    variance = _variance(kind) * (1 - (1 - noise) ** 2)  # A steady line scatters less than noise.
    of_average, of_mean = variance / EQUIVALENT_FRAMES[:, None], variance / usual.frames
    by_chance = _ratio_by_chance(of_average, of_mean, deviations[:, None])
    drifted = by_chance * (noise + power_ratio(DRIFT_DB) * (1 - noise)) * usual.widening[row]
    upper: Floats = np.maximum(drifted, usual.ceiling[row])
    return upper


def _variance(kind: int) -> float:
    return NOISE_VARIANCE if kind == HERTZ else ORDER_VARIANCE


def _ratio_by_chance(over: Floats, under: Floats, deviations: Floats) -> Floats:
    """The quantile of the ratio of two averages of power, given each one's relative variance.

    One of them is the learned mean, so a short learning period widens the masks. The cube roots
    are nearly Gaussian, which gives a quadratic. Where it has no root, the ratio is just large.
    """
    a, b = deviations**2 * over / 9, deviations**2 * under / 9
    b = np.minimum(b, 0.8)
    ratio: Floats = ((1 + np.sqrt(a + b - a * b)) / (1 - b)) ** 3
    return ratio
