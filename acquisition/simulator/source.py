"""The simulated rig as a live source."""

import math
import time

import numpy as np

from shaftwatch.acquisition.simulator.rig import Rig
from shaftwatch.acquisition.source import Block, Samples, Source
from shaftwatch.config.machine import Role
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import SimulatorSettings

READS_PER_SECOND = 16
LONGEST_WAIT = 0.25
ROWS: dict[Role, int] = {"reference": 0, "measurement": 1, "tachometer": 2, "speed": 3, "load": 4}


class WiredRig:
    """The rig of a config, with a row for each of its channels, chosen by role."""

    def __init__(self, config: Config) -> None:
        assert isinstance(config.source, SimulatorSettings)
        pulses = config.tachometer.pulses_per_turn if config.tachometer else 1
        self.rig = Rig(config.source, config.sample_rate, pulses)
        self._rows = [ROWS[channel.role] for channel in config.channels]
        self._position = 0

    def read(self, count: int) -> Samples:
        samples = self.rig.read(count)
        if max(self._rows) >= len(samples):
            times = (self._position + np.arange(count)) / self.rig.rate
            samples = np.vstack([samples, self.rig.process_values(times)])
        self._position += count
        return samples[self._rows]


class SimulatorSource(Source):
    """Gives samples when the clock says that they are due. Reopened, it goes on where it was."""

    scaled = True

    def __init__(self, config: Config) -> None:
        self.rate = config.sample_rate
        self._wired = WiredRig(config)
        self._per_second = self.rate * self._wired.rig.settings.pace
        self._count = math.ceil(self._per_second / READS_PER_SECOND)
        self._due = 0.0

    def open(self) -> None:
        self._due = time.monotonic()

    def read(self) -> Block:
        due = self._due + self._count / self._per_second
        wait = due - time.monotonic()
        time.sleep(min(max(wait, 0), LONGEST_WAIT))
        if wait > LONGEST_WAIT:
            return Block(self._wired.read(0))
        self._due = due
        return Block(self._wired.read(self._count))

    def close(self) -> None:
        """The simulator holds no resources."""
