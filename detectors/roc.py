"""The receiver operating characteristic of a score that is higher for faults."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shaftwatch.detectors.tick import Floats


class Roc(NamedTuple):
    """The rates when a score at or over each threshold counts as a fault, from (0, 0) to (1, 1)."""

    false_positive_rate: Floats
    true_positive_rate: Floats
    thresholds: Floats
    """Falling. The first is infinite."""


def roc(scores: ArrayLike, labels: ArrayLike) -> Roc:
    """The curve of `scores`, where `labels` is true for a fault. Tied scores make one point."""
    values, faulty = np.asarray(scores, dtype=np.float64), np.asarray(labels, dtype=bool)
    if values.ndim != 1 or values.shape != faulty.shape or not np.isfinite(values).all():
        raise ValueError("a ROC curve needs one finite score for each label")
    if faulty.all() or not faulty.any():
        raise ValueError("a ROC curve needs both healthy and faulty examples")
    thresholds = np.append(np.inf, np.unique(values)[::-1])

    def share_flagged(group: Floats) -> Floats:
        return 1 - np.searchsorted(np.sort(group), thresholds) / len(group)

    return Roc(share_flagged(values[~faulty]), share_flagged(values[faulty]), thresholds)


def auc(scores: ArrayLike, labels: ArrayLike) -> float:
    """The area under the curve: the chance that a faulty example outscores a healthy one."""
    curve = roc(scores, labels)
    return float(np.trapezoid(curve.true_positive_rate, curve.false_positive_rate))
