"""What each recording of an evaluation taught the detectors, for its report."""

from shaftwatch.daemon.events import Event
from shaftwatch.daemon.offline.evaluation.trial import Trial
from shaftwatch.daemon.offline.report.lookout import Lookout
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.web import figures
from shaftwatch.daemon.web.figures import Json

SHOWN_RECORDINGS = 8


class Lessons:
    def __init__(self) -> None:
        self.shown: list[Json] = []
        """The baseline last in use, for the first few recordings that had one."""
        self._lookout = Lookout()

    def note(self, trial: Trial, event: Event, monitor: Monitor) -> None:
        """Take the events of one trial after another."""
        if len(self.shown) == SHOWN_RECORDINGS:
            return
        if event["kind"] == "trend":
            self._lookout.note(monitor)
        elif event["kind"] == "end":
            if look := self._lookout.last_judged(monitor):
                machine = figures.describe(monitor.config)
                look["t"] -= trial.lead
                self.shown.append({"name": trial.name, "machine": machine, "look": look})
            self._lookout = Lookout()
