"""The latest assessment, for as long as it speaks of the present running."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.detectors.baseline.comparison import Compared
from shaftwatch.detectors.baseline.tolerances import power_ratio
from shaftwatch.detectors.findings import Assessment, Indicator
from shaftwatch.detectors.indicators.detector import CALM_SECONDS

FALLS = ("rms", "noise", "x1")
"""The indicators that are steady enough for a fall to count as a change."""
STALE = CALM_SECONDS + 3
"""Seconds within which the next assessment is due."""


class LatestAssessment:
    def __init__(self) -> None:
        self.assessment: Assessment | None = None
        self.indicators: dict[str, dict[str, dict[str, Any]]] = {}
        """By channel and name, as events have them."""
        self.sizes: dict[str, float] = {}
        """For each channel, the dB of the indicator that has moved most."""
        self._steady_run, self._taken_at = -1, 0.0

    def take(self, assessment: Assessment, context: TickContext) -> None:
        self.assessment, self._steady_run = assessment, context.steady_run
        self._taken_at = context.t
        self.indicators = {
            channel: {name: indicator.describe() for name, indicator in each.items()}
            for channel, each in assessment.indicators.items()
        }
        faults = {pattern.indicator for pattern in assessment.patterns}
        compared = assessment.indicators.items() if context.tick.expected else ()
        self.sizes = {channel: _size(each, faults) for channel, each in compared}

    def sizes_now(self, recent: Sequence[Compared], config: Config) -> dict[str, float]:
        """`sizes`, or the RMS of the last quarter second where that is more.

        A danger comes sooner than the assessment of its jump.
        """
        if not (recent and (expected := recent[-1].expected)):
            return {}
        rms = np.sqrt(np.mean([tick.samples**2 for tick in list(recent)[-2:]], axis=(0, 2)))
        rises = 20 * np.log10(np.maximum(rms / expected.levels[:, 0], 1))
        names = (channel.name for channel in config.vibration)
        return {
            name: max(db, self.sizes.get(name, 0.0))
            for name, db in zip(names, rises.tolist(), strict=True)
        }

    def follow(self, context: TickContext) -> None:
        """Drop it once the steady running that it was made of has ended, or no other has come."""
        if context.steady_run > self._steady_run or context.t > self._taken_at + STALE:
            self.assessment, self.indicators, self.sizes = None, {}, {}


def _size(indicators: Mapping[str, Indicator], faults: Collection[str]) -> float:
    """The largest change in dB, plus the power of any further faults, so that those show too."""
    moved = {
        name: abs(x.change_db) if name in FALLS else x.change_db for name, x in indicators.items()
    }
    largest = max(moved.values())
    others = sorted(moved[name] for name in faults if name in moved)[:-1]
    return 10 * math.log10(sum(map(power_ratio, (largest, *others))))
