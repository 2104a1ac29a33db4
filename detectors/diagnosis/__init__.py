"""What is probably wrong: the spectral lines that grew, matched with the patterns of faults.

A `survey` finds the speed, takes out its wander (`tracking`), and measures the plain and the
`envelope` spectra. The `clues` are the lines that stand above those of the healthy `reference`.
The rules of `rotor`, `gears` and `bearings` each make a `Claim` for a fault whose pattern fits, and
the fault that explains the most vibration comes first. `location` chooses among like bearings.
"""

from shaftwatch.detectors.diagnosis.bearings import defect_orders
from shaftwatch.detectors.diagnosis.reference import Reference
from shaftwatch.detectors.diagnosis.running import find_speed
from shaftwatch.detectors.diagnosis.suspects import Suspect, diagnose

__all__ = ["Reference", "Suspect", "defect_orders", "diagnose", "find_speed"]
