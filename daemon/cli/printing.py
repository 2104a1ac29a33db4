"""Text for a terminal: events as lines, tables, and remarks on standard error."""

import os
import sys
from collections.abc import Iterable
from datetime import datetime

from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.incident.words import REASONS

RED, GREEN, YELLOW, MAGENTA, DIM = "1;31", "32", "1;33", "1;35", "2"
COLOURS = {"DANGER": RED, "WARNING": YELLOW, "FAULT": MAGENTA, "OK": GREEN, "cleared": GREEN}
COLOURS |= {"closed": GREEN, "advisory": "36"}
LABEL_WIDTH = len("acknowledged")


def plain(text: object) -> str:
    """`text` on one line, with control characters escaped so that a terminal ignores them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def say(text: object) -> None:
    """Print one line on standard error."""
    print(plain(text), file=sys.stderr, flush=True)


def aligned(rows: Iterable[Iterable[object]]) -> list[str]:
    """A table as lines, with each column aligned on the left."""
    cells = [list(map(plain, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def local_time(timestamp: object) -> str:
    """A timestamp in local time, or "" if it is not a timestamp."""
    try:
        return f"{datetime.fromisoformat(str(timestamp)).astimezone():%Y-%m-%d %H:%M:%S}"
    except ValueError:
        return ""


def print_event(event: Event, *, folded: bool = False) -> None:
    """Print one line, in colour on a terminal."""
    colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    print(format_event(event, colour=colour, folded=folded), flush=True)


class Outline:
    """Prints a stream of events, with each incident's alarms indented beneath it."""

    def __init__(self) -> None:
        self._open: dict[str, Event] = {}
        """The latest event of each machine's open incident."""
        self._told: set[tuple[str, object]] = set()

    def print(self, event: Event) -> None:
        machine, kind = str(event.get("machine")), event["kind"]
        if kind == "condition" and (machine, event.get("condition")) in self._told:
            self._told.remove((machine, event.get("condition")))
            return  # The incident has just said the same.
        if kind == "condition":
            self._told = {told for told in self._told if told[0] != machine}
        elif kind == "incident" and event.get("state") == "closed":
            self._open.pop(machine, None)
        elif kind == "incident":
            self._open[machine] = event
            if not event.get("shelved_until"):
                self._told.add((machine, event.get("severity")))
        detail = kind in ("alarm", "suppressed", "change") and event.get("severity") != "fault"
        print_event(event, folded=detail and machine in self._open)


def format_event(event: Event, *, colour: bool = False, folded: bool = False) -> str:
    def paint(text: str, code: str | None) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if colour and code else text

    label = plain(_label(event))
    tint = COLOURS.get(label)
    if event["kind"] == "condition":
        tint = COLOURS.get(str(event.get("condition")).upper())
    columns = [paint(plain(_when(event)), DIM), plain(event.get("machine", ""))]
    if folded:
        columns += [" " * LABEL_WIDTH, paint(plain(f"  - {_detail(event)}"), DIM)]
    else:
        columns += [paint(label.ljust(LABEL_WIDTH), tint), plain(_text(event) + _remarks(event))]
    return "  ".join(filter(None, columns)).rstrip()


def _when(event: Event) -> str:
    """The local time, and the seconds of signal."""
    clock = local_time(event.get("time"))
    t = event.get("t")
    return f"{clock} {t:8.1f} s" if isinstance(t, int | float) else clock


def _label(event: Event) -> str:
    if event["kind"] not in ("alarm", "incident"):
        return str(event["kind"])
    if event.get("state") in ("raised", "opened", "updated"):
        return str(event.get("severity")).upper()
    return "shelved" if event.get("reason") == "shelved" else str(event.get("state"))


def _text(event: Event) -> str:
    message = str(event.get("message") or "")
    match event:
        case {"kind": "alarm", "id": alarm}:
            return f"{alarm}: {message}"
        case {"kind": "incident", "id": incident, "state": "opened" | "updated" as state}:
            why = REASONS.get(str(event.get("reason")))
            return f"{incident} {why or state}: {message}"
        case {"kind": "incident", "id": incident}:
            return f"{incident}: {message}"
        case {"kind": "advisory", "id": advisory, "state": state}:
            return f"{advisory} {state}: {message}"
        case {"kind": "note"}:  # Its text is among the remarks.
            return f"on {event.get('incident') or 'the machine'}"
        case {"kind": "suppressed", "id": alarm, "state": state}:
            return f"{alarm} {state} under a shelf: {message}"
        case {"kind": "heartbeat", "condition": condition, "alarms": list(alarms)}:
            return f"{condition}; alarms standing: {len(alarms)}"
        case {"kind": "trend", "channels": dict(channels)}:
            return "; ".join(f"{name}: {_figures(levels)}" for name, levels in channels.items())
        case {"kind": "condition", "condition": word}:
            return f"{word}: {message}"
        case {"state": word} if not message:
            return str(word)
    return message


def _detail(event: Event) -> str:
    """The text of an event that is printed beneath its incident, without what that line says."""
    match event:
        case {"kind": "alarm", "state": "raised"} | {"kind": "suppressed"}:
            return _text(event)
        case {"kind": "alarm", "id": alarm, "state": state}:
            return f"{alarm} {state}{_remarks(event)}"
    return f"{event['kind']}: {_text(event)}"


def _figures(levels: dict[str, object]) -> str:
    return ", ".join(f"{name} {x:.3g}" for name, x in levels.items() if isinstance(x, int | float))


def _remarks(event: Event) -> str:
    remarks = []
    if event.get("state") == "raised" and event.get("suspects"):
        faults = (str(suspect["fault"]).replace("_", " ") for suspect in event["suspects"])
        remarks.append("perhaps " + " or ".join(faults))
    if event.get("by"):
        remarks.append(f"by {event['by']}")
    if event.get("comment"):
        remarks.append(f'"{event["comment"]}"')
    if until := event.get("until") or event.get("shelved_until"):
        remarks.append(f"until {local_time(until)}")
    if event.get("standing"):
        remarks.append("standing")
    if event.get("journalled") is False:
        remarks.append("not journalled")
    return f" [{'; '.join(remarks)}]" if remarks else ""
