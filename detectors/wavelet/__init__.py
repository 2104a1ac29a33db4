"""The Bayesian model of log-periodograms in a wavelet basis."""

from shaftwatch.detectors.wavelet.detector import Wavelet
from shaftwatch.detectors.wavelet.generator import random_spectra

__all__ = ["Wavelet", "random_spectra"]
