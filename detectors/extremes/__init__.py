"""Novelty detection with extreme value theory.

`gev`, `segments` and `batches` are the paper's fit, which `model` applies to healthy signal. The
`detector` tests `crossings` of the limits over seconds, and separate `bursts` over minutes.
"""

from shaftwatch.detectors.extremes.detector import Extremes

__all__ = ["Extremes"]
