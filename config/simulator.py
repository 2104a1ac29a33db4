"""Settings of the simulated rig."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from shaftwatch.config.fields import Duration, Section

FaultKind = Literal[
    "unbalance",
    "misalignment",
    "looseness",
    "rub",
    "oil_whirl",
    "outer_race",
    "inner_race",
    "ball",
    "cage",
    "level",
    "stiffness",
]


class Waypoint(Section):
    """A point of the speed profile."""

    at: Duration
    """The time from the start."""
    rpm: float = Field(ge=0, le=100_000)
    """The speed at that time; 0 is a stop."""


class Fault(Section):
    """Something that goes wrong with the simulated rig."""

    kind: FaultKind
    """What goes wrong. `level` scales all vibration, and `stiffness` moves the critical speed."""
    at: Duration = 0
    """When it begins."""
    size: float = Field(1, le=1000)
    """1 is a plain fault. For `level` it is the factor, for `stiffness` the share moved."""
    ramp: Duration = 0
    """How long it takes to grow to its size."""
    until: Duration | None = None
    """When it is mended, if ever."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.until is not None and self.until <= self.at:
            raise ValueError("`until` must be later than `at`")
        if self.kind == "stiffness" and self.size <= -1:
            raise ValueError("`size` must be above -1; -0.1 lowers the critical speed by 10 %")
        if self.kind != "stiffness" and self.size < 0:
            raise ValueError("`size` must be 0 or more")
        return self


class SimulatorSettings(Section):
    """The built-in simulated rig."""

    kind: Literal["simulator"] = "simulator"
    seed: int = Field(0, ge=0)
    """The same seed gives the same samples."""
    rpm: float = Field(1900, gt=0, le=100_000)
    """The speed, where there is no `profile`."""
    critical_rpm: float = Field(2000, gt=0)
    """The speed at which the rotor resonates."""
    damping: float = Field(0.1, gt=0, le=1)
    """The damping ratio of that resonance."""
    profile: tuple[Waypoint, ...] = ()
    """The speed against time, in straight lines. The first and the last speed are held."""
    repeat: bool = False
    """Whether the profile starts again after its last point."""
    faults: tuple[Fault, ...] = ()
    """What goes wrong, and when."""
    drift: float = Field(0.02, ge=0, le=0.2)
    """The standard deviation of the level's slow drift, as a share of the level."""
    pace: float = Field(1, gt=0, le=1000)
    """How many times faster than real time the live source runs."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if any(later.at < earlier.at for earlier, later in pairwise(self.profile)):
            raise ValueError("the points of `profile` must be in the order of their times")
        if self.repeat and not (self.profile and self.profile[-1].at > 0):
            raise ValueError("`repeat` needs a `profile` that lasts for some time")
        return self
