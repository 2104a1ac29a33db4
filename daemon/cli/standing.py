"""The part of `status` that lists the open incident, its alarms, the advisory and the faults."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from shaftwatch.daemon.cli.asking import Reply
from shaftwatch.daemon.cli.printing import local_time
from shaftwatch.daemon.pipeline.incident.words import growing

WORDED = 3
"""The number of an incident's alarms whose message is printed. The others mostly repeat them."""


def what_stands(status: Reply) -> Iterator[str]:
    """The lines for the incident, advisory, other alarms and shelves, each after an empty one."""
    incident = status.get("incident")
    folded = incident["alarms"] if incident else []
    if incident:
        revision = [f"revision {incident['revision']}"] if "revision" in incident else []
        yield from ["", f"{incident['id']}  ({'; '.join([*_remarks(incident), *revision])})"]
        for label, lines in _parts(incident, status):
            yield from (f"  {'' if n else label:<11}{line}" for n, line in enumerate(lines))
    if advisory := status.get("advisory"):
        yield from ["", *_advisory(advisory)]
    if others := [alarm for alarm in status["alarms"] if alarm["id"] not in folded]:
        yield from ["", "Other alarms" if incident else "Alarms"]
    for alarm in others:
        yield f"  {alarm['id']}  ({'; '.join(_remarks(alarm))})"
        yield f"      {alarm['message']}"
        if "capture" in alarm:
            yield f"      {_path(status, alarm['capture'])}"
    if shelves := list(_shelves(status)):
        yield from ["", "Shelved", *shelves]


def _shelves(status: Reply) -> Iterator[str]:
    """A line for each shelf. The shelved alarms of one incident share a line."""
    incident, standing = status.get("incident"), {alarm["id"] for alarm in status["alarms"]}
    whole = incident and incident["shelved_until"] and incident["id"]
    lines: dict[str, str] = {}
    for shelf in status["shelves"]:
        name, remark = shelf["id"], ""
        if whole and not name.endswith("/fault"):
            name = whole
        elif name not in standing:
            name, remark = shelf.get("incident") or name, "; quiet if the same fault comes back"
        lines.setdefault(name, f"until {local_time(shelf['until'])}{_signed(shelf)}{remark}")
    return (f"  {name}  ({text})" for name, text in lines.items())


def _advisory(advisory: dict[str, Any]) -> Iterator[str]:
    since = local_time(advisory["since"])
    yield f"{advisory['id']}  (since {since}; a change, and no alarm)"
    yield f"  {advisory['message']}"
    yield "  If the machine is well as it runs now, `accept` makes this normal."


def _parts(incident: dict[str, Any], status: Reply) -> Iterator[tuple[str, list[str]]]:
    if (size := incident["change_db"]) is not None:
        growth = f", {growing(incident['growth'])}" if incident["growth"] else ""
        channel = incident.get("change_channel") or incident["channel"]
        yield "Size", [f"{size:.1f} dB on {channel}{growth}"]
    suspects = incident["suspects"]
    yield "Suspects", [f"{s['fault'].replace('_', ' ')}: {s['evidence']}" for s in suspects]
    alarms = [alarm for alarm in status["alarms"] if alarm["id"] in incident["alarms"]]
    yield "Alarms", list(_folded(alarms, incident))
    yield "Waveforms", [_path(status, capture["file"]) for capture in incident["captures"]]


def _folded(alarms: list[dict[str, Any]], incident: dict[str, Any]) -> Iterator[str]:
    shared, rest = {*_remarks(incident)}, []
    for number, alarm in enumerate(alarms):
        own = [remark for remark in list(_remarks(alarm))[1:] if remark not in shared]
        if number < WORDED or own:
            remarks = f" ({'; '.join(own)})" if own else ""
            yield f"{alarm['id']}{remarks}: {alarm['now']['message']}"
        else:
            rest.append(alarm["id"])
    if rest:
        yield f"and {', '.join(rest)}"


def _remarks(standing: dict[str, Any]) -> Iterator[str]:
    yield f"since {local_time(standing['since'])}"
    if standing["acknowledged"]:
        yield f"acknowledged{_signed(standing['acknowledged'])}"
    elif "alarms" in standing:
        yield "not acknowledged"
    elif standing["latched"] and standing["severity"] == "fault":
        yield "stands until acknowledged"
    if standing["shelved_until"]:
        yield "shelved"


def _signed(act: dict[str, Any]) -> str:
    by = f" by {act['by']}" if act["by"] else ""
    return by + (f': "{act["comment"]}"' if act["comment"] else "")


def _path(status: Reply, capture: str) -> str:
    return str(Path(status["state_dir"], "captures", capture))
