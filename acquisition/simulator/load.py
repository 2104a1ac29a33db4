"""A load that cycles through its levels, like that of a compressor that loads and unloads."""

import numpy as np

from shaftwatch.acquisition.simulator.motion import Floats, Stream, random_for
from shaftwatch.config.simulator import Load


class LoadCycle:
    """The load as a function of time. It starts at the first level."""

    def __init__(self, load: Load, seed: int) -> None:
        self._seed = seed
        dwells = np.array([level.dwell for level in load.levels])
        ends = np.cumsum(dwells + load.ramp)
        self._period = float(ends[-1])
        # The ramp after each dwell is shifted at random by at most half of either neighbouring
        # dwell, so the ramps keep their order and the cycle keeps its mean period.
        self._ramps = np.column_stack((ends - load.ramp, ends))
        self._leeway = load.scatter * np.minimum(dwells, np.roll(dwells, -1)) / 2
        decibels = np.array([(level.noise_db, level.lines_db) for level in load.levels])
        self._decibels = np.stack((decibels, np.roll(decibels, -1, axis=0)), axis=1).reshape(-1, 2)

    def decibels(self, times: Floats) -> Floats:
        """How far the noise and the lines are raised at rising `times`, shaped (2, times)."""
        first, last = (int(t // self._period) for t in (times[0], times[-1]))
        laps = range(max(first - 1, 0), last + 2)
        corners = np.concatenate([self._corners(lap) for lap in laps])
        heights = np.tile(self._decibels, (len(laps), 1))
        return np.array([np.interp(times, corners, column) for column in heights.T])

    def _corners(self, lap: int) -> Floats:
        """When each ramp of a lap begins and ends."""
        late = random_for(self._seed, Stream.LOAD, lap).uniform(-self._leeway, self._leeway)
        corners: Floats = lap * self._period + self._ramps + late[:, None]
        return corners.ravel()
