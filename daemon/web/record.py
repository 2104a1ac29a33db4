"""The record that the page shows: each incident's timeline, the notes, and all that has ended.

It is built from the journal, so it outlasts restarts and reaches back as far as the journal does.
"""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from shaftwatch.daemon.events import Event
from shaftwatch.daemon.storage.journal_file import first_seq, read_events
from shaftwatch.daemon.web.figures import Json

ENTRY = ("time", "by", "comment", "message", "capture", "reason")
MARKED_NOTES = 50
DONE = {"accept": "accepted", "relearn": "relearned"}
UNDONE = {"accept": "undone", "relearn": "restored"}


@dataclass
class _Story:
    """One incident, advisory or fault, or one thing that was done to the machine."""

    seq: int
    """The `seq` of its latest event."""
    entries: dict[Hashable, Json] = field(default_factory=dict)
    """One action gives an event for each alarm. They share a key, and so make one entry."""
    ended: Json | None = None
    """What its card shows, once it is over."""
    danger: bool = False
    """Whether the incident ever was one."""


class Record:
    """The journal as timelines. Thread-safe; raises StorageError if it cannot be read."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._seq = 0
        self._stories: dict[Hashable, _Story] = {}
        self._raised: dict[str, Event] = {}
        self._open: Event | None = None
        """The latest event of the open incident."""
        self._closed_by: dict[str, str | None] = {}
        """By version of the baseline, the incident that was closed when it was replaced."""
        self._captures: dict[str, Event] = {}
        self._lone_alarms: list[Event] = []
        """Alarms with no incident, as the first release wrote them."""

    def latest(self, count: int) -> Json:
        """The timelines of what is open, and the latest `count` items that have ended."""
        with self._lock:
            self._catch_up()
            timelines = {key: [*story.entries.values()] for key, story in self._stories.items()}
            ended = [
                {**story.ended, "timeline": timelines.pop(key)}
                for key, story in self._stories.items()
                if story.ended
            ]
        ended.sort(key=lambda item: -item["seq"])
        return {"seq": self._seq, "open": timelines, "ended": ended[:count], "total": len(ended)}

    def notes(self, start: float) -> list[Json]:
        """The latest notes since a Unix time. Each has its own Unix time as `at`."""
        with self._lock:
            self._catch_up()
            entries = [
                entry for story in self._stories.values() for entry in story.entries.values()
            ]
        notes = [{**e, "at": _unix(e["time"])} for e in entries if e["what"] == "note"]
        notes.sort(key=lambda note: note["at"])
        return [note for note in notes if note["at"] >= start][-MARKED_NOTES:]

    def during(self, start: float, stop: float) -> Json:
        """What happened between two Unix times, oldest first.

        `incidents` were open at some time in the period, and come with their whole timelines.
        `entries` are the notes and changes of baseline outside them. `begins` is the time of the
        journal's first event, if older ones from the period may have been deleted.
        """

        def within(since: str, until: str | None) -> bool:
            return _unix(since) <= stop and (until is None or _unix(until) >= start)

        incidents, entries = [], []
        with self._lock:
            self._catch_up()
            for name, story in self._stories.items():
                is_open = self._open and self._open["id"] == name
                last: Json = {**(self._open or {}), "until": None} if is_open else story.ended or {}
                timeline = list(story.entries.values())
                if last.get("kind") == "incident" and within(last["since"], last["until"]):
                    worst = "danger" if story.danger else "warning"
                    incidents.append({**last, "severity": worst, "timeline": timeline})
                elif last.get("kind") in ("incident", "machine"):
                    about = {"incident": last["id"]}  # It may be noted long after it closed.
                    entries += [e | about for e in timeline if within(e["time"], e["time"])]
            alarms = [e for e in self._lone_alarms if within(e["time"], e["time"])]
        first = next(read_events(self._folder), None)
        is_cut = first and first["seq"] > 1 and _unix(first["time"]) > start
        return {
            "incidents": sorted(incidents, key=lambda incident: incident["since"]),
            "entries": sorted(entries, key=lambda entry: entry["time"]),
            "alarms": alarms,
            "begins": first["time"] if first and is_cut else None,
        }

    def captures(self) -> dict[str, Event]:
        """Why each complete capture was taken, by the name of its file."""
        with self._lock:
            self._catch_up()
            return dict(self._captures)

    def _catch_up(self) -> None:
        before = self._seq
        for event in read_events(self._folder, before):
            self._seq = event["seq"]
            self._take(event)
        if self._seq != before:
            first = first_seq(self._folder)
            self._stories = {key: s for key, s in self._stories.items() if s.seq >= first}
            self._captures = {name: c for name, c in self._captures.items() if c["seq"] >= first}

    def _take(self, event: Event) -> None:
        match event["kind"]:
            case "incident":
                self._take_incident(event)
            case "advisory":
                self._enter(event["id"], event, event["state"])
                if event["state"] == "closed":
                    self._end(event["id"], event, event.get("since"))
            case "alarm" if event["severity"] == "fault":
                self._take_fault(event)
            case "alarm" if event["state"] == "raised" and "incident" not in event:
                self._lone_alarms.append(event)
            case "alarm":
                self._take_alarm(event)
            case "note":
                self._enter_or_list({event["incident"]}, event, "note")
            case "accept" | "relearn":
                self._take_change_of_baseline(event)
            case "capture":
                facts = {name: event.get(name) for name in ("seq", "incident", "seconds")}
                self._captures[event["file"]] = {**facts, "by_hand": not event.get("alarms")}

    def _take_incident(self, event: Event) -> None:
        name, state, reason = event["id"], event["state"], event.get("reason")
        self._open = None if state == "closed" else event
        if event.get("returned"):  # Its `by` is that of the earlier shelving, not of this event.
            self._enter(name, event | {"by": "", "comment": ""}, "returned")
        elif reason == "shelved":
            self._enter_action(name, event, "shelved", event["shelved_until"])
        elif state == "acknowledged":
            self._enter_action(name, event, state, None)
        elif reason == "unshelved":
            self._enter_action(name, event, reason, None)
        else:
            self._enter(name, event, state)
        story = self._story(name)
        story.danger |= event.get("severity") == "danger"
        if state == "closed":
            worst = {"severity": "danger" if story.danger else "warning"}
            self._end(name, event | worst, event["since"])

    def _take_alarm(self, event: Event) -> None:
        """Enter an operator's action on a single alarm, or on the shelf of a closed incident."""
        state, current = event["state"], self._open["id"] if self._open else None
        if state in ("acknowledged", "shelved", "unshelved"):
            # An alarm that joins a shelved incident is shelved in the name of that first action.
            owner = event.get("incident") or current
            for name in filter(None, {owner, current if state == "unshelved" else None}):
                self._enter_action(name, event, state, event.get("until"))

    def _take_fault(self, event: Event) -> None:
        name, state = event["id"], event["state"]
        if state == "raised":
            self._raised[name] = event
        elif state == "cleared" and (raised := self._raised.pop(name, None)):
            self._stories[event["seq"]] = self._stories.pop(name, _Story(0))
            self._end(event["seq"], {**raised, "time": event["time"]}, raised["time"])
        elif state != "cleared" and name in self._raised:
            self._enter_action(name, event, state, event.get("until"))

    def _take_change_of_baseline(self, event: Event) -> None:
        back, earlier = event.get("undo") or event.get("restore"), event.get("earlier")
        concerned = {event.get("incident")}
        if back and earlier:
            concerned.add(self._closed_by.get(earlier))
        elif earlier:
            self._closed_by[earlier] = event["incident"]
        self._enter_or_list(concerned, event, (UNDONE if back else DONE)[event["kind"]])

    def _enter_or_list(self, incidents: set[str | None], event: Event, what: str) -> None:
        """Add the event to these incidents' timelines or, if none is kept, list it by itself."""
        known = [name for name in incidents if name in self._stories]
        for name in known or [event["seq"]]:
            self._enter(name, event, what)
        if not known:
            card = {"kind": "machine", "id": event.get("incident"), "time": event["time"]}
            self._end(event["seq"], card, event["time"])

    def _enter_action(self, name: str, event: Event, what: str, until: str | None) -> None:
        if what == "unshelved":
            key: Hashable = what, event["time"]
        else:  # The same acknowledgement after an update is a new one.
            key = what, event["by"], event["comment"], until or self._updates(name)
        story = self._story(name)
        entry = story.entries.setdefault(key, {"what": what, "time": event["time"], "until": until})
        signed = {part: event[part] for part in ("by", "comment", "capture") if event.get(part)}
        if event["kind"] == "incident":
            entry.pop("alarms", None)
            entry["whole"] = True
        elif not entry.get("whole"):
            entry["alarms"] = sorted({*entry.get("alarms", ()), event["id"]})
        story.entries[key] = entry | signed

    def _updates(self, name: str) -> int:
        entries = self._story(name).entries.values()
        return sum(entry["what"] in ("opened", "updated", "unshelved") for entry in entries)

    def _enter(self, name: Hashable, event: Event, what: str) -> None:
        entry = {part: event[part] for part in ENTRY if event.get(part)}
        self._story(name).entries[event["seq"]] = {"what": what, **entry}

    def _end(self, name: Hashable, event: Event, since: str | None) -> None:
        self._story(name).ended = {
            **event,
            "seq": self._seq,
            "since": since,
            "until": event["time"],
        }

    def _story(self, name: Hashable) -> _Story:
        story = self._stories.setdefault(name, _Story(self._seq))
        story.seq = self._seq
        return story


def _unix(timestamp: str) -> float:
    return datetime.fromisoformat(timestamp).timestamp()
