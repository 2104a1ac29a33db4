"""NeuroScale: a radial basis function network that maps shape vectors to a plane to look at."""

import numpy as np

from shaftwatch.detectors.signature.clusters import distances
from shaftwatch.detectors.signature.shape import TINY
from shaftwatch.detectors.tick import Floats

MOST_CENTRES = 40
ROUNDS = 100


class NeuroScale:
    """A network with thin-plate units, trained to minimise the Sammon stress of equation 5.

    Each round moves the projected points by the Guttman transform and fits the output weights to
    them by least squares. That never raises the stress, and needs no step size.
    """

    def __init__(self, points: Floats) -> None:
        apart = distances(points, points)
        self._scale = max(float(apart.max()), TINY)
        # Outliers come first, so that each gets a unit of its own.
        self._centres = points[np.argsort(-apart.sum(axis=1))[:MOST_CENTRES]]
        units = self._units(points)
        solve = np.linalg.pinv(units, rcond=1e-10)
        centred = points - points.mean(axis=0)
        principal_axes = np.linalg.svd(centred)[2][:2]
        self._weights: Floats = solve @ centred @ principal_axes.T
        for _ in range(ROUNDS):
            plane = units @ self._weights
            mapped = distances(plane, plane)
            pull = np.divide(apart, mapped, out=np.zeros_like(apart), where=mapped > 0)
            targets = (pull.sum(axis=1, keepdims=True) * plane - pull @ plane) / len(points)
            self._weights = solve @ targets

    def project(self, points: Floats) -> Floats:
        """The points' places in the plane, shaped (points, 2)."""
        return self._units(points) @ self._weights

    def _units(self, points: Floats) -> Floats:
        radius = distances(points, self._centres) / self._scale
        thin_plate = radius**2 * np.log(np.maximum(radius, TINY))
        return np.column_stack((thin_plate, np.ones(len(points))))
