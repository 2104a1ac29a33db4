"""The randomised power martingale of Wang et al., sample by sample. Equations are the paper's.

It differs only where the paper cannot be run: the martingale is kept as its logarithm, since the
product underflows; a sample counts in its own p-value; and ranks are taken over binned strangeness,
in constant time and memory.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.martingale.detection import Detection
from shaftwatch.detectors.tick import Floats

BINS = 1024
FARTHEST = 8.0
"""Mahalanobis distances beyond this share the last bin. Kernel values lie too close to pass it."""
RIDGE = 1e-9
"""Keeps the covariance invertible in a young window, and for channels that are equal or flat."""

STATE = np.dtype(
    [
        ("length", np.int64),  # Of the window.
        ("log_martingale", np.float64),
        ("lowest", np.float64),  # The least log M in the window...
        ("since_lowest", np.int64),  # ...which is where a change is taken to have begun.
        ("seen", np.float64),  # Samples in the whole stream, for σ of equation 11.
        ("squares", np.float64),
    ]
)


class Parameters(NamedTuple):
    """The paper's ε, λ, α, K, ΔL and L. It gives no ε; one near 1 bets on small changes."""

    epsilon: float = 0.92
    threshold: float | None = None
    alpha: float = 3.0
    k: float = 2.17
    step: int = 1
    window: int | None = None


class PowerMartingale:
    """Finds changes in standardised samples. `learned` of them have gone before, with σ = 1."""

    def __init__(self, parameters: Parameters, channels: int, learned: int) -> None:
        self._parameters = parameters
        self._random = np.random.default_rng(0)
        self._state = np.zeros(1, STATE)
        self._state["seen"] = self._state["squares"] = learned
        self._moments = np.zeros((4, channels))
        self._scatter = np.zeros((channels, channels))
        self._ranks = np.zeros((2, BINS + 1), np.int64)

    @property
    def log_martingale(self) -> float:
        return float(self._state["log_martingale"][0])

    def push(self, samples: Floats, theta: Floats | None = None) -> list[Detection]:
        """Take samples shaped (channels, n). `theta`, in (0, 1], breaks ties in equation 4."""
        # The kernel checks no bounds.
        if samples.ndim != 2 or len(samples) != len(self._scatter):
            raise ValueError(f"samples must be ({len(self._scatter)}, n), not {samples.shape}")
        if theta is None:
            theta = np.subtract(1, self._random.random(samples.shape[1]))
        elif theta.shape != samples.shape[1:]:
            raise ValueError(f"theta must be {samples.shape[1:]}, not {theta.shape}")
        epsilon, threshold, alpha, k, step, window = self._parameters
        found = _run(
            samples,
            theta,
            self._state,
            self._moments,
            self._scatter,
            self._ranks,
            float(epsilon),
            float(threshold or 0),
            float(alpha * k),
            step,
            window or 0,
        )
        return [Detection(*detection) for detection in found]


def estimate_k(
    precision: Callable[[float], float], thresholds: Iterable[float], sigma: float = 1.0
) -> float:
    """Equation 12: K from the least threshold λ* down to which every detection is a true change.

    `precision` runs the martingale with a fixed threshold over streams with labelled changes.
    """
    least = None
    for threshold in sorted(thresholds, reverse=True):
        if precision(threshold) < 1:
            break
        least = threshold
    if least is None:
        raise LearningError("even the highest threshold gives false changes; try higher ones")
    return least / (5 * sigma)


@kernel
def _run(
    samples: Floats,
    theta: Floats,
    states: NDArray[Any],
    moments: Floats,
    scatter: Floats,
    ranks: NDArray[np.int64],
    epsilon: float,
    threshold: float,
    alpha_k: float,
    step: int,
    window: int,
) -> list[tuple[int, int, float, float]]:
    # One function, as a call that passes arrays costs more than the sample does.
    state, channels = states[0], len(samples)
    mean, spread, centre, stream_mean = moments[0], moments[1], moments[2], moments[3]
    tree, counts = ranks[0], ranks[1]
    away, solved, lower = np.empty(channels), np.empty(channels), np.empty((channels, channels))
    log_epsilon = math.log(epsilon)
    found = []
    for t in range(samples.shape[1]):
        state["length"] += 1
        n = state["length"]
        share = 1 / n
        limit = threshold or alpha_k * math.sqrt(state["squares"] / state["seen"])  # Equation 11.
        state["seen"] += 1

        for c in range(channels):  # Equations 7 and 8.
            x = samples[c, t]
            offset = x - stream_mean[c]
            stream_mean[c] += offset / state["seen"]
            state["squares"] += offset * (x - stream_mean[c]) / channels
            offset = x - mean[c]
            mean[c] += offset * share
            spread[c] += offset * (x - mean[c])
            k = math.exp(-0.5 * n * (x - mean[c]) ** 2 / spread[c]) if spread[c] > 0 else 1.0
            away[c] = k - centre[c] if n > 1 else 0.0
            centre[c] += (k - centre[c]) * share

        if channels == 1:  # Equation 9.
            strangeness = abs(away[0])
        else:  # Equation 10, by Cholesky's factors.
            distance = 0.0
            for a in range(channels):
                solved[a] = away[a]
                for b in range(a + 1):
                    scatter[a, b] += away[a] * away[b] * (1 - share)
                    entry = scatter[a, b] * share
                    for c in range(b):
                        entry -= lower[a, c] * lower[b, c]
                    if b < a:
                        lower[a, b] = entry * lower[b, b]
                        solved[a] -= lower[a, b] * solved[b]
                    else:
                        lower[a, a] = 1 / math.sqrt(max(entry, 0.0) + RIDGE)  # Kept inverted.
                solved[a] *= lower[a, a]
                distance += solved[a] ** 2
            strangeness = math.sqrt(distance) / FARTHEST

        # Equation 4. The Fenwick tree counts from the strangest bin down.
        place = BINS - (int(strangeness * BINS) if strangeness < 1 else BINS - 1)
        counts[place] += 1
        stranger, node = 0, place - 1
        while node:
            stranger += tree[node]
            node &= node - 1
        node = place
        while node <= BINS:
            tree[node] += 1
            node += node & -node
        p = (stranger + theta[t] * counts[place]) * share

        state["log_martingale"] += log_epsilon + (epsilon - 1) * math.log(p)  # Equation 3.
        state["since_lowest"] += 1
        if state["log_martingale"] < state["lowest"]:
            state["lowest"], state["since_lowest"] = state["log_martingale"], 0

        # Equations 5 and 6. A log M under zero, the usual case, needs no second logarithm.
        changed = (
            (state["log_martingale"] >= 0 or limit < 1)
            and n % step == 0
            and state["log_martingale"] >= math.log(limit)
        )
        if changed:
            onset = t + 1 - max(state["since_lowest"], 1)
            found.append((onset, t, float(state["log_martingale"]), math.log(limit)))
        if changed or n == window:
            state["length"] = state["since_lowest"] = 0
            state["log_martingale"] = state["lowest"] = 0.0
            moments[:3], scatter[:], ranks[:] = 0.0, 0.0, 0
    return found
