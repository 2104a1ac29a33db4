"""What a detector says. Whether and when that is an alarm is for the alarm layer to decide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Any, NamedTuple

from shaftwatch.detectors.model import Model

ABSOLUTE_LIMIT = "absolute "
"""The `measure` of a limit from the config begins with this."""
UNLIKELY = 0.2
"""An indicator whose p-value is under this has risen, and adds to the accumulator."""


class Severity(StrEnum):
    WARNING = "warning"
    DANGER = "danger"
    FAULT = "fault"


class Basis(Enum):
    """What a reading was judged against, and so when it counts."""

    BASELINE = auto()
    """Healthy running at this speed and load. It counts only while the machine is steady."""
    ABSOLUTE = auto()
    """A fixed limit. It counts in every state."""
    VERDICT = auto()
    """Something complete, such as a run-up. It raises or clears its alarm with no delay."""


@dataclass(slots=True)
class Reading:
    """Evidence against its limit. Give it at least once a second while judging, high or low.

    `value` is finite, grows with the evidence and is well below `limit` on a healthy machine, so
    that `value / limit` is the margin that `status` shows and that `evaluate` ranks by.
    """

    channel: str
    severity: Severity
    value: float
    limit: float
    message: str = ""
    """One sentence for an engineer. Needed only when `value >= limit`."""
    measure: str = ""
    """Tells apart several readings behind one alarm, each with its own delay and hysteresis."""
    basis: Basis = Basis.BASELINE
    quieter: bool = False
    """The machine got quieter. So does one that is stopping, so the alarm waits longer."""
    details: Mapping[str, Any] | None = None
    """Further JSON fields for the alarm event."""
    fixed: bool = False
    """The user set the limit. A healthy machine may run close under it, so hysteresis is slight."""


@dataclass(frozen=True, slots=True)
class Change:
    """The martingale found that the signal is no longer what it was."""

    onset: int
    """The estimated position of the first changed sample."""
    value: float
    limit: float
    message: str


@dataclass(frozen=True, slots=True)
class Onset:
    """The martingale is rising, on a departure from healthy running that began at `position`."""

    position: int


@dataclass(frozen=True, slots=True)
class Report:
    """A result that is published as it is: a `trend` or a `signature` event."""

    kind: str
    fields: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Learned:
    """A detector that learns as it goes has a new model, to be kept across restarts."""

    model: Model
    complete: bool
    message: str


class Indicator(NamedTuple):
    """One figure of one channel."""

    value: float
    expected: float | None
    unit: str
    change_db: float
    """Over what is expected. For a family of lines, that of the line which has risen most."""
    p: float
    """The chance of such a rise on a healthy machine."""

    def describe(self) -> dict[str, Any]:
        """Its fields in a `trend` event."""
        value, expected = (x and float(f"{x:.4g}") for x in (self.value, self.expected))
        return {"value": value, "expected": expected, "unit": self.unit}


class SpectralLine(NamedTuple):
    channel: str
    hz: float
    amplitude: float
    indicator: str = ""
    """The name of the indicator that it counts towards."""


class Pattern(NamedTuple):
    """The pattern of a fault, and the indicator that says how strong it is on each channel."""

    indicator: str
    fault: str = ""
    """The suspect, if there is one."""
    words: str = ""
    """What is seen, if there is none."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """The indicators and the diagnosis of one frame of steady running. No two frames overlap."""

    seconds: float
    speed: float
    learned: bool
    """Whether that speed has been learned."""
    indicators: Mapping[str, Mapping[str, Indicator]]
    """By channel and name. A channel that was not good is left out."""
    suspects: Sequence[dict[str, Any]]
    patterns: Sequence[Pattern]
    lines: Sequence[SpectralLine]
    """The spectral lines that have grown."""


@dataclass(frozen=True)
class Standstill:
    """The lines that go on while the machine stands."""

    lines: Sequence[SpectralLine]


Finding = Reading | Change | Onset | Report | Learned | Assessment | Standstill
