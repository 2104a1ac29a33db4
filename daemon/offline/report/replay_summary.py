"""What a replay's report shows, gathered as the events pass, in bounded memory."""

from collections import Counter

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.offline.report.buckets import Buckets
from shaftwatch.daemon.offline.report.snapshots import Snapshots, closer_look, look
from shaftwatch.daemon.pipeline.incident.suspects import Cited
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.pipeline.snapshot import snapshot
from shaftwatch.daemon.web import figures, history
from shaftwatch.daemon.web.figures import Json
from shaftwatch.daemon.web.spectra import cited_spectrum
from shaftwatch.detectors.levels import Levels
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, tick_length

LISTED_INCIDENTS = 20
LISTED_UPDATES = 20
LISTED_ALARMS = 100
DETAILED_ALARMS = 16
"""Alarms with plots. Only the first raising of an id gets them, and one failure raises about 12."""
TIMELINE_POINTS = 1200
WATERFALL_ROWS = 256
CHANGE_MARKS = 128

STATES = ("steady", "stopped", "transient")
CONDITIONS = ("ok", "advisory", "learning", "unknown", "warning", "danger")
"""Where several share a bucket of the timeline, the one further on in its list is shown."""


class ReplaySummary:
    def __init__(self, config: Config) -> None:
        self._config = config
        second = TICKS_PER_SECOND * tick_length(config.sample_rate) / config.sample_rate
        self._trends = Buckets[history.Row](TIMELINE_POINTS, history.highest, second)
        self._states = Buckets[int](TIMELINE_POINTS, max, second)
        self._conditions = Buckets[int](TIMELINE_POINTS, max, second)
        self._spectra = Buckets[Floats](WATERFALL_ROWS, np.fmax, second)
        self._changes = Buckets[Json](CHANGE_MARKS, _first_and_count, second)
        self._incidents: dict[str, Json] = {}
        self._cited: list[Cited] = []
        """The signals that the open incident's suspects cited when it was at its worst."""
        self._advisories: dict[str, Json] = {}
        self._opened = self._advised = 0
        self._alarms: list[Json] = []
        self._standing: dict[str, Json] = {}
        self._raised: Counter[str] = Counter()
        self._first: dict[str, Event] = {}
        self._judged_seconds = self._scored_runs = 0
        self._refusal: str | None = None
        self._snapshots = Snapshots(closer_look)

    def note(self, event: Event, monitor: Monitor) -> None:
        """Take an event, with the monitor as it was when that was decided."""
        match event["kind"], event.get("state"):
            case "trend", _:
                self._note_second(event, monitor)
            case "incident", _:
                self._note_incident(event, monitor)
            case "advisory", _:
                self._note_advisory(event)
            case "alarm", "raised":
                self._note_alarm(event, monitor)
            case "alarm", "cleared" if event["id"] in self._standing:
                self._standing.pop(event["id"])["cleared"] = event["t"]
            case "change", _:
                change = {key: event[key] for key in ("t", "onset", "message")}
                self._changes.add(event["t"], {**change, "count": 1})
            case "baseline", "refused":
                self._refusal = event["message"]
            case "signature", _:
                self._scored_runs += event.get("score") is not None

    def data(self, monitor: Monitor) -> Json:
        """The report's data. Call it once the replay has ended."""
        end, (times, rows) = closer_look(monitor), self._trends.series()
        last = self._snapshots.last_judged(monitor) or end
        for row, channel in enumerate(last["channels"]):
            channel["signature"] = end["channels"][row]["signature"]
            channel["waterfall"] = self._waterfall(row)
        self._note_figures(monitor)
        if (still := monitor.summary.get("incident")) and still["id"] in self._incidents:
            incident = self._incidents[still["id"]]
            incident["cited"] = self._spectra_of(_cited(still, monitor))
            if not monitor.not_judged():
                incident["look"] = _evidence(still, monitor)
        return {
            "machine": figures.describe(self._config),
            "end": snapshot(monitor),
            "judged_seconds": self._judged_seconds,
            "scored_runs": self._scored_runs,
            "refusal": self._refusal,
            "raised": self._raised,
            "first": self._first,
            "opened": self._opened,
            "incidents": list(self._incidents.values()),
            "advised": self._advised,
            "advisories": list(self._advisories.values()),
            "alarms": self._alarms,
            "changes": [change for change in self._changes.series()[1] if change],
            "states": _spans(self._states, STATES),
            "conditions": _spans(self._conditions, CONDITIONS),
            "history": history.columns(times, [row or {} for row in rows], self._trends.width),
            "look": last,
        }

    def _note_second(self, trend: Event, monitor: Monitor) -> None:
        middle, judged = max(trend["t"] - 0.5, 0), not monitor.not_judged()
        condition, learning = monitor.summary["condition"] or "unknown", monitor.learning
        if condition == "unknown" and not learning.complete and trend["state"] == "steady":
            condition = "unknown" if learning.held_by else "learning"
        elif condition == "ok" and monitor.summary.get("advisory"):
            condition = "advisory"
        self._trends.add(middle, history.row(trend) | _limits(monitor))
        self._states.add(middle, STATES.index(trend["state"]))
        self._conditions.add(middle, CONDITIONS.index(condition))
        ticks = list(monitor.front.recent)[-TICKS_PER_SECOND:]
        if frames := [tick.frame for tick in ticks if tick.frame is not None]:
            self._spectra.add(middle, figures.bands(np.mean(frames, axis=0)))
        self._judged_seconds += judged
        self._snapshots.note(monitor)
        self._note_figures(monitor)

    def _note_incident(self, event: Event, monitor: Monitor) -> None:
        self._opened += event["state"] == "opened"
        if event["state"] == "opened" and len(self._incidents) < LISTED_INCIDENTS:
            self._incidents[event["id"]] = {
                "story": [],
                "worst": event,
                "closed": None,
                "cited": [],
            }
        if not (incident := self._incidents.get(event["id"])):
            return
        if event["state"] == "closed":
            incident["closed"], incident["cited"] = event["t"], self._spectra_of(self._cited)
        elif "reason" in event:
            self._keep_if_worst(incident, event, monitor)
            incident["story"].append({key: event[key] for key in ("t", "reason", "message")})
            del incident["story"][1 : 1 - LISTED_UPDATES]
            incident["look"] = _evidence(event, monitor)

    def _note_advisory(self, event: Event) -> None:
        self._advised += event["state"] == "opened"
        if event["state"] == "opened" and len(self._advisories) < LISTED_INCIDENTS:
            self._advisories[event["id"]] = {"id": event["id"], "story": [], "closed": None}
        if advisory := self._advisories.get(event["id"]):
            advisory["story"].append({key: event[key] for key in ("t", "state", "message")})
            del advisory["story"][1 : 1 - LISTED_UPDATES]
            advisory["closed"] = event["t"] if event["state"] == "closed" else None

    def _note_figures(self, monitor: Monitor) -> None:
        """Keep an incident's figures from when it was largest, as it may have gone by the end."""
        now = monitor.summary.get("incident")
        if now and (incident := self._incidents.get(now["id"])):
            self._keep_if_worst(incident, now, monitor)

    def _keep_if_worst(self, incident: Json, now: Json, monitor: Monitor) -> None:
        if _gravity(now) >= _gravity(incident["worst"]):
            incident["worst"], self._cited = now, _cited(now, monitor)

    def _spectra_of(self, cited: list[Cited]) -> list[Json]:
        # The wall clock's time says nothing about a recording.
        return [cited_spectrum(one._replace(time=None), self._config) for one in cited]

    def _note_alarm(self, event: Event, monitor: Monitor) -> None:
        self._raised[event["severity"]] += 1
        self._first.setdefault(event["severity"], event)
        if len(self._alarms) == LISTED_ALARMS:
            return
        alarm = self._standing[event["id"]] = {**event, "cleared": None}
        standing = monitor.alarms.standing.get(event["id"])
        alarm["measures"] = [*standing.causes] if standing else []
        detailed = [earlier["id"] for earlier in self._alarms if "evidence" in earlier]
        if len(detailed) < DETAILED_ALARMS and event["id"] not in detailed:
            seen = look(monitor)
            # An alarm on no one channel is shown on the last, which is a measurement point.
            channels = seen.pop("channels")
            concerned = (c for c in channels for s in c["signals"] if s["name"] == event["channel"])
            alarm["evidence"] = {**seen, "channel": next(concerned, channels[-1])}
        self._alarms.append(alarm)

    def _waterfall(self, row: int) -> Json | None:
        times, spectra = self._spectra.series()
        if not times or spectra[0] is None:
            return None
        blank = np.full_like(spectra[0], np.nan)
        rows = [(blank if spectrum is None else spectrum)[row] for spectrum in spectra]
        return figures.waterfall(rows, times, self._config.sample_rate)


def _cited(incident: Json, monitor: Monitor) -> list[Cited]:
    held = monitor.diagnosis.cited
    return [held[one["fault"]] for one in incident["suspects"] if one["fault"] in held]


def _limits(monitor: Monitor) -> history.Row:
    """The learned levels and their limits that are in force, under `limits[channel][level]`."""
    worker = monitor.pool.workers.get(Levels.name)
    view = worker.view() if worker and monitor.context and monitor.context.tick.expected else None
    row: history.Row = {}
    for channel, each in view["channels"].items() if view else ():
        for kind in ("learned", "warning"):
            row |= {("limits", channel, level, kind): x for level, x in each.get(kind, {}).items()}
        row |= {("limits", channel, "rms", kind): each.get(kind) for kind in ("quieter", "danger")}
    return {path: value for path, value in row.items() if value is not None}


def _evidence(incident: Json, monitor: Monitor) -> Json:
    """The spectra of an incident's channel, and of those that its suspects cite."""
    names = {incident["channel"], *(suspect.get("channel") for suspect in incident["suspects"])}
    return closer_look(monitor, names)


def _gravity(incident: Json) -> tuple[bool, float]:
    return incident["severity"] == "danger", incident["change_db"] or 0


def _first_and_count(earlier: Json, later: Json) -> Json:
    return {**earlier, "count": earlier["count"] + later["count"]}


def _spans(buckets: Buckets[int], words: tuple[str, ...]) -> list[Json]:
    spans: list[Json] = []
    for middle, rank in zip(*buckets.series(), strict=True):
        if rank is None:
            continue
        if not spans or spans[-1]["word"] != words[rank]:
            spans.append({"word": words[rank], "from": middle - buckets.width / 2})
        spans[-1]["to"] = middle + buckets.width / 2
    return spans
