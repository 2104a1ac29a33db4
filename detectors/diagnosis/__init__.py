"""What is probably wrong: the spectral lines that grew, matched with the patterns of faults.

Each channel's plain and envelope spectrum (`spectra`) give the shaft's speed (`speed`) and the
lines that stand above the baseline (`lines`). The rules of `rotor` and `bearings` then lay claim
to those lines, and the fault that explains the most vibration comes first.
"""

from shaftwatch.detectors.diagnosis.bearings import defect_orders
from shaftwatch.detectors.diagnosis.reference import Reference
from shaftwatch.detectors.diagnosis.speed import find_speed
from shaftwatch.detectors.diagnosis.suspects import Suspect, diagnose

__all__ = ["Reference", "Suspect", "defect_orders", "diagnose", "find_speed"]
