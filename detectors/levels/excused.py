"""Whether the spectrum puts a high RMS down to a load or a resonance, which is no danger."""

from collections.abc import Sequence

import numpy as np

from shaftwatch.config.machine import Forcing
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.baseline.spectra import MOSTLY_NOISE
from shaftwatch.detectors.baseline.tolerances import power_ratio
from shaftwatch.detectors.indicators.measures import KINDS, is_forced
from shaftwatch.detectors.tick import Floats


def excused_power(
    frame: Floats, row: int, expected: Expectation, forcing: Sequence[Forcing]
) -> float:
    """A mean square: what a heavier load adds to the forcing lines, or a resonance to any line.

    Only a speed that is not learned can have a resonance that was not met.
    """
    hz, usual = expected.bands.frequencies, expected.hertz

    def gained(bins: Floats, most_db: float) -> float:
        now, before = frame[row] @ bins, usual.mean[row] @ bins
        return float(np.nan_to_num(np.clip(now - before, 0, before * (power_ratio(most_db) - 1))))

    lines = usual.noise[row] < MOSTLY_NOISE
    forced = is_forced(hz, expected.speed, 2 * hz[1], forcing)
    by_load = gained(forced * hz[1], KINDS["forcing"].drift_db) if expected.true_speed else 0.0
    return max(by_load, gained(lines * hz[1], expected.speed_room_db))


def has_doubled_1x(frame: Floats, row: int, expected: Expectation) -> bool:
    """Whether 1X has doubled at a speed that was learned. No load does that."""
    at_1x = np.abs(expected.bands.frequencies - expected.speed) < 2 * expected.bands.frequencies[1]
    return not expected.distance and frame[row] @ at_1x > 4 * expected.hertz.mean[row] @ at_1x
