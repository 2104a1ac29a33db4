"""What is expected of one spectrum at one speed, from segments that were learned near it.

The noise floor and the resonances stay put in Hz. A line is expected both at its old frequency, as
hum would be, and at its old order, since nothing says beforehand which kind it is.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shaftwatch.detectors.baseline.leakage import anywhere, noise_floor
from shaftwatch.detectors.baseline.rescaling import Rescaled
from shaftwatch.detectors.baseline.tolerances import (
    DRIFT_DB,
    LEAST_CHANGE_DB,
    LEAST_NEW_LINE_DB,
    PAST_LEARNED_DB,
    power_ratio,
)
from shaftwatch.detectors.baseline.variation import Variation
from shaftwatch.detectors.frontend.peaks import DYNAMIC_RANGE
from shaftwatch.detectors.tick import Floats, Ratios

LINE_OVER = 1.5
"""In the highest of many spectra, noise stays under this many times its median."""
MOSTLY_NOISE = 0.5
"""A bin with more than this share of noise belongs to the floor."""
CLEAR_LINE = 0.1
"""A line can be seen to fade only if noise makes up less than this share of its bin."""


@dataclass(frozen=True, eq=False)
class ExpectedSpectrum:
    """Arrays are shaped (channels, bins)."""

    mean: Floats
    """With every line at its old frequency."""
    usual: Floats
    """With every line wherever it may be now."""
    dead: Floats
    """What is added to each channel's bins, so that empty ones cannot seem to move."""
    noise: Ratios
    """The share of `usual` that is noise floor rather than line."""
    widening: Ratios
    """The factor by which limits are widened, for what learning cannot have shown."""
    ceiling: Ratios
    """The least rise that matters, as a ratio to `usual`; infinite in bins that are not judged."""
    bottom: Ratios
    """The ratio to `usual` under which a line has faded; 0 where there is none."""
    frames: int

    @classmethod
    def of(
        cls,
        own: Rescaled,
        other_loads: Rescaled | None,
        variation: Variation,
        error: float,
        noise_room_db: float,
        line_room_db: Floats,
        judged: slice,
        least: Floats | float = 0.0,
    ) -> Self:
        """`error` is the share by which the speed may be off. Power under `least` is ignored."""
        mean, moved = own.fixed.mean(axis=0), own.moving.mean(axis=0)
        dead = mean[:, 2:].max(axis=1, keepdims=True) * DYNAMIC_RANGE + 1e-300
        dead += least
        floor, moved_floor = np.minimum(noise_floor(mean), mean), noise_floor(moved)

        def lines(at_frequency: Floats, at_order: Floats) -> Floats:
            return anywhere(np.maximum(at_frequency - floor, at_order - moved_floor), error)

        usual = floor + dead + lines(mean, moved)
        noise = (floor + dead) / usual
        highest, lowest = _extremes(own, (floor, moved_floor), other_loads, variation)
        seen = np.maximum(lines(*highest) / usual, 1)
        line = 1 - noise
        matters = power_ratio(LEAST_NEW_LINE_DB) * noise + power_ratio(LEAST_CHANGE_DB) * line
        widening = power_ratio(noise_room_db) * noise + 10 ** (line_room_db / 10) * line
        ceiling = np.full(usual.shape, np.inf)
        least_rise = np.maximum(matters, seen * power_ratio(DRIFT_DB)) * widening
        ceiling[:, judged] = least_rise[:, judged]

        faded = lowest / power_ratio(PAST_LEARNED_DB)
        faded = np.minimum(faded, np.minimum(mean, moved) / power_ratio(LEAST_CHANGE_DB))
        clear = (floor + dead < CLEAR_LINE * faded) & (mean > usual / 2) & np.isfinite(ceiling)
        clear &= np.arange(usual.shape[1]) * error <= 1  # Further up, it may just have moved.
        bottom = np.where(clear, faded / usual / widening, 0.0)
        noise, widening, ceiling, bottom = np.array([noise, widening, ceiling, bottom], np.float32)
        return cls(mean + dead, usual, dead[:, 0], noise, widening, ceiling, bottom, own.frames)


def _extremes(
    own: Rescaled, floors: tuple[Floats, Floats], other_loads: Rescaled | None, variation: Variation
) -> tuple[list[Floats], Floats]:
    """The highest power that may be healthy, with lines left and moved; and the lowest."""
    highest = [own.fixed.max(axis=0), own.moving.max(axis=0)]
    lowest = [own.fixed.min(axis=0), own.moving.min(axis=0)]
    # Lines need not keep step with the noise, so each may be as at any load.
    for view, others in enumerate(other_loads[:2] if other_loads else ()):
        held = others.max(axis=0)
        highest[view] = np.maximum(highest[view], floors[0] + held - LINE_OVER * noise_floor(held))
        lowest[view] = np.minimum(lowest[view], others.min(axis=0))
    (fixed, moving), (swing, most) = highest, variation
    swung = np.minimum(floors[1] + (lowest[1] - floors[1]) * swing, most)
    highest = [fixed, np.maximum(moving, swung)]
    return highest, np.min([*lowest, moving / swing], axis=0)
