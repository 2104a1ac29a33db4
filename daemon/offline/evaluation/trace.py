"""What the pipeline made of one trial: its margins second by second, its alarms and its changes."""

import math
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from shaftwatch.acquisition.source import Samples
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.offline.evaluation.trial import Trial
from shaftwatch.daemon.offline.playback import Playback
from shaftwatch.daemon.offline.replay import Replay
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.pipeline.workers.registry import steady_detectors
from shaftwatch.detectors.findings import Severity
from shaftwatch.detectors.martingale import Martingale
from shaftwatch.detectors.tick import Floats, State

Play = Callable[[Playback], Iterable[Samples]]
"""Gives a signal's blocks, perhaps with a progress bar."""
Observer = Callable[[Trial, Event, Monitor], None]
"""Sees each event, with the monitor as it was then."""


@dataclass
class Raised:
    detector: str
    channel: str
    severity: str
    message: str
    t: float
    cleared: float | None = None

    def stands_at(self, t: float) -> bool:
        return self.t <= t and (self.cleared is None or t < self.cleared)


class Trace:
    """Replays the trial. All times are those of its labels."""

    def __init__(self, trial: Trial, play: Play, observer: Observer | None = None) -> None:
        self.trial = trial
        self.alarms: list[Raised] = []
        """The `warning` and `danger` alarms."""
        self.changes: list[float] = []
        self.notes = list(trial.notes)
        self.learned_at: float | None = None
        self.not_judged: list[str | None] = []
        """For each second, why some of it was not judged, or None if all of it was."""
        self.listening: list[bool] = []
        """For each second, whether the martingale had a model as it began."""

        config = trial.signal.config
        self._edges = array("d", [-trial.lead])
        self._margins = {kind.name: array("d") for kind in steady_detectors(config)}
        self._standing: dict[str, Raised] = {}
        self._reason: str | None = "transient"
        self._has_model = False
        self._observer = observer
        # Nobody is there to acknowledge, and a latched alarm would hide all those after it.
        alarms = config.alarms.model_copy(update={"latch_danger": False})
        config = config.model_copy(update={"alarms": alarms})
        self._replay = Replay(config, self._take, trial.signal.recording.marks_gaps)
        self._replay.run(play(trial.signal))
        del self._replay  # Its baselines are large, and there may be many trials.

    @property
    def edges(self) -> Floats:
        """Where the seconds begin and end: one more than there are seconds."""
        return np.asarray(self._edges)

    def margins(self, detector: str | None) -> Floats:
        """Each second's margin, NaN if unjudged: of one detector, or with None the highest."""
        rows = [row for name, row in self._margins.items() if detector in (name, None)]
        highest: Floats = np.fmax.reduce(np.vstack([np.full(len(self.not_judged), np.nan), *rows]))
        return highest

    def _take(self, event: Event) -> None:
        if self._observer:
            self._observer(self.trial, event, self._replay.monitor)
        t = round(event["t"] - self.trial.lead, 4)
        reason = self._why_not_judged()
        self._reason = self._reason or reason
        match event:
            case {"kind": "trend", "margins": margins}:
                self._close_second(t, margins)
                self._reason = reason
            case {"kind": "change"}:
                self.changes.append(t)
            case {"kind": "alarm", "state": "raised", "severity": Severity.FAULT}:
                self.notes.append(f"At {t:g} s: {event['message']}")
            case {"kind": "alarm", "state": "raised"}:
                who = event["detector"], event["channel"], event["severity"]
                self.alarms.append(Raised(*who, event["message"], t))
                self._standing[event["id"]] = self.alarms[-1]
            case {"kind": "alarm", "state": "cleared"} if event["id"] in self._standing:
                self._standing.pop(event["id"]).cleared = t
            case {"kind": "baseline", "state": "refused"}:
                self.notes.append(event["message"])
            case {"kind": "baseline", "state": "learned"} if "detector" not in event:
                self._note_baseline(t)

    def _close_second(self, t: float, margins: dict[str, float]) -> None:
        reason = self._reason or (None if margins.keys() & self._margins.keys() else "blind")
        self._edges.append(t)
        self.not_judged.append(reason)
        for name, row in self._margins.items():
            row.append(math.nan if reason else margins.get(name, math.nan))
        self.listening.append(self._has_model)
        self._has_model = bool(
            self._replay.monitor.learning.models.by_detector.get(Martingale.name)
        )

    def _why_not_judged(self) -> str | None:
        monitor = self._replay.monitor
        if not monitor.not_judged():
            return None
        state = monitor.context.tick.state if monitor.context else State.TRANSIENT
        return "learning" if state is State.STEADY else state.value

    def _note_baseline(self, t: float) -> None:
        if self.learned_at is None:
            self.learned_at = t
        began = t - self.trial.signal.config.learning.seconds
        if any(fault.start < t and began < fault.end for fault in self.trial.truth.faults):
            self.notes.append(
                f"The baseline that was complete at {t:g} s was learned from time that is "
                "labelled faulty. Give a shorter --learn, or healthy running under `after`."
            )
