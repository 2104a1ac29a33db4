"""What is expected of one spectrum at one speed, from segments that were learned near it.

The noise floor and the resonances stay put in Hz. A line is expected both at its old frequency, as
hum would be, and at its old order, since nothing says beforehand which kind it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from shaftwatch.detectors.baseline.leakage import anywhere
from shaftwatch.detectors.baseline.lenders import Lender, carried
from shaftwatch.detectors.baseline.tolerances import (
    DRIFT_DB,
    LEAST_CHANGE_DB,
    LEAST_NEW_LINE_DB,
    PAST_LEARNED_DB,
    power_ratio,
)
from shaftwatch.detectors.baseline.variation import Variation
from shaftwatch.detectors.frontend.frames import noise_floor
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
    room: Ratios
    """The factor by which limits are widened, for what learning cannot have shown."""
    ceiling: Ratios
    """The least rise that matters, as a ratio to `usual`; infinite in bins that are not judged."""
    bottom: Ratios
    """The ratio to `usual` under which a line has faded; 0 where there is none."""
    frames: int

    @classmethod
    def of(
        cls,
        lenders: Sequence[Lender],
        other_loads: Sequence[Lender],
        variation: Variation,
        error: float,
        noise_room: float,
        line_room: Floats,
        judged: slice,
        least: Floats | float = 0.0,
    ) -> Self:
        """`error` is the share by which the speed may be off, and the rooms are in dB.

        Power under `least` is not believed.
        """
        fixed, moving = carried(lenders)
        mean, moved = fixed.mean(axis=0), moving.mean(axis=0)
        dead = mean[:, 2:].max(axis=1, keepdims=True) * DYNAMIC_RANGE + 1e-300
        dead += least
        floor, moved_floor = np.minimum(noise_floor(mean), mean), noise_floor(moved)

        def lines(at_frequency: Floats, at_order: Floats) -> Floats:
            return anywhere(np.maximum(at_frequency - floor, at_order - moved_floor), error)

        usual = floor + dead + lines(mean, moved)
        noise = (floor + dead) / usual
        highest, lowest = _extremes((fixed, moving), (floor, moved_floor), other_loads, variation)
        seen = np.maximum(lines(*highest) / usual, 1)
        matters = power_ratio(LEAST_NEW_LINE_DB) * noise + power_ratio(LEAST_CHANGE_DB) * (
            1 - noise
        )
        room = power_ratio(noise_room) * noise + 10 ** (line_room / 10) * (1 - noise)
        ceiling = np.full(usual.shape, np.inf)
        ceiling[:, judged] = (np.maximum(matters, seen * power_ratio(DRIFT_DB)) * room)[:, judged]

        faded = lowest / power_ratio(PAST_LEARNED_DB)
        faded = np.minimum(faded, np.minimum(mean, moved) / power_ratio(LEAST_CHANGE_DB))
        clear = (floor + dead < CLEAR_LINE * faded) & (mean > usual / 2) & np.isfinite(ceiling)
        clear &= np.arange(usual.shape[1]) * error <= 1  # Further up, it may just have moved.
        bottom = np.where(clear, faded / usual / room, 0.0)
        frames = sum(lender.mean.frames for lender in lenders)
        noise, room, ceiling, bottom = np.array([noise, room, ceiling, bottom], np.float32)
        return cls(mean + dead, usual, dead[:, 0].copy(), noise, room, ceiling, bottom, frames)


def _extremes(
    own: tuple[Floats, Floats],
    floors: tuple[Floats, Floats],
    other_loads: Sequence[Lender],
    variation: Variation,
) -> tuple[list[Floats], Floats]:
    """The highest power that may be healthy, with lines left and moved; and the lowest."""
    highest = [spectra.max(axis=0) for spectra in own]
    lowest = [spectra.min(axis=0) for spectra in own]
    # Lines need not keep step with the noise, so each may be as at any load.
    for view, others in enumerate(carried(other_loads) if other_loads else ()):
        held = others.max(axis=0)
        highest[view] = np.maximum(highest[view], floors[0] + held - LINE_OVER * noise_floor(held))
        lowest[view] = np.minimum(lowest[view], others.min(axis=0))
    (fixed, moving), (swing, most) = highest, variation
    swung = np.minimum(floors[1] + (lowest[1] - floors[1]) * swing, most)
    highest = [fixed, np.maximum(moving, swung)]
    return highest, np.min([*lowest, moving / swing], axis=0)
