"""What is known of an open incident."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from shaftwatch.daemon.pipeline.incident.growth import History
from shaftwatch.daemon.pipeline.incident.tally import Suspect


@dataclass
class Incident:
    """All of it is JSON, and is kept across restarts."""

    id: str
    since: float
    announced: bool = False
    """False while all its alarms have arisen under a shelf, so that nobody has heard of it."""
    acknowledged: dict[str, str] | None = None
    severity: str = "warning"
    channel: str = ""
    change_db: float | None = None
    """The size when the machine was last judged. None if it has not been yet."""
    peak_db: float | None = None
    growth: dict[str, Any] | None = None
    history: History = field(default_factory=History)
    suspects: list[Suspect] = field(default_factory=list)
    captures: list[dict[str, str]] = field(default_factory=list)
    """The `file`, `time` and `reason` of each."""

    told_db: float | None = None
    """The size, the suspects and the absolute limits that subscribers already know of."""
    told_faults: list[str] = field(default_factory=list)
    told_limits: list[str] = field(default_factory=list)
    shelved: bool = False
    """Whether all its alarms were shelved at the last look, so that the end of that is news."""

    @classmethod
    def restored(cls, fields: Mapping[str, Any]) -> Self:
        return cls(**{**fields, "history": History(**fields["history"])})
