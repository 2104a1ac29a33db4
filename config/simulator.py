"""Settings of the simulated rig."""

from itertools import pairwise
from typing import Annotated, Literal, Self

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
KnockKind = Literal["hammer", "door"]


class Waypoint(Section):
    """The speed against time, as points joined by straight lines. The first and the last speed are
    held."""

    at: Duration
    """The time from the start."""
    rpm: float = Field(ge=0, le=100_000)
    """The speed at that time; 0 is a stop."""


class Wander(Section):
    """Smooth, random changes of speed, as under a variable-speed drive."""

    share: float = Field(0, ge=0, lt=1)
    """The speed stays within this share of `rpm` or the profile: 0.1 is ±10 %."""
    period: Duration = Field(120, ge=1)
    """About how long the speed takes to go up, down and back."""


class LoadLevel(Section):
    """The levels in their order. With none, the load is steady."""

    dwell: Annotated[Duration, Field(ge=0.1)]
    """How long the rig stays at this level, on average."""
    noise_db: float = Field(0, ge=-60, le=60)
    """How far this level raises the rig's noise."""
    lines_db: float = Field(0, ge=-60, le=60)
    """How far it raises the healthy rig's spectral lines."""


class Load(Section):
    """A load that cycles through its levels."""

    levels: tuple[LoadLevel, ...] = ()
    ramp: Duration = 1
    """How long the change from one level to the next takes."""
    scatter: float = Field(0.2, ge=0, le=1)
    """Each dwell is longer or shorter at random, by up to this share."""


class Knock(Section):
    """Bursts of blows from outside, which are not faults."""

    kind: KnockKind
    """A `hammer` rings the pedestal briefly, and a `door` shakes the whole rig at low frequency."""
    at: Duration = 0
    """When the first blow falls."""
    size: float = Field(1, ge=0, le=1000)
    """At 1, a hammer peaks at about 0.8 g and a door at about 0.35 g."""
    blows: int = Field(1, ge=1, le=100)
    """The blows in a burst. They are about half a second apart."""
    every: Duration | None = Field(None, ge=1)
    """The period of the bursts, if they repeat."""


class Fault(Section):
    """Faults of the simulated rig."""

    kind: FaultKind
    """`level` scales all vibration, and `stiffness` moves the critical speed."""
    at: Duration = 0
    """When it begins."""
    size: float = Field(1, le=1000)
    """1 is a plain fault. For `level` it is the factor, for `stiffness` the share moved."""
    ramp: Duration = 0
    """How long it takes to grow to its size."""
    until: Duration | None = None
    """When it is mended, if ever."""
    lasts: Duration | None = Field(None, gt=0)
    """How long an intermittent fault stays each time."""
    every: Duration | None = Field(None, gt=0)
    """The period of an intermittent fault."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.until is not None and self.until <= self.at:
            raise ValueError("`until` must be later than `at`")
        if (self.lasts is None) != (self.every is None):
            raise ValueError("an intermittent fault needs both `lasts` and `every`")
        if self.lasts and self.every and self.lasts >= self.every:
            raise ValueError("`lasts` must be shorter than `every`")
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
    repeat: bool = False
    """Whether the profile starts again after its last point."""
    wander: Wander = Wander()
    load: Load = Load()
    knocks: tuple[Knock, ...] = ()
    faults: tuple[Fault, ...] = ()
    drift: float = Field(0.02, ge=0, le=0.2)
    """The relative standard deviation of the level's slow drift."""
    pace: float = Field(1, gt=0, le=1000)
    """The live source's speed, as a multiple of real time."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if any(later.at < earlier.at for earlier, later in pairwise(self.profile)):
            raise ValueError("the points of `profile` must be in the order of their times")
        if self.repeat and not (self.profile and self.profile[-1].at > 0):
            raise ValueError("`repeat` needs a `profile` that lasts for some time")
        return self
