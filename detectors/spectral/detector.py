"""A detector that judges each channel's periodograms by themselves.

Each form of each method is a `SpectralModel`, which is learned, and a `Watch`, which holds one
channel's running evidence. To forget the evidence is to drop the watch.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from shaftwatch.config.errors import LearningError
from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.findings import Reading, Severity
from shaftwatch.detectors.frontend.frames import FRAMES_PER_SECOND, Framer
from shaftwatch.detectors.model import Arrays, Healthy, Model
from shaftwatch.detectors.tick import Floats, Quality, State, Tick

FEWEST_FRAMES = 12
"""The shortest learning period gives 15, if it comes in pieces of one second."""

MOST_RISK = 0.01
"""However loose the budget and long the delay, a limit stays out in the tail."""

MEASURES = ("rise", "fall")

FRESH_FRAMES = 5 * FRAMES_PER_SECOND
"""A message is written anew for each frame while an alarm is pending, then once in this many."""


class Explanation(NamedTuple):
    message: str = ""
    details: dict[str, Any] | None = None


class Watch(ABC):
    """One channel's running evidence."""

    @abstractmethod
    def take(self, frame: Floats, speed_ratio: float) -> tuple[float, ...]:
        """Take a frame, and give the evidence of a rise and, if the form seeks one, of a fall.

        Evidence is not negative, and 1 at the limit.
        """

    @abstractmethod
    def explain(self, quieter: bool) -> Explanation:
        """Say what is over the limit."""

    @abstractmethod
    def view(self) -> dict[str, Any]:
        """This channel's part of the detector's view."""


@dataclass(frozen=True, eq=False)
class SpectralModel(Model, ABC):
    """The first axis of every field is the channel."""

    @classmethod
    @abstractmethod
    def learn(cls, frames: Floats, frequencies: Floats, risk: float) -> Self:
        """The model of one channel, with no channel axis yet.

        `risk` is the chance that a healthy frame may have of passing a limit.
        """

    @abstractmethod
    def watch(self, frequencies: Floats) -> Watch:
        """Begin to judge against this model of one channel."""

    @classmethod
    def stack(cls, channels: Iterable[Self]) -> Self:
        arrays = [channel.to_arrays() for channel in channels]
        return cls(**{name: np.stack([each[name] for each in arrays]) for name in arrays[0]})

    def channel(self, index: int) -> Self:
        return self.from_arrays({name: a[index] for name, a in self.to_arrays().items()})

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """Rebuild the form that these arrays came from."""
        for form in cls.__subclasses__():
            if {field.name for field in fields(form)} == set(arrays):
                return form.from_arrays(arrays)
        return super().from_arrays(arrays)


class SpectralDetector(SteadyDetector[SpectralModel]):
    """Gives each channel a reading for rises and one for falls on every frame."""

    forms: ClassVar[dict[str, type[SpectralModel]]]

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._form = self.forms[getattr(config.detectors, self.name).form]
        self._framer = Framer(self.rate, 1)
        self.use(None)

    def fit(self, healthy: Healthy) -> SpectralModel:
        # An alarm needs this many frames in a row, so only one in so many is a chance to raise it.
        run = int(self.config.alarms.warning_delay * FRAMES_PER_SECOND) + 1
        risk = min(self.false_alarm_rate(len(self.channels)) * run / FRAMES_PER_SECOND, MOST_RISK)
        return self._form.stack(
            self._form.learn(self._frames(healthy, index), self._framer.frequencies, risk)
            for index in range(len(self.channels))
        )

    def use(self, model: SpectralModel | None) -> None:
        super().use(model)
        self._models = [model.channel(i) for i in range(len(self.channels))] if model else []
        self._judges: dict[int, _Judge] = {}

    def update(self, tick: Tick) -> Sequence[Reading]:
        steady = tick.state is State.STEADY
        if not (steady and tick.joined):
            self._judges.clear()
        readings: list[Reading] = []
        if not steady or tick.frame is None:
            return readings
        for index, model in enumerate(self._models):
            frame = tick.frame[index]
            if tick.quality[index] is not Quality.GOOD or math.isnan(frame[0]):
                self._judges.pop(index, None)
                continue
            if index not in self._judges:
                watch = model.watch(self._framer.frequencies)
                self._judges[index] = _Judge(self.channels[index], watch)
            readings += self._judges[index].take(frame, tick.speed_ratio)
        return readings

    def view(self) -> dict[str, Any]:
        """`channels` maps each name to its watch's view. It is empty until there is a model."""
        watches = (
            self._judges[i].watch if i in self._judges else model.watch(self._framer.frequencies)
            for i, model in enumerate(self._models)
        )
        return {"channels": {self.channels[i]: watch.view() for i, watch in enumerate(watches)}}

    def _frames(self, healthy: Healthy, index: int) -> Floats:
        pieces = [self._framer.frames(stretch[index : index + 1])[:, 0] for stretch in healthy]
        if sum(map(len, pieces)) < FEWEST_FRAMES:
            raise LearningError(
                f"{healthy.seconds:.1f} s of steady running is too little to learn a spectrum "
                "from; learn for longer"
            )
        frames = np.concatenate(pieces)
        # The first two bins hold the offset, and all that is left of a constant is rounding.
        if not np.median(frames[:, 2:].sum(axis=1)) > 1e-20 * frames[:, 0].mean():
            raise LearningError(
                f"channel {self.channels[index]} is constant, so it has no spectrum to learn; "
                "check the sensor and its cable"
            )
        return frames


class _Judge:
    """Turns a watch's evidence into readings."""

    def __init__(self, channel: str, watch: Watch) -> None:
        self.channel, self.watch = channel, watch
        self._frames_over = [0, 0]
        self._said = [Explanation(), Explanation()]

    def take(self, frame: Floats, speed_ratio: float) -> list[Reading]:
        readings = []
        for side, value in enumerate(self.watch.take(frame, speed_ratio)):
            quieter = side == 1
            reading = Reading(
                self.channel, Severity.WARNING, value, 1.0, measure=MEASURES[side], quieter=quieter
            )
            over = self._frames_over[side] = self._frames_over[side] + 1 if value >= 1 else 0
            if over:
                if over <= FRESH_FRAMES or over % FRESH_FRAMES == 0:
                    self._said[side] = self.watch.explain(quieter)
                reading.message, reading.details = self._said[side]
            readings.append(reading)
        return readings
