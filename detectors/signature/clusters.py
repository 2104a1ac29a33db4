"""The paper's model of normality (section 5): k-means clusters, each with an RMS width."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shaftwatch.detectors.tick import Floats


def distances(points: Floats, others: Floats) -> Floats:
    """The Euclidean distance of each pair, shaped (points, others)."""
    apart: Floats = np.linalg.norm(points[..., None, :] - others, axis=-1)
    return apart


@dataclass(frozen=True, eq=False)
class Clusters:
    centres: Floats
    widths: Floats

    @classmethod
    def fit(cls, points: Floats, k: int, least_width: float) -> Self:
        """Steps i to v: place the centres, take widths, reassign by score, take widths again."""
        centres = _k_means(points, min(k, len(points)))
        apart = distances(points, centres)
        widths = np.ones(len(centres))  # Equal widths give equation 7, and then come those of 10.
        for _ in range(2):
            members = (apart / widths).argmin(axis=1)
            used = np.unique(members)
            rms = [np.sqrt(np.mean(apart[members == c, c] ** 2)) for c in used]  # Equation 9.
            centres, apart, widths = centres[used], apart[:, used], np.maximum(rms, least_width)
        return cls(centres, widths)

    def score(self, point: Floats) -> tuple[float, Floats]:
        """Equation 6's z, and the vector to the point from the centre that gives that z."""
        scores = distances(point, self.centres) / self.widths
        nearest = scores.argmin()
        return float(scores[nearest]), point - self.centres[nearest]


def _k_means(points: Floats, k: int) -> Floats:
    if k == 1:
        return np.atleast_2d(points.mean(axis=0))
    from scipy.cluster.vq import kmeans

    centres: Floats = kmeans(points, k, iter=5, thresh=1e-9, seed=0)[0]
    return centres
