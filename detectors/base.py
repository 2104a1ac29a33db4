"""What every detector looks like."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

from shaftwatch.config.schema import Config
from shaftwatch.detectors.findings import Finding
from shaftwatch.detectors.model import Healthy, Model
from shaftwatch.detectors.tick import Tick

M = TypeVar("M", bound=Model)


class Detector(ABC, Generic[M]):
    """Judges ticks against a model. It is given every tick, in every state, model or none."""

    name: ClassVar[str]
    model_type: ClassVar[type[Model]]
    budget_share: ClassVar[float] = 0.1
    """Its part of the machine's false-alarm budget. All detectors' parts add up to 1."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.rate = config.sample_rate
        self.channels = tuple(channel.name for channel in config.vibration)
        self.model: M | None = None

    def use(self, model: M | None) -> None:
        """Judge against `model` from the next tick on, and forget the evidence so far."""
        self.model = model

    @abstractmethod
    def update(self, tick: Tick) -> Sequence[Finding]:
        """Take the next tick. Time and memory do not grow with the number of ticks."""

    @abstractmethod
    def view(self) -> dict[str, Any]:
        """What was learned and what is seen now, for plots: JSON values of a bounded size."""

    def false_alarm_rate(self, tests: int) -> float:
        """The false alarms a second that each of this detector's `tests` may raise."""
        return self.budget_share / (self.config.alarms.false_alarm_every * tests)


class SteadyDetector(Detector[M]):
    """A detector with a model for each steady speed, which the pipeline has it fit."""

    provisional: ClassVar[bool] = False
    """Whether it is also fitted early in the learning period."""

    @abstractmethod
    def fit(self, healthy: Healthy) -> M:
        """Learn a model, or raise `LearningError`. It leaves the detector as it was."""
