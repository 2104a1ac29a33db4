"""Fits extremes a batch at a time, and drops impulse noise: section 4.2 of Ma et al.

The Kullback-Leibler divergence measures how far each batch moves the fit. A batch that moves it far
holds a knock, and is dropped. The fit is finished once batches hardly move it. The paper gives no
values for these two bounds, ε₂ and ε₁.
"""

from typing import NamedTuple

import numpy as np

from shaftwatch.detectors.extremes.gev import Gev
from shaftwatch.detectors.extremes.segments import cut
from shaftwatch.detectors.tick import Floats

BATCH = 100
"""The paper's ΔL."""
MOST_BATCHES = 60
RUN = 10
"""Neighbouring extremes that are dealt together, so that one knock spoils few batches."""
IMPULSE = 0.1
"""ε₂. The first step between clean batches is about 0.0075, and later ones are smaller."""
CONVERGED = 1e-4
"""ε₁, which clean extremes reach after about ten batches."""
CALM_STEPS = 3
"""The default form waits for this many small steps in a row, as one may be luck."""


class Convergence(NamedTuple):
    fit: Gev
    steps: list[float]
    """The divergence that each batch after the first caused."""
    rejected: list[bool]


def fit_in_batches(maxima: Floats, published: bool) -> Convergence:
    batches = _in_order(maxima) if published else _dealt(maxima)
    kept, fit = [batches[0]], Gev.fit(batches[0])
    steps, rejected, calm = [], [], 0
    for batch in batches[1:]:
        candidate = Gev.fit(np.concatenate([*kept, batch]))
        steps.append(fit.divergence(candidate))
        # A batch moves a fit of n batches less by 1/n², and so does an impulse in it.
        rejected.append(steps[-1] >= (IMPULSE if published else IMPULSE / len(kept) ** 2))
        if rejected[-1]:
            continue
        calm = calm + 1 if steps[-1] <= CONVERGED else 0
        if calm >= (1 if published else CALM_STEPS):
            break
        kept.append(batch)
        fit = candidate
    return Convergence(fit, steps, rejected)


def _in_order(maxima: Floats) -> list[Floats]:
    maxima = maxima[: MOST_BATCHES * BATCH]
    count = max(len(maxima) // BATCH, 1)
    return np.split(maxima[: count * BATCH], count)


def _dealt(maxima: Floats) -> list[Floats]:
    """Batches drawn from the whole learning period, with a typical one first.

    In order of time the fit would end within seconds, before it had met any drift, and an impulse
    in the first batch could never be rejected.
    """
    batches = _in_order(np.random.default_rng(0).permutation(cut(maxima, RUN)).ravel())
    typical = int(np.argsort([batch.max() for batch in batches])[(len(batches) - 1) // 2])
    return [batches.pop(typical), *batches]
