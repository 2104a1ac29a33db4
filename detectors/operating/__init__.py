"""The operating state: whether the rig is stopped, changing speed or steady, and at which speed.

Two mistakes are possible. A start, a stop or a new speed may be taken for a fault, and a fault may
be explained away as one of them. The second is worse, so a change counts as a change of speed only
on positive evidence: the tachometer says so, or the spectral lines have left their places. A fault
adds lines and noise, but it leaves the old lines where they were.
"""

from shaftwatch.detectors.operating.lines import Lines
from shaftwatch.detectors.operating.regime import Operating, Regime
from shaftwatch.detectors.operating.silence import SilentSensors
from shaftwatch.detectors.operating.tracker import Tracker

__all__ = ["Lines", "Operating", "Regime", "SilentSensors", "Tracker"]
