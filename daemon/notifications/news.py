"""The wording of notifications. Each title is complete enough to be read alone on a phone."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from shaftwatch.config.notify import Level
from shaftwatch.daemon.pipeline.incident import words

LEVELS: tuple[Level, ...] = ("danger", "warning", "fault", "advisory")
"""Worst first."""


class Message(NamedTuple):
    title: str
    body: str
    tone: str
    """A level, or `over`."""


@dataclass(frozen=True)
class News:
    """The latest state of one incident, advisory or fault. Its fields can be stored as JSON."""

    machine: str
    subject: str
    level: Level
    headline: str
    text: str
    time: float
    over: bool = False
    link: str | None = None

    @property
    def title(self) -> str:
        return " ".join(f"{self.machine}: {self.headline}".split())

    @property
    def when(self) -> str:
        return f"{datetime.fromtimestamp(self.time).astimezone():%d %b %H:%M %Z}"


def of_incident(machine: str, incident: Mapping[str, Any], remark: str = "") -> News:
    """The news of an open incident, from its event or from its present state."""
    severity, size, suspects = incident["severity"], incident["change_db"], incident["suspects"]
    channel = incident["channel"]
    sized = None if size is None else incident.get("change_channel") or channel
    parts = [severity.upper() + ("" if channel in ("all", sized) else f" on {channel}")]
    if sized:
        parts.append(f"{size:.0f} dB on {sized}")
    if suspects:
        parts.append(f"perhaps {words.named(suspects[:1])}")
    if reason := words.REASONS.get(incident.get("reason", "")):
        remark = f"The incident {reason}."
    text = " ".join(filter(None, [remark, incident["message"]]))
    return News(machine, incident["id"], severity, ", ".join(parts), text, _time_of(incident))


def of_closed_incident(machine: str, event: Mapping[str, Any], worst: Level) -> News:
    """The news of a closed incident. It stands alone, as the opening may not have been sent."""
    suspects = f" It suggested {words.named(event['suspects'])}." if event["suspects"] else ""
    headline, text = f"the {worst} is over", event["message"] + suspects
    return News(machine, event["id"], worst, headline, text, _time_of(event), over=True)


def of_advisory(machine: str, advisory: Mapping[str, Any]) -> News:
    over, size = advisory.get("state") == "closed", advisory["change_db"]
    on = (
        f" on {advisory['channel']}"
        if size is None
        else f", {size:.0f} dB on {advisory['channel']}"
    )
    headline = "the advisory is over" if over else f"advisory{on}"
    text, moment = advisory["message"], _time_of(advisory)
    return News(machine, advisory["id"], "advisory", headline, text, moment, over)


def of_fault(machine: str, alarm: Mapping[str, Any], over: bool = False) -> News:
    where = alarm["detector"] + ("" if alarm["channel"] == "all" else f" {alarm['channel']}")
    if over:
        headline, text = f"the monitor's fault is over ({where})", f"It was: {alarm['message']}"
    else:
        headline, text = f"FAULT of the monitor ({where})", alarm["message"]
    return News(machine, alarm["id"], "fault", headline, text, time.time(), over)


def trial(machine: str, link: str | None, levels: tuple[Level, ...]) -> Message:
    """The test message that `shaftwatch notify` sends."""
    body = f"This is a test. You will be told of: {', '.join(levels)}."
    return Message(f"{machine}: test message", f"{body}\n\n{link}" if link else body, "advisory")


def _time_of(event: Mapping[str, Any]) -> float:
    return datetime.fromisoformat(event["time"]).timestamp() if "time" in event else time.time()
