"""Peak over threshold on log-periodograms.

It looks for single lines. `default` holds averaged spectra under the `masks`, `published` holds
single frames under the paper's, and both fit a `pareto` tail and name their `lines`.
"""

from shaftwatch.detectors.spectrum.detector import Spectrum

__all__ = ["Spectrum"]
