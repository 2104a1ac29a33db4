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
    """False while all its alarms have arisen under a shelf, so that nobody has been paged."""
    revision: int = 0
    """Rises when it opens or worsens. 0 until it is in the journal."""
    acknowledged: dict[str, str] | None = None
    severity: str = "warning"
    why: str | None = None
    """What made a change a warning."""
    channel: str = ""
    change_channel: str | None = None
    """Where the size is measured."""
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
    told_danger: bool = False
    shelved: bool = False
    """Whether all its alarms were shelved at the last look, so that the end of that is news."""

    @classmethod
    def restored(cls, fields: Mapping[str, Any]) -> Self:
        """Earlier releases kept no revision, and one channel."""
        measured = None if fields["change_db"] is None else fields["channel"]
        lacking = {"revision": int(fields["announced"]), "change_channel": measured}
        lacking["told_danger"] = fields["severity"] == "danger"
        return cls(**{**lacking, **fields, "history": History(**fields["history"])})
