"""Random spectra like those of a recording, for trying out a method without running the rig."""

import numpy as np
from numpy.typing import ArrayLike

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.tick import Floats
from shaftwatch.detectors.wavelet.posterior import Posterior, transform, usable

LOWEST_RATE = 140.0
"""A frame at a lower rate has too few bins to transform."""


def random_spectra(
    samples: ArrayLike, rate: float, count: int, *, seed: int = 0, noise: bool = False
) -> tuple[Floats, Floats]:
    """Learn the wavelet model from one channel of steady running, and draw spectra from it.

    Returns the frequencies in Hz, and `count` rows of power density in the samples' unit squared
    per Hz. Each row is a spectrum that the machine may truly have. With `noise`, each also
    scatters as the periodogram of half a second does.
    """
    signal = np.asarray(samples, dtype=np.float64)
    if not LOWEST_RATE <= rate < np.inf:
        raise LearningError(f"random spectra need a rate of {LOWEST_RATE:.0f} Hz or more")
    if signal.ndim != 1 or len(signal) < rate:
        raise LearningError(
            f"random spectra need one channel of a second or more, not an array shaped "
            f"{signal.shape}; pick a channel, as in samples[:, 0]"
        )
    if not np.isfinite(signal).all() or np.ptp(signal) == 0:
        raise LearningError("the samples are constant, or hold NaN or infinity; pick a good piece")
    framer = Framer(rate, 1)
    frames = framer.frames(signal[None] - signal.mean())[:, 0]
    bins = usable(len(framer.frequencies))
    rounding = frames.max() * np.finfo(np.float64).eps  # An empty bin has no logarithm.
    posterior = Posterior.fit(transform(frames[:, bins] + rounding))
    random = np.random.default_rng(seed)
    spectra = np.exp(posterior.draw(count, random))
    if noise:
        spectra *= random.exponential(size=spectra.shape)
    return framer.frequencies[bins], spectra
