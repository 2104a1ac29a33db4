"""The baseline that was learned from each recording of an evaluation, for its report."""

from shaftwatch.daemon.events import Event
from shaftwatch.daemon.offline.evaluation.trial import Trial
from shaftwatch.daemon.offline.report.snapshots import Snapshots
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.web import figures
from shaftwatch.daemon.web.figures import Json

SHOWN_RECORDINGS = 8


class BaselineViews:
    def __init__(self) -> None:
        self.shown: list[Json] = []
        """The baseline last in use, for the first few recordings that had one."""
        self._snapshots = Snapshots()

    def note(self, trial: Trial, event: Event, monitor: Monitor) -> None:
        """Take the events of one trial after another."""
        if len(self.shown) == SHOWN_RECORDINGS:
            return
        if event["kind"] == "trend":
            self._snapshots.note(monitor)
        elif event["kind"] == "end":
            if look := self._snapshots.last_judged(monitor):
                machine = figures.describe(monitor.config)
                look["t"] -= trial.lead
                self.shown.append({"name": trial.name, "machine": machine, "look": look})
            self._snapshots = Snapshots()
