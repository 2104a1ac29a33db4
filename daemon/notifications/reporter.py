"""Selects the news for one target from a machine's journal and its present state."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from shaftwatch.config.errors import StorageError
from shaftwatch.config.notify import Level, Notify
from shaftwatch.daemon.bus.position import Page, Position
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.notifications import news
from shaftwatch.daemon.notifications.backlog import Backlog

log = logging.getLogger(__name__)

FAULT_FIELDS = ("id", "detector", "channel", "message", "since")


@dataclass(frozen=True)
class Sources:
    """What a reporter may see of the daemon."""

    machine: str
    link: str | None
    page: Callable[[int], Page]
    """The journal after a `seq`."""
    summary: Callable[[], Mapping[str, Any]]
    """The open incident, advisory and alarms, as in a heartbeat."""


class Reporter:
    """Fills one target's backlog.

    `state` is what `state()` gave earlier, or for a new target only the `seq` to begin after.
    """

    def __init__(self, sources: Sources, name: str, state: Mapping[str, Any]) -> None:
        self._sources, self._machine, self._name = sources, sources.machine, name
        self.backlog = Backlog(state.get("backlog"))
        self._position = Position(state["seq"], state.get("journal"))
        self._open: dict[str, Level] = dict(state.get("open", {}))
        """The worst level so far of each open incident or advisory reported, by its id."""
        self._faults: dict[str, dict[str, str]] = dict(state.get("faults", {}))
        """The standing faults that have been reported, by their ids."""
        self._first_seen: dict[str, float] = {}
        self._told_at = time.monotonic()
        self._in_step_with: Notify | None = None

    def state(self) -> dict[str, Any]:
        place = {"seq": self._position.seq, "journal": self._position.journal}
        known = {"open": dict(self._open), "faults": dict(self._faults)}
        return {**place, **known, "backlog": self.backlog.state()}

    def gather(self, settings: Notify) -> None:
        """Bring the backlog up to date."""
        try:
            for item in self._position.catch_up(self._sources.page):
                if isinstance(item, str):
                    log.warning("not sent to %s: %s", self._name, item)
                    self._in_step_with = None
                else:
                    self._take(item, settings)
        except StorageError as error:  # That has a fault of its own, which is sent below.
            log.debug("%s waits for the journal: %s", self._name, error)
            self._in_step_with = None
        summary = self._sources.summary()
        if self._in_step_with != settings:
            self._in_step_with = settings
            self._introduce(summary, settings)
        self._remind(summary.get("incident"), settings)
        self._follow_faults(summary["alarms"], settings)

    def _take(self, event: Event, settings: Notify) -> None:
        match event["kind"], event.get("state"):
            case "incident", "opened" | "updated":
                self._tell_incident(event, settings)
            case "incident", "acknowledged":
                act = "shelved" if event.get("reason") == "shelved" else "acknowledged"
                remark = f"It has been {act} by {event.get('by') or 'an operator'}."
                self.backlog.annotate(self._machine, event["id"], remark)
            case "incident", "closed" if worst := self._open.pop(event["id"], None):
                self._add(news.of_closed_incident(self._machine, event, worst))
            case "advisory", "opened" | "updated":
                self._tell_advisory(event, settings)
            case "advisory", "closed" if self._open.pop(event["id"], None):
                self._add(news.of_advisory(self._machine, event))

    def _introduce(self, summary: Mapping[str, Any], settings: Notify) -> None:
        """Report what is open and still unreported, as for a new target or after missed events."""
        incident, advisory = summary.get("incident"), summary.get("advisory")
        if incident and self._open.get(incident["id"]) not in ("danger", incident["severity"]):
            self._tell_incident(incident, settings)
        if advisory and advisory["id"] not in self._open:
            self._tell_advisory(advisory, settings)

    def _tell_incident(
        self, incident: Mapping[str, Any], settings: Notify, remark: str = ""
    ) -> None:
        name, severity = incident["id"], incident["severity"]
        if severity in settings.send and not incident["shelved_until"]:
            self._open[name] = min(severity, self._open.get(name, severity), key=news.LEVELS.index)
            self._told_at = time.monotonic()
            self._add(news.of_incident(self._machine, incident, remark))
            if self._open[name] != severity:
                self.backlog.annotate(self._machine, name, "It was a danger earlier.")

    def _tell_advisory(self, advisory: Mapping[str, Any], settings: Notify) -> None:
        if "advisory" in settings.send:
            self._open[advisory["id"]] = "advisory"
            self._add(news.of_advisory(self._machine, advisory))

    def _remind(self, incident: Mapping[str, Any] | None, settings: Notify) -> None:
        if not incident or incident["severity"] != "danger" or incident["acknowledged"]:
            return
        due = settings.repeat and time.monotonic() >= self._told_at + settings.repeat
        if due and self._open.get(incident["id"]) == "danger":
            self._tell_incident(incident, settings, "Nobody has acknowledged this yet.")

    def _follow_faults(self, alarms: list[dict[str, Any]], settings: Notify) -> None:
        now = time.monotonic()
        standing = {alarm["id"]: alarm for alarm in alarms if alarm["severity"] == "fault"}
        standing.pop(f"notify/{self._name}/fault", None)
        self._first_seen = {key: self._first_seen.get(key, now) for key in standing}
        for key in self._faults.keys() - standing.keys():
            self._add(news.of_fault(self._machine, self._faults.pop(key), over=True))
        for key, alarm in standing.items():
            lasting = now >= self._first_seen[key] + settings.fault_delay
            known = self._faults.get(key, {}).get("since") == alarm["since"]
            if "fault" in settings.send and lasting and not (known or alarm["shelved_until"]):
                self._faults[key] = {field: alarm[field] for field in FAULT_FIELDS}
                self._add(news.of_fault(self._machine, alarm))

    def _add(self, item: news.News) -> None:
        self.backlog.add(replace(item, link=self._sources.link))
