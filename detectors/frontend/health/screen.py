"""Finds wrapped or repeated samples, which must bypass the resampler's filter to be detected."""

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.frontend.health import shapes
from shaftwatch.detectors.frontend.health.survey import Statistics, survey
from shaftwatch.detectors.tick import Floats


class Screen:
    def __init__(self, config: Config) -> None:
        self._vibrates = [channel.vibrates for channel in config.channels]
        survey(np.zeros(1), 0, 0.0, 0.0)  # Loads the kernel, so that live data need not wait.

    def __call__(self, row: int, raw: Floats, ratio: float) -> bool:
        """Whether these samples wrap round or are held. `ratio` is the new rate over theirs."""
        if not self._vibrates[row]:
            return False
        seen = Statistics(*survey(raw, 0, float(raw[0]), 0.0))
        if seen.invalid:
            return False
        # A sensor that is faster than the new rate loses nothing by being held.
        slow = seen.moves < (1 - shapes.FEWEST_REPEATS) * ratio * len(raw)
        return shapes.wraps(raw, seen) or (slow and shapes.is_held(raw, seen, seen.step))
