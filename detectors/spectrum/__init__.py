"""Peak over threshold on log-periodograms."""

from shaftwatch.detectors.spectrum.detector import Spectrum

__all__ = ["Spectrum"]
