"""Makes a monitor's events, and holds them until they are published together."""

from collections.abc import Callable

from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.deciding.margins import Margins
from shaftwatch.daemon.pipeline.deciding.onset import LatestOnset
from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.detectors.findings import Change, Onset, Report


class Reporter:
    """`now` gives the seconds of signal that have been reached, and `indicators` the latest."""

    def __init__(
        self, rate: float, now: Callable[[], float], indicators: Callable[[], object]
    ) -> None:
        self.events: list[Event] = []
        self.margins, self.onset = Margins(), LatestOnset()
        self._rate, self._now, self._indicators = rate, now, indicators
        self.decided_at: float | None = None
        """Set while a worker's findings are weighed, as it may lag behind the front stage."""

    @property
    def t(self) -> float:
        return self.decided_at or self._now()

    def emit(self, event: Event) -> None:
        self.events.append({"kind": event["kind"], "t": round(self.t, 4), **event})

    def take_events(self) -> list[Event]:
        events, self.events = self.events, []
        return events

    def pass_on(self, finding: Change | Onset | Report, context: TickContext) -> None:
        state = context.tick.state.value
        match finding:
            case Onset(position):
                self.onset.persists(round(position / self._rate, 4), context.t)
            case Change(onset, value, limit, message):
                began = round(onset / self._rate, 4)
                self.onset.changed(began, context.t)
                fields = {"value": float(value), "limit": float(limit), "message": message}
                self.emit({"kind": "change", "onset": began, "state": state, **fields})
            case Report("trend", levels):
                rpm, margins = context.tick.speed_rpm, self.margins.close_second(context.t)
                facts = {"state": state, "speed_rpm": rpm and round(rpm, 1), "margins": margins}
                self.emit({"kind": "trend", **facts, **levels, "indicators": self._indicators()})
            case Report(kind, results):
                self.emit({"kind": kind, **results})
