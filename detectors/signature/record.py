"""The runs of one direction on one channel: those learned from, and those judged lately."""

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from shaftwatch.detectors.signature.neuroscale import NeuroScale
from shaftwatch.detectors.signature.normality import Normality, Options, prune
from shaftwatch.detectors.signature.runs import Curve
from shaftwatch.detectors.tick import Floats

RECENT_RUNS = 30


class Record:
    """Gathers `wanted` curves to learn from. Read `kept` and `normality` only once it is `full`."""

    def __init__(self, wanted: int, grid: Floats, options: Options, limit: float) -> None:
        self._wanted, self._grid, self._options, self._limit = wanted, grid, options, limit
        self.learned: list[Curve] = []
        self._recent: deque[Curve] = deque(maxlen=RECENT_RUNS)
        self._latest: Curve | None = None
        self._view: dict[str, Any] | None = None

    @property
    def full(self) -> bool:
        return len(self.learned) >= self._wanted

    @cached_property
    def kept(self) -> list[int]:
        return prune(self.learned, self._grid, self._options, self._limit)

    @cached_property
    def normality(self) -> Normality:
        return Normality([self.learned[i] for i in self.kept], self._grid, self._options)

    def add(self, curve: Curve, learn: bool) -> None:
        """Take a whole run."""
        (self.learned if learn else self._recent).append(curve)
        self._latest, self._view = curve, None

    def view(self) -> dict[str, Any]:
        """See `Signature.view`. It is worked out once after each run."""
        if self._view is None:
            healthy = [self.learned[i] for i in self.kept] if self.full else self.learned
            self._view = {
                "runs": len(self.learned),
                "learned": _orders(healthy),
                "latest": _orders([self._latest] if self._latest else []),
                "map": self._map() if self.full else [],
            }
        return self._view

    def _map(self) -> list[dict[str, Any]]:
        curves = [*self.learned, *self._recent]
        points = np.array([self.normality.point(curve) for curve in curves])
        # Like the paper's, the network is trained on all the runs that it shows.
        plane = NeuroScale(points).project(points)
        scores = [self.normality.judge(curve).score for curve in curves]
        return [
            {"x": x, "y": y, "score": score, "kind": self._kind(run, score)}
            for run, ((x, y), score) in enumerate(zip(plane.tolist(), scores, strict=True))
        ]

    def _kind(self, run: int, score: float) -> str:
        if run < len(self.learned):
            return "learned" if run in self.kept else "pruned"
        return "novel" if score >= self._limit else "normal"


def _orders(curves: Sequence[Curve]) -> dict[str, dict[str, list[float]]] | None:
    if not curves:
        return None
    by_order = np.array([curve.phasors for curve in curves]).swapaxes(0, 1)
    return {
        f"{order}X": {
            "amplitude": np.abs(phasors).mean(axis=0).tolist(),
            "low": np.abs(phasors).min(axis=0).tolist(),
            "high": np.abs(phasors).max(axis=0).tolist(),
            "phase": (-np.angle(phasors.mean(axis=0), deg=True) % 360).tolist(),
        }
        for order, phasors in enumerate(by_order, 1)
    }
