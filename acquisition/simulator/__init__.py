"""A seeded rotor rig, as untidy as a real one, that develops faults on request.

It lets the demo, the tests and the benchmarks run with no hardware and no data. `rig` adds up the
shaft's `motion`, the `load`, `faults` and `knocks`, and passes them through the `structure`.
`source` plays it live.
"""

from shaftwatch.acquisition.simulator.faults import BEARING, FAINT
from shaftwatch.acquisition.simulator.rig import Rig
from shaftwatch.acquisition.simulator.source import SimulatorSource

__all__ = ["BEARING", "FAINT", "Rig", "SimulatorSource"]
