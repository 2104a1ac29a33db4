"""The `martingale` detector."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.findings import Change, Finding, Reading, Severity
from shaftwatch.detectors.martingale.baseline import MartingaleModel, learn
from shaftwatch.detectors.martingale.cusum import ConformalCusum
from shaftwatch.detectors.martingale.detection import Detection
from shaftwatch.detectors.martingale.levels import SIGNALS, Departure, squared
from shaftwatch.detectors.martingale.published import Parameters, PowerMartingale
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality, State, Tick

LN_10 = math.log(10)


class Martingale(SteadyDetector[MartingaleModel]):
    """Bets that each sample is stranger than those since the last change.

    While nothing changes the bets lose. When they have won enough, that is a `Change`, and the
    window starts again. The readings say how far the signal then stands outside its baseline, in
    dB, however it got there.

    Wang, Lu, Liu et al., "Adaptive Change Detection for Long-Term Machinery Monitoring Using
    Incremental Sliding-Window", Chinese Journal of Mechanical Engineering 30, 2017.
    """

    name = "martingale"
    model_type = MartingaleModel

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._settings = config.detectors.martingale
        signals = len(SIGNALS) * len(self.channels)
        # Each signal is tested both ways, once a tick.
        self._chance = self.false_alarm_rate(2 * signals) / TICKS_PER_SECOND
        self._departure = Departure(np.zeros(signals))
        self._bets: ConformalCusum | PowerMartingale | None = None
        self._usable: list[int] = []
        self._limits: list[float] = []
        self._levels: list[float] = []

    def fit(self, healthy: Healthy) -> MartingaleModel:
        return learn(healthy, self.channels)

    def use(self, model: MartingaleModel | None) -> None:
        super().use(model)
        self._bets, self._levels = None, []
        if model is not None:
            self._departure = Departure(model.usual)
            self._limits = model.limits(self._chance).tolist()

    def update(self, tick: Tick) -> Sequence[Finding]:
        if self.model is None:
            return ()
        if not tick.joined:
            self._bets = None
            self._departure.restart()
        power = squared(tick.samples, self.model.mean_square)
        detection = self._bet(self.model, tick, power)

        onset = 0
        if detection:
            self._departure.restart()
            # What came before the onset would dilute the level, but a few samples do not give one.
            onset = min(max(detection.onset, 0), power.shape[1] * 7 // 8)
        self._levels = self._departure.push(power, onset)

        findings: list[Finding] = [self._change(tick, detection)] if detection else []
        for channel, quality in enumerate(tick.quality):
            if tick.state is State.STEADY and quality is Quality.GOOD:
                findings += self._readings(channel)
            else:
                self._departure.restart(_signals_of(channel))
        return findings

    def view(self) -> dict[str, Any]:
        """Empty without a model, and otherwise:

        - `form`: `default` or `published`
        - `log10_martingale`: the highest martingale now
        - `signals`: for each, its `channel`, `signal` (`acceleration` or `jerk`), `baseline_rms`,
          `level_db` against that (null before the first tick), `limit_db` either way, and the
          `weight` of its bets
        """
        if self.model is None:
            return {}
        return {
            "form": self._settings.form,
            "log10_martingale": self._bets.log_martingale / LN_10 if self._bets else 0.0,
            "signals": [
                {
                    "channel": self.channels[s // len(SIGNALS)],
                    "signal": SIGNALS[s % len(SIGNALS)],
                    "baseline_rms": math.sqrt(self.model.mean_square[s]),
                    "level_db": self._levels[s] if self._levels else None,
                    "limit_db": limit,
                    "weight": float(self.model.weight[s]),
                }
                for s, limit in enumerate(self._limits)
            ],
        }

    def _bet(self, model: MartingaleModel, tick: Tick, power: Floats) -> Detection | None:
        """The tick's first detection. A clipped channel still shows that the level has changed."""
        before = self._usable
        self._usable = [c for c, quality in enumerate(tick.quality) if quality is not Quality.BAD]
        if self._settings.form == "default":
            if not isinstance(self._bets, ConformalCusum):
                self._bets = ConformalCusum(model.swing, model.weight, -math.log(self._chance))
            for channel, quality in enumerate(tick.quality):
                if quality is Quality.BAD or channel not in before:
                    self._bets.restart(_signals_of(channel))
            found = self._bets.push(power)
        elif self._usable:
            if self._bets is None or self._usable != before:
                learned = round(model.seconds * self.rate)
                paper = Parameters(**self._settings.model_dump(include=set(Parameters._fields)))
                self._bets = PowerMartingale(paper, len(self._usable), learned)
            deviation = np.sqrt(model.mean_square[:: len(SIGNALS), None])
            found = self._bets.push((tick.samples / deviation)[self._usable])
        else:
            found = []
        return found[0] if found else None

    def _change(self, tick: Tick, detection: Detection) -> Change:
        signals = (s for s in range(len(self._levels)) if s // len(SIGNALS) in self._usable)
        farthest = max(signals, key=lambda s: abs(self._levels[s]))
        return Change(
            onset=tick.start + detection.onset,
            value=detection.log_martingale / LN_10,
            limit=detection.log_threshold / LN_10,
            message=f"The vibration changed: {self._describe(farthest)}.",
        )

    def _readings(self, channel: int) -> list[Reading]:
        """One for louder and one for quieter, each of the signal that is nearer its limit."""
        levels, limits = self._levels, self._limits
        low, high = 2 * channel, 2 * channel + 1
        if levels[low] / limits[low] > levels[high] / limits[high]:
            low, high = high, low
        name = self.channels[channel]
        louder = Reading(name, Severity.WARNING, max(levels[high], 0.0), limits[high], "", "louder")
        quieter = Reading(
            name, Severity.WARNING, max(-levels[low], 0.0), limits[low], "", "quieter", quieter=True
        )
        for reading, signal in ((louder, high), (quieter, low)):
            if reading.value >= reading.limit:
                reading.message = f"The vibration has left its baseline: {self._describe(signal)}."
        return [louder, quieter]

    def _describe(self, signal: int) -> str:
        channel, kind = divmod(signal, len(SIGNALS))
        level = self._levels[signal]
        what = ("the level", "the level of the high-frequency peaks")[kind]
        side = "above" if level >= 0 else "below"
        return f"{what} at {self.channels[channel]} is {abs(level):.1f} dB {side} the learned one"


def _signals_of(channel: int) -> slice:
    return slice(len(SIGNALS) * channel, len(SIGNALS) * (channel + 1))
