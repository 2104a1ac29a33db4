"""A seeded rotor rig, as untidy as a real one, that develops faults on request."""

from shaftwatch.acquisition.simulator.faults import BEARING, FAINT
from shaftwatch.acquisition.simulator.rig import Rig
from shaftwatch.acquisition.simulator.source import SimulatorSource

__all__ = ["BEARING", "FAINT", "Rig", "SimulatorSource"]
