"""A detector that judges each channel's spectra by themselves.

Each form of each method is a `PeriodogramModel`, which is learned, and a `Watch`, which holds one
channel's running evidence. To forget the evidence is to drop the watch.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.config.words import in_words
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.baseline.comparison import Compared, Residual
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.findings import Reading, Severity
from shaftwatch.detectors.frontend.frames import FRAMES_PER_SECOND, Framer
from shaftwatch.detectors.tick import Floats, Quality, State

MOST_RISK = 0.01
"""However loose the budget and long the delay, a limit stays out in the tail."""

MEASURES = ("rise", "fall", "phase")
RISE, FALL, PHASE = range(3)

FRESH_FRAMES = 5 * FRAMES_PER_SECOND
"""A message is written anew for each frame while an alarm is pending, then once in this many."""


MOST_LISTED, MOST_NAMED = 8, 3
"""The lines or bands that an alarm lists in its details, and names in its message."""


class Explanation(NamedTuple):
    message: str = ""
    details: dict[str, Any] | None = None

    @classmethod
    def of(cls, kind: str, phrases: Sequence[str], figures: list[dict[str, Any]]) -> Self:
        """`kind` is `lines` or `bands`. Each of them has a phrase and figures, the worst first."""
        named = in_words(phrases[:MOST_NAMED])
        others = f", with more {kind} besides" if len(phrases) > MOST_NAMED else ""
        return cls(f"The spectrum has moved from its baseline by {named}{others}.", {kind: figures})


class Watch(ABC):
    """The running evidence of the channel in `row`."""

    def __init__(self, row: int, expected: Expectation) -> None:
        self.row, self.expected = row, expected
        self._frames_over = [0] * len(MEASURES)
        self._said = [Explanation()] * len(MEASURES)

    def readings(self, channel: str, tick: Compared, residual: Residual) -> Iterator[Reading]:
        """`take` a tick, and put what is over its limit into words."""
        for n, value in enumerate(self.take(tick, residual)):
            reading = Reading(channel, Severity.WARNING, value, 1.0)
            reading.measure, reading.quieter = MEASURES[n], n == FALL
            over = self._frames_over[n] = self._frames_over[n] + 1 if value >= 1 else 0
            if over:
                if over <= FRESH_FRAMES or over % FRESH_FRAMES == 0:
                    self._said[n] = self.explain(n)
                reading.message, reading.details = self._said[n]
            yield reading

    @abstractmethod
    def take(self, tick: Compared, residual: Residual) -> tuple[float, ...]:
        """Take a tick with a frame, and give the evidence for as many `MEASURES` as the form has.

        Evidence is not negative, and 1 at the limit.
        """

    @abstractmethod
    def explain(self, measure: int) -> Explanation:
        """Say what is over the limit."""

    @abstractmethod
    def view(self) -> dict[str, Any]:
        """This channel's part of the detector's view."""


class PeriodogramModel(ABC):
    """What one form of a method has learned of one channel."""

    @classmethod
    @abstractmethod
    def fit(cls, profile: Profile, row: int, risk: float) -> Self:
        """`risk` is the chance that a healthy frame may have of passing a limit."""

    @abstractmethod
    def watch(self, row: int, expected: Expectation) -> Watch:
        """Begin to judge against this model."""


def mean_square(expected: Expectation, row: int) -> float:
    """A channel's expected mean square at this speed and load.

    The published forms model one level only, so their frames are divided by it.
    """
    return float(expected.levels[row, 0] ** 2)


def levelled_stretches(profile: Profile, row: int, first: bool | None = None) -> list[Floats]:
    """The frames of each of the profile's stretches, over their expected mean square."""
    framer = Framer(profile.rate, 1)
    return [
        framer.frames(samples[row : row + 1].astype(np.float64))[:, 0] / mean_square(expected, row)
        for samples, expected in profile.stretches(first)
    ]


def levelled_frames(profile: Profile, row: int) -> Floats:
    return np.concatenate(levelled_stretches(profile, row))


class ChannelModels(NamedTuple):
    models: tuple[PeriodogramModel, ...]
    usual: Expectation
    """What is shown until a tick has been judged."""


class PeriodogramDetector(SteadyDetector[ChannelModels]):
    """Gives each channel a reading for each of its measures on every frame."""

    forms: ClassVar[dict[str, type[PeriodogramModel]]]

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._form = self.forms[getattr(config.detectors, self.name).form]
        self._watches: dict[int, Watch] = {}

    def fit(self, profile: Profile) -> ChannelModels:
        profile.check(self.channels)
        # An alarm needs this many frames in a row, so only one in so many is a chance to raise it.
        run = int(self.config.alarms.warning_delay * FRAMES_PER_SECOND) + 1
        risk = min(self.false_alarm_rate(len(self.channels)) * run / FRAMES_PER_SECOND, MOST_RISK)
        models = tuple(self._form.fit(profile, row, risk) for row in range(len(self.channels)))
        return ChannelModels(models, profile.usual())

    def use(self, model: ChannelModels | None) -> None:
        super().use(model)
        self._watches = {}

    def update(self, tick: Compared) -> Sequence[Reading]:
        if not (tick.state is State.STEADY and tick.joined):
            self._watches.clear()
        if not (self.model and tick.residual and tick.expected and tick.frame is not None):
            return ()
        readings: list[Reading] = []
        for row, model in enumerate(self.model.models):
            if tick.quality[row] is not Quality.GOOD or math.isnan(tick.frame[row, 0]):
                self._watches.pop(row, None)
                continue
            watch = self._watches.get(row)
            if not watch or tick.expected.supersedes(watch.expected):
                watch = self._watches[row] = model.watch(row, tick.expected)
            watch.expected = tick.expected
            readings += watch.readings(self.channels[row], tick, tick.residual)
        return readings

    def view(self) -> dict[str, Any]:
        """`channels` maps each name to its watch's view. It is empty until there is a model."""
        if not self.model:
            return {"channels": {}}
        watches = (
            self._watches.get(row) or model.watch(row, self.model.usual)
            for row, model in enumerate(self.model.models)
        )
        return {"channels": {self.channels[watch.row]: watch.view() for watch in watches}}
