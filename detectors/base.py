"""What every detector looks like."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

from shaftwatch.config.schema import Config
from shaftwatch.detectors.baseline.comparison import Compared
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.findings import Finding

M = TypeVar("M")


class Detector(ABC, Generic[M]):
    """Judges ticks against a model. It is given every tick, in every state, model or none."""

    name: ClassVar[str]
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
    def update(self, tick: Compared) -> Sequence[Finding]:
        """Take the next tick. Time and memory do not grow with the number of ticks."""

    @abstractmethod
    def view(self) -> dict[str, Any]:
        """What was learned and what is seen now, for plots: JSON values of a bounded size."""

    def false_alarm_rate(self, tests: int) -> float:
        """The false alarms a second that each of this detector's `tests` may raise."""
        return self.budget_share / (self.config.alarms.false_alarm_every * tests)


class SteadyDetector(Detector[M]):
    """A detector of steady running.

    Each tick brings what is expected at its speed and load. The model says how healthy running
    scatters around that, so one model serves every speed.
    """

    @abstractmethod
    def fit(self, profile: Profile) -> M:
        """Learn a model, or raise `LearningError`. It leaves the detector as it was."""
