"""Condition indicators: the few figures of each channel that an analyst trends.

`measures` defines them, `healthy` says what to expect of them and how they scatter, and
`assessment` holds one frame against that, with the diagnosis of the same spectra. The `detector`
chooses the frames.
"""

from shaftwatch.detectors.indicators.detector import Indicators

__all__ = ["Indicators"]
