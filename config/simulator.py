"""Settings of the simulated rig."""

from typing import Literal

from shaftwatch.config.fields import Section


class SimulatorSettings(Section):
    """The built-in simulated rig."""

    kind: Literal["simulator"] = "simulator"
    seed: int = 0
