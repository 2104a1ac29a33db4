"""Overall levels: acceleration RMS, peak, crest factor, kurtosis and velocity RMS.

They see a fault later than the spectrum does, but they are what an engineer acts on. So this is
the one detector that gives `danger`: at twice the learned RMS, or at a limit from the config.
"""

from shaftwatch.detectors.levels.detector import Levels

__all__ = ["Levels"]
