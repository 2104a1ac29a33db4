"""The Bayesian model of log-periodograms in a wavelet basis.

It looks for broad bands. `default` judges each by itself, and `published` takes the paper's
likelihood from the `posterior`, which the `generator` also draws random spectra from.
"""

from shaftwatch.detectors.wavelet.detector import Wavelet
from shaftwatch.detectors.wavelet.generator import random_spectra

__all__ = ["Wavelet", "random_spectra"]
