"""An incident as its events, the heartbeats and `status` give it."""

from collections.abc import Sequence
from typing import Any

from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.daemon.events import timestamp
from shaftwatch.daemon.pipeline.deciding.alarms import Alarm
from shaftwatch.daemon.pipeline.incident import words
from shaftwatch.daemon.pipeline.incident.figures import Figures
from shaftwatch.daemon.pipeline.incident.record import Incident
from shaftwatch.detectors.findings import Severity

SLIGHT_DB = 6.0
"""A smaller change of the spectrum does not explain an alarm, so the alarm's own words are used."""


def described(
    incident: Incident, figures: Figures, alarms: Sequence[Alarm], shelved_until: str | None
) -> dict[str, Any]:
    """`alarms` stand, oldest first. `incident` keeps their severity and channel for its closing."""
    standing, message = sorted(alarms, key=lambda alarm: alarm.rank), ""
    if standing:
        warned = next((alarm for alarm in alarms if alarm.details.get("why")), None)
        incident.severity = standing[0].severity
        incident.why = warned.details["why"] if warned else incident.why
        lead = _leading(incident, standing[0], warned)
        incident.channel = _channel(incident, lead)
        message = _message(incident, figures, lead)
    return {
        "id": incident.id,
        "revision": incident.revision,
        "severity": incident.severity,
        "why": incident.why,
        "channel": incident.channel,
        "change_db": incident.change_db,
        "change_channel": incident.change_channel,
        "growth": incident.growth,
        "time_left": figures.time_left,
        "suspects": incident.suspects,
        "alarms": [alarm.id for alarm in standing],
        "message": message,
        "since": timestamp(incident.since),
        "acknowledged": incident.acknowledged,
        "shelved_until": shelved_until,
        "captures": list(incident.captures),
    }


def _leading(incident: Incident, worst: Alarm, warned: Alarm | None) -> Alarm | None:
    """The alarm whose sentence comes first, unless the size says enough."""
    if worst.severity == Severity.DANGER or worst.limits:
        return worst
    if warned and incident.why != "pattern":
        return warned
    return worst if (incident.change_db or 0) < SLIGHT_DB else None


def _channel(incident: Incident, lead: Alarm | None) -> str:
    """The one that the message names first, so that a headline agrees with it."""
    if lead and (lead.channel != WHOLE_MACHINE or (incident.change_db or 0) < SLIGHT_DB):
        return lead.channel
    return incident.change_channel or incident.channel


def _message(incident: Incident, figures: Figures, lead: Alarm | None) -> str:
    size, sentences = incident.change_db or 0, [lead.present["message"]] if lead else []
    if size >= SLIGHT_DB:
        moved = f"{size:.0f} dB from its baseline"
        growth = f", {words.growing(incident.growth)}" if incident.growth else ""
        sentences.append(f"The spectrum on {incident.change_channel} is {moved}{growth}.")
    stale = 1 if lead and lead.limits else 0  # An absolute limit is judged in every state.
    if size and not figures.current and sentences[stale:]:
        sentences.insert(stale, "When last judged:")
    if incident.suspects:
        sentences.append(f"This suggests {words.named(incident.suspects)}.")
    if left := figures.time_left:
        span = " to ".join(map(words.duration, left))
        sentences.append(f"At this rate the RMS reaches its danger level in {span}.")
    return " ".join(sentences)
