"""The `martingale` detector."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.baseline.comparison import Compared
from shaftwatch.detectors.baseline.excess import FEATURES, QUIETER
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.findings import Change, Finding, Onset, Reading, Severity
from shaftwatch.detectors.frontend.frames import FRAME_TICKS, FRAMES_PER_SECOND, HOP_TICKS
from shaftwatch.detectors.martingale.frames import FrameMartingale
from shaftwatch.detectors.martingale.model import MartingaleModel, learn
from shaftwatch.detectors.martingale.samples import SampleTest
from shaftwatch.detectors.tick import Floats, State

LN_10 = math.log(10)
LAG_TICKS = FRAME_TICKS + HOP_TICKS
"""A change is about this old when the frames' martingale first rises."""


class Martingale(SteadyDetector[MartingaleModel]):
    """Change detection by power martingales, which grow while p-values are small and else shrink.

    Each channel's frames feed two martingales. One ranks them against healthy running, and gives
    the reading, however slowly the fault crept up. The other ranks them against the incremental
    sliding window of the frames since the last change, and gives a new `Change`. A further test
    ranks single samples, so that a gross jump is a `Change` within a quarter of a second.

    Wang, Lu, Liu et al., "Adaptive Change Detection for Long-Term Machinery Monitoring Using
    Incremental Sliding-Window", Chinese Journal of Mechanical Engineering 30, 2017.
    """

    name = "martingale"

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        # Half of the budget is for the frames, and half for the samples.
        rate = self.false_alarm_rate(2 * len(self.channels))
        self._log_threshold = -math.log(rate / FRAMES_PER_SECOND)
        self._false_alarms = rate
        self.use(None)

    def fit(self, profile: Profile) -> MartingaleModel:
        profile.check(self.channels)
        return learn(profile)

    def use(self, model: MartingaleModel | None) -> None:
        super().use(model)
        healthy = model.features if model else ()
        self._against_healthy = [FrameMartingale(one, self._log_threshold) for one in healthy]
        self._against_recent = [FrameMartingale(one, self._log_threshold) for one in healthy]
        self._samples = model and SampleTest(self.config, model, self._false_alarms)
        self._features: Floats | None = None

    def update(self, tick: Compared) -> Sequence[Finding]:
        if not self._samples:
            return ()
        findings: list[Finding] = []
        if change := self._samples.update(tick):
            findings.append(change)
        after_gap = not tick.joined and self._features is not None
        if after_gap or (change and tick.state is State.STEADY):
            for martingale in self._against_recent:
                martingale.restart()
        if not tick.joined or tick.state is not State.STEADY:
            self._features = None
            for martingale in (*self._against_healthy, *self._against_recent):
                martingale.pause()
        if tick.residual and tick.frame is not None:
            self._features = tick.residual.excess
            for row, plain in enumerate(tick.residual.plain):
                if math.isnan(tick.frame[row, 0]):
                    self._against_healthy[row].pause()
                else:
                    self._bet(tick, row, self._features[row], plain, findings)
        return findings

    def view(self) -> dict[str, Any]:
        """Empty without a model, and otherwise:

        - `form`: `default` or `published`
        - `log10_martingale`: the highest martingale now
        - `log10_threshold`: where the frames' martingale warns
        - `channels`: by name, its `log10_martingale` against healthy running, and its `features`
          in dB past the least change that matters (null while it is not judged)
        """
        if not self._samples:
            return {}
        frames = [martingale.log_martingale / LN_10 for martingale in self._against_healthy]
        return {
            "form": self.config.detectors.martingale.form,
            "log10_martingale": max(self._samples.log_martingale / LN_10, *frames),
            "log10_threshold": self._log_threshold / LN_10,
            "channels": {
                name: {
                    "log10_martingale": frames[row],
                    "features": None if self._features is None else self._features[row].tolist(),
                }
                for row, name in enumerate(self.channels)
            },
        }

    def _bet(
        self, tick: Compared, row: int, seen: Floats, plain: bool, findings: list[Finding]
    ) -> None:
        healthy, recent = self._against_healthy[row], self._against_recent[row]
        healthy.fill(seen, plain)
        recent.slide(seen, plain)
        limit = self._log_threshold / LN_10
        if recent.log_martingale >= self._log_threshold:
            message = f"The vibration changed: {self._describe(row, seen)}."
            value = recent.log_martingale / LN_10
            findings.append(Change(_onset(tick, recent), value, limit, message))
            for martingale in self._against_recent:
                martingale.restart()

        reading = Reading(
            self.channels[row], Severity.WARNING, healthy.log_martingale / LN_10, limit
        )
        if healthy.climb:
            findings.append(Onset(_onset(tick, healthy)))
            reading.quieter = bool(np.argmax(seen) == QUIETER)
        if reading.value >= limit:
            reading.message = f"The vibration has left its baseline: {self._describe(row, seen)}."
        findings.append(reading)

    def _describe(self, row: int, seen: Floats) -> str:
        strangest = int(np.argmax(seen))
        side = "weaker" if strangest == QUIETER else "stronger"
        return (
            f"at {self.channels[row]}, {FEATURES[strangest]} is {side} than healthy running has it"
        )


def _onset(tick: Compared, martingale: FrameMartingale) -> int:
    ticks = (martingale.climb - 1) * HOP_TICKS + LAG_TICKS
    return max(tick.stop - ticks * int(tick.samples.shape[1]), 0)
