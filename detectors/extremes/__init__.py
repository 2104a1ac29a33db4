"""Novelty detection with extreme value theory."""

from shaftwatch.detectors.extremes.detector import Extremes

__all__ = ["Extremes"]
