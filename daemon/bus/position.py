"""A subscriber's position in a daemon's stream of events, for finding repeats and losses."""

from collections.abc import Callable, Iterator
from typing import Any

from shaftwatch.daemon.events import FLEETING, Event

BOOTS = 100
"""Runs of the daemon to remember. Only the last few can have events still on their way."""

Page = dict[str, Any]


class Position:
    """Removes duplicates among journalled events, whether they come live or are fetched.

    Its methods yield the events that are new, and a sentence (a `str`) for each hole.
    """

    def __init__(self, seq: int, journal: str | None = None) -> None:
        self.seq, self.journal = seq, journal
        self._serials: dict[str, int] = {}

    def mark(self, boot: str, serial: int) -> None:
        """Count every event up to `serial` in that run as received."""
        self._serials[boot] = max(serial, self._serials.get(boot, 0))
        if len(self._serials) > BOOTS:
            del self._serials[next(iter(self._serials))]

    def is_behind(self, event: Event) -> bool:
        """Whether anything may be missing before this event or heartbeat."""
        had = self._serials.get(event["boot"])
        return had is None or _serial_before(event) > had

    def admit(self, event: Event) -> Iterator[Event | str]:
        """Advance to a live event or heartbeat, and report any hole before it."""
        had = self._serials.get(event["boot"])
        fleeting = event["kind"] in FLEETING
        if had is None or event["serial"] > had:
            if self._is_hole(event):
                yield f"events after seq {self.seq} were missed, and cannot be fetched"
            self.seq = _seq_of(event, self.seq)
            self.mark(event["boot"], event["serial"])
        elif not fleeting:
            return
        yield event

    def catch_up(self, fetch: Callable[[int], Page]) -> Iterator[Event | str]:
        """Read on to the end of the stream. `fetch(since)` gives the reply to `events`."""
        while True:
            page = fetch(self.seq)
            known, self.journal = self.journal, page["journal"] or self.journal
            if known not in (None, self.journal):
                yield f"the journal was replaced; whatever it held after seq {self.seq} is gone"
                self.seq = 0
                continue
            if page["journal"] and self.seq > page["seq"]:
                yield f"the journal ends at seq {page['seq']}, not {self.seq}; going on from there"
                self.seq = page["seq"]
            for event in page["events"]:
                yield from self._fetched(event)
            if not page["more"]:
                break
        if self._is_hole({**page, "kind": "heartbeat"}):
            yield f"the events after seq {self.seq} are no longer in the journal"
        self.seq = max(self.seq, page["seq"])
        self.mark(page["boot"], page["serial"])

    def _fetched(self, event: Event) -> Iterator[Event | str]:
        boot, serial = event.get("boot", ""), event.get("serial", 0)
        new = not boot or serial > self._serials.get(boot, 0)
        if new and self._is_hole(event):
            end = f"seq {event['seq']}" if "seq" in event else "the backlog"
            yield f"the events between seq {self.seq} and {end} are no longer in the journal"
        self.seq = event.get("seq", self.seq)
        if new:
            if boot:
                self.mark(boot, serial)
            yield event

    def _is_hole(self, event: Event) -> bool:
        """Whether events are missing before this one.

        Within a run this goes by `serial`, since backlogged events get their `seq` late. Across
        runs it goes by `seq`.
        """
        if event.get("boot") in self._serials:
            return self.is_behind(event)
        own = event["kind"] not in FLEETING
        return bool(_seq_of(event, 0) - own > self.seq)


def _seq_of(event: Event, default: int) -> int:
    """An event's `seq`, a heartbeat's `last_seq`, or `default` for an event not yet journalled."""
    return int(event["seq"] if "seq" in event else event.get("last_seq", default))


def _serial_before(event: Event) -> int:
    """The serial of the event before this one. A heartbeat carries that serial itself."""
    return int(event["serial"]) - (event["kind"] not in FLEETING)
