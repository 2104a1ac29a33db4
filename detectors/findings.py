"""What a detector says. Whether and when that is an alarm is for the alarm layer to decide."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Any

from shaftwatch.detectors.model import Model

ABSOLUTE_LIMIT = "absolute "
"""The `measure` of a limit from the config begins with this."""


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
    """The martingale is winning, on a departure from healthy running that began at `position`."""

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


Finding = Reading | Change | Onset | Report | Learned
