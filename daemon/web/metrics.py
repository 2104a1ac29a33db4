"""`/metrics` for Prometheus, and the answer of `/healthz`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector

from shaftwatch.daemon.events import Event
from shaftwatch.daemon.web.view import DaemonView
from shaftwatch.detectors.findings import Severity
from shaftwatch.detectors.tick import State

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
CONDITIONS = ("ok", "warning", "danger", "unknown")
LEVELS = {
    "rms": ("acceleration_rms", "RMS acceleration, in g if the channel has a scale."),
    "peak": ("acceleration_peak", "Peak acceleration, in g if the channel has a scale."),
    "velocity": ("velocity_rms_mm_per_second", "RMS velocity over the velocity band."),
    "crest": ("crest_factor", "Peak over RMS acceleration."),
    "kurtosis": ("kurtosis", "Kurtosis of the acceleration; 3 for Gaussian noise."),
}

Samples = Iterable[tuple[dict[str, str], float | None]]


def trouble(daemon: DaemonView) -> str | None:
    """What keeps the daemon from monitoring. The machine's own condition does not count."""
    return daemon.monitor_view.outage if daemon.alive() else "the pipeline has stalled"


def exposition(daemon: DaemonView, latest: Mapping[str, Event]) -> bytes:
    monitor = daemon.monitor_view
    unread = max(daemon.ring.head / monitor.config.sample_rate - monitor.t, 0)
    healthy = not trouble(daemon)
    levels = latest["trend"]["channels"] if healthy and "trend" in latest else {}
    registry = CollectorRegistry()
    registry.register(_Metrics(monitor.status(), levels, healthy, unread))
    return generate_latest(registry)


class _Metrics(Collector):
    """The Prometheus metrics of one status. Figures that are not being measured are left out."""

    def __init__(
        self, status: dict[str, Any], levels: dict[str, Any], healthy: bool, unread: float
    ) -> None:
        self._status, self._levels, self._healthy, self._unread = status, levels, healthy, unread

    def collect(self) -> Iterator[Metric]:
        yield from self._of_the_machine()
        yield from self._of_the_incident()
        yield from self._of_the_changes()
        yield from self._of_the_monitor()
        for level, (name, meaning) in LEVELS.items():
            samples = (({"channel": c}, values[level]) for c, values in self._levels.items())
            yield self._family(name, meaning, samples)

    def _of_the_machine(self) -> Iterator[Metric]:
        status, alarms = self._status, self._status["alarms"]
        yield self._family(
            "condition",
            "1 for the machine's condition.",
            (({"condition": c}, c == (status["condition"] or "unknown")) for c in CONDITIONS),
        )
        yield self._family(
            "state",
            "1 for the operating state.",
            (({"state": s.value}, self._healthy and s.value == status["state"]) for s in State),
        )
        speed = status["speed_rpm"] if self._healthy else None
        yield self._family("speed_rpm", "The shaft's speed.", [({}, speed)])
        audible = [alarm["severity"] for alarm in alarms if not alarm["shelved_until"]]
        yield self._family(
            "active_alarms",
            "Alarms that stand and are not shelved.",
            (({"severity": s.value}, audible.count(s.value)) for s in Severity),
        )
        shelved = [alarm["severity"] for alarm in alarms if alarm["shelved_until"]]
        yield self._family(
            "shelved_alarms",
            "Alarms that stand, and that a shelf keeps out of the condition.",
            (({"severity": s.value}, shelved.count(s.value)) for s in Severity),
        )
        yield self._family("alarm", "1 for each alarm that stands.", ((_of(a), 1) for a in alarms))

    def _of_the_incident(self) -> Iterator[Metric]:
        incident, verdict = self._status["incident"] or {}, self._status["verdict"] or {}
        now = (incident.get("severity"), _state(incident)) if incident else None
        yield self._family(
            "incident",
            "1 for the open incident's severity and state.",
            (
                ({"severity": severity, "state": state}, (severity, state) == now)
                for severity in ("warning", "danger")
                for state in ("raised", "acknowledged", "shelved")
            ),
        )
        size = None if self._status["not_judged"] else incident.get("change_db")
        yield self._family("incident_change_db", "The open incident's size.", [({}, size)])
        growth = incident.get("growth") if size is not None else None
        rate = growth and (0 if growth["trend"] == "level" else growth["db"] / growth["seconds"])
        yield self._family(
            "incident_growth_db_per_second", "Its growth in running time.", [({}, rate)]
        )
        for name, whose in (("incident", incident), ("baseline", verdict)):
            samples = (({"fault": suspect["fault"]}, 1) for suspect in whose.get("suspects", ()))
            yield self._family(f"{name}_suspect", f"1 for each suspect of the {name}.", samples)

    def _of_the_changes(self) -> Iterator[Metric]:
        advisory = self._status.get("advisory")
        size = advisory["change_db"] if advisory and not self._status["not_judged"] else None
        yield self._family("advisory", "1 while an advisory is open.", [({}, bool(advisory))])
        yield self._family("advisory_change_db", "The open advisory's size.", [({}, size)])
        channels = self._status.get("indicators", {}) if self._healthy else {}
        indicators = [
            ({"channel": channel, "indicator": name, "unit": one["unit"]}, one)
            for channel, named in channels.items()
            for name, one in named.items()
        ]
        for name, part, meaning in (
            ("indicator", "value", "An indicator's value, in its unit."),
            ("indicator_expected", "expected", "Its healthy value at this speed and load."),
        ):
            yield self._family(name, meaning, ((labels, one[part]) for labels, one in indicators))

    def _of_the_monitor(self) -> Iterator[Metric]:
        status, gaps = self._status, self._status["gaps"]
        detectors = [({"detector": name}, each) for name, each in status["detectors"].items()]
        judged = not status["not_judged"]
        yield self._family("healthy", "1 while /healthz answers 200.", [({}, self._healthy)])
        yield self._family("judged", "1 while held against a whole baseline.", [({}, judged)])
        yield self._family("learning_ratio", "Progress of learning.", [({}, status["learning"])])
        yield self._family(
            "margin_ratio",
            "A detector's evidence over its threshold.",
            ((labels, each["margin"]) for labels, each in detectors),
        )
        yield self._family(
            "lag_seconds",
            "Signal that has arrived, and that a detector has yet to judge.",
            ((labels, round(self._unread + each["lag"], 3)) for labels, each in detectors),
        )
        yield self._family("signal_seconds_total", "Signal since the start.", [({}, status["t"])])
        yield self._family("gaps_total", "Gaps in the signal.", [({}, gaps["count"])])
        yield self._family("gap_seconds_total", "Signal lost in gaps.", [({}, gaps["seconds"])])

    def _family(self, name: str, meaning: str, samples: Samples) -> Metric:
        name = f"shaftwatch_{name}"
        kind = "counter" if name.endswith("_total") else "gauge"
        family = Metric(name.removesuffix("_total"), meaning, kind)
        for labels, value in samples:
            if value is not None:
                family.add_sample(name, {"machine": self._status["machine"], **labels}, value)
        return family


def _of(alarm: dict[str, Any]) -> dict[str, str]:
    labels = {key: alarm[key] for key in ("detector", "channel", "severity")}
    return {**labels, "state": _state(alarm)}


def _state(standing: dict[str, Any]) -> str:
    if standing["shelved_until"]:
        return "shelved"
    return "acknowledged" if standing["acknowledged"] else "raised"
