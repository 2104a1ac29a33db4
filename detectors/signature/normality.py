"""What the healthy runs of one direction and channel look like, and how far another is from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shaftwatch.config.detectors.signature import Normalisation
from shaftwatch.detectors.signature.clusters import Clusters, distances
from shaftwatch.detectors.signature.runs import Curve
from shaftwatch.detectors.signature.scatter import Scatter
from shaftwatch.detectors.signature.shape import BANDS, TINY, Normaliser, trapezoids
from shaftwatch.detectors.tick import Floats

PUBLISHED_LIMIT = 3.0
RUNS_PER_CLUSTER = 20
"""The width of a cluster of fewer runs is too uncertain to be worth having a second one."""
FEWEST_FOR_TWINS = 6
"""From this many runs on, `prune` also leaves out the run most like the one that it scores."""


class Options(NamedTuple):
    published: bool = False
    """Whether to leave out the allowances that few runs need."""
    normalisation: Normalisation = "component"
    clusters: int | None = None


class Verdict(NamedTuple):
    score: float
    bands: range
    """The neighbouring bands that differ most, all the same way."""


class Normality:
    """The paper's steps i to v over some curves. `prune` is step vi."""

    def __init__(self, curves: Sequence[Curve], grid: Floats, options: Options) -> None:
        self.amplitude: Floats = np.mean([curve.amplitude for curve in curves], axis=0)
        self._weights = trapezoids(grid)
        self._scatter = None if options.published else Scatter.fit(curves, grid)
        shapes = np.array([self._shape(curve) for curve in curves])
        least_spread = self._scatter.least_spread if self._scatter else TINY
        self._normalise = Normaliser.fit(options.normalisation, shapes, least_spread)
        k = options.clusters or max(len(curves) // RUNS_PER_CLUSTER, 1)
        self._clusters = Clusters.fit(self._normalise(shapes), k, self._least_width(k))

    def point(self, curve: Curve) -> Floats:
        """The normalised shape vector."""
        return self._normalise(self._shape(curve))

    def judge(self, curve: Curve) -> Verdict:
        score, difference = self._clusters.score(self.point(curve))
        worst = int(np.abs(difference).argmax())
        alike = difference * difference[worst] >= difference[worst] ** 2 / 2
        first = last = worst
        while first > 0 and alike[first - 1]:
            first -= 1
        while last < BANDS - 1 and alike[last + 1]:
            last += 1
        return Verdict(score, range(first, last + 1))

    def _shape(self, curve: Curve) -> Floats:
        return self._scatter.remove(curve) if self._scatter else self._weights @ curve.amplitude

    def _least_width(self, k: int) -> float:
        """The width of a cluster whose every band has the least spread, once normalised."""
        if not self._scatter:
            return TINY
        mean, spread = self._normalise.mean, self._scatter.least_spread
        if self._normalise.method == "component" and k == 1:
            spread = self._normalise.spread  # With k > 1 this would include the clusters' distance.
        moved = self._normalise(mean + np.diag(spread)) - self._normalise(mean)
        return max(float(np.linalg.norm(moved)), TINY)


def prune(curves: Sequence[Curve], grid: Floats, options: Options, limit: float) -> list[int]:
    """Outlier removal: the indices of the curves to keep, without those that score over `limit`."""
    kept = list(range(len(curves)))
    if options.published:
        everything = Normality(curves, grid, options)
        return [i for i in kept if everything.judge(curves[i]).score <= limit]

    # One of n runs scores at most √(n − 1) in a model that it is part of, so each is scored
    # without itself, and without the run most like it, as two alike outliers mask each other.
    shapes = np.array([trapezoids(grid) @ curve.amplitude for curve in curves])
    apart = distances(shapes, shapes)

    def score_outside(run: int) -> float:
        others = sorted((i for i in kept if i != run), key=lambda i: apart[run, i])
        others = others[1:] if len(kept) >= FEWEST_FOR_TWINS else others
        return Normality([curves[i] for i in others], grid, options).judge(curves[run]).score

    for _ in range(len(curves) // 3):
        score, worst = max((score_outside(run), run) for run in kept)
        if score <= limit:
            break
        kept.remove(worst)
    return kept
