"""Cuts a signal into segments, of the length that section 4.1 of Ma et al. chooses."""

from collections.abc import Sequence

import numpy as np

from shaftwatch.detectors.tick import Floats

LENGTHS = (10, 20, 50, 100, 200, 500)
"""The candidates of the paper's tables."""
MOMENT = 2
"""q of equation 6, which the paper does not give. 2 is the first that stresses the peaks."""
BOX = 5
"""The coarser of the two scales, in samples. The finer is one sample."""
TOLERANCE = 0.01
"""The share by which the segments' mean value may differ from that of the whole signal."""


def cut(signal: Floats, length: int) -> Floats:
    """The whole segments along the last axis, which becomes (segments, length)."""
    count = signal.shape[-1] // length
    return signal[..., : count * length].reshape(*signal.shape[:-1], count, length)


def multifractal_value(pieces: Floats) -> Floats:
    """f(α(q)) of equation 6 for each piece along the last axis, with |x| as the measure.

    It is the slope of the entropy of the measure's q-th power against the log of the box size
    (Chhabra and Jensen's direct form). The two box sizes are the same for any length of piece, so
    that the values of different lengths can be compared. They lie near 0.7. The paper does not
    say how it got its 80.61.
    """
    boxes = cut(np.abs(pieces) + 1e-12, BOX)
    fine, coarse = boxes.reshape(*boxes.shape[:-2], -1), boxes @ np.ones(BOX)
    return np.asarray((_entropy(fine) - _entropy(coarse)) / np.log(BOX))


def multifractal_curve(stretches: Sequence[Floats]) -> Floats:
    """Each signal's mean value for each of `LENGTHS`, and last that of the stretches whole."""

    def mean(length: int | None) -> Floats:
        values = [multifractal_value(cut(s, min(length or s.size, s.shape[1]))) for s in stretches]
        return np.asarray(np.concatenate(values, axis=1).mean(axis=1))

    return np.stack([mean(length) for length in (*LENGTHS, None)], axis=1)


def choose_length(curve: Floats, longest: int) -> int:
    """The shortest length whose segments are like the whole in every signal, up to `longest`."""
    apart = np.abs(curve[:, :-1] / curve[:, -1:] - 1).max(axis=0)
    allowed = [length for length in LENGTHS if length <= longest] or [LENGTHS[0]]
    return next((length for i, length in enumerate(allowed) if apart[i] <= TOLERANCE), allowed[-1])


def _entropy(measure: Floats) -> Floats:
    weights = measure**MOMENT
    total = weights.sum(axis=-1)
    return np.asarray(np.log(total) - (weights * np.log(weights)).sum(axis=-1) / total)
