"""The test on single samples, in either form, which finds a jump in level at once."""

import math

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.baseline.comparison import Compared
from shaftwatch.detectors.findings import Change
from shaftwatch.detectors.martingale.cusum import ConformalCusum
from shaftwatch.detectors.martingale.detection import Detection
from shaftwatch.detectors.martingale.model import MartingaleModel
from shaftwatch.detectors.martingale.published import Parameters, PowerMartingale
from shaftwatch.detectors.martingale.signals import SIGNALS, squared
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality


class SampleTest:
    def __init__(self, config: Config, model: MartingaleModel, false_alarms: float) -> None:
        """`false_alarms` is the rate a second that each channel may have."""
        self._config, self._model = config, model
        self._settings = config.detectors.martingale
        # Each signal is tested both ways, once a tick.
        self._log_threshold = -math.log(false_alarms / (2 * len(SIGNALS) * TICKS_PER_SECOND))
        self._bets: ConformalCusum | PowerMartingale | None = None
        self._quality: tuple[Quality, ...] = ()
        self._usable: list[int] = []
        self._speed, self._mean_square = model.speed, model.mean_square

    @property
    def log_martingale(self) -> float:
        return self._bets.log_martingale if self._bets else 0.0

    def update(self, tick: Compared) -> Change | None:
        if not tick.joined:
            self._bets = None
        if tick.expected and tick.expected.speed != self._speed:
            self._speed = tick.expected.speed
            self._mean_square = self._model.mean_square_at(self._speed)
        power = squared(tick.samples, self._mean_square)
        found = self._bet(tick, power)
        return self._change(tick, power, found[0]) if found else None

    def _bet(self, tick: Compared, power: Floats) -> list[Detection]:
        """Update the martingales. Clipped channels count, as they still show a change of level."""
        model, before = self._model, self._usable
        if tick.quality != self._quality:
            self._quality = tick.quality
            self._usable = [c for c, grade in enumerate(tick.quality) if grade is not Quality.BAD]
        if self._settings.form == "default":
            if not isinstance(self._bets, ConformalCusum):
                self._bets = ConformalCusum(model.swing, model.weight, self._log_threshold)
            for c in range(len(tick.quality)):
                if not (c in self._usable and c in before):
                    self._bets.restart(slice(len(SIGNALS) * c, len(SIGNALS) * (c + 1)))
            return self._bets.push(power)
        if not self._usable:
            return []
        if self._bets is None or self._usable != before:
            learned = round(model.seconds * self._config.sample_rate)
            paper = Parameters(**self._settings.model_dump(include=set(Parameters._fields)))
            self._bets = PowerMartingale(paper, len(self._usable), learned)
        deviation = np.sqrt(self._mean_square[:: len(SIGNALS), None])
        return self._bets.push((tick.samples / deviation)[self._usable])

    def _change(self, tick: Compared, power: Floats, detection: Detection) -> Change:
        # What came before the onset would dilute the level, but a few samples do not give one.
        since = min(max(detection.onset, 0), power.shape[1] * 7 // 8)
        levels = 10 * np.log10(power[:, since:].mean(axis=1).clip(1e-20, 1e20))
        signals = (s for s in range(len(levels)) if s // len(SIGNALS) in self._usable)
        farthest = max(signals, key=lambda s: abs(levels[s]))
        channel, kind = divmod(farthest, len(SIGNALS))
        what = ("the level", "the level of the high frequencies")[kind]
        side = "above" if levels[farthest] >= 0 else "below"
        return Change(
            onset=tick.start + detection.onset,
            value=detection.log_martingale / math.log(10),
            limit=detection.log_threshold / math.log(10),
            message=f"The vibration changed: {what} at {self._config.vibration[channel].name} is "
            f"{abs(levels[farthest]):.1f} dB {side} the learned one.",
        )
