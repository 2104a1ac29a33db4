"""What a monitor sees at present, as JSON: for `status`, the page, the metrics and the report."""

from dataclasses import asdict
from typing import Any

from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.pipeline.workers.worker import Worker
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.signature import Signature

LISTED_VERSIONS = 50


def snapshot(monitor: Monitor) -> dict[str, Any]:
    with monitor.guard:
        config, learning = monitor.config, monitor.learning
        # In an outage, what the last samples showed is no longer known to be so.
        context = None if monitor.outage else monitor.context
        rpm = context.tick.speed_rpm if context else None
        expected = monitor.context.tick.expected if monitor.context else None
        in_use = set(expected.segments if expected else ())
        grades = [grade.value for grade in context.tick.quality] if context else []
        return {
            "machine": config.machine,
            "t": round(monitor.t, 3),
            "incident": None,
            "advisory": None,
            "indicators": {} if monitor.outage else monitor.decider.latest.indicators,
            **monitor.summary,
            "alarms": _alarms(monitor),
            "verdict": monitor.diagnosis.verdict,
            "not_judged": monitor.not_judged(),
            "state": context.tick.state.value if context else None,
            "speed_rpm": rpm and round(rpm, 1),
            "learning": round(learning.progress, 3)
            if learning.periods and not learning.complete
            else None,
            "baselines": [
                {
                    "speed_rpm": learning.library.rpm(period),
                    "seconds": period.seconds,
                    "complete": period.complete,
                    "in_use": not in_use.isdisjoint(period.segments),
                }
                for period in learning.periods
                if period.stretches
            ],
            "versions": [asdict(version) for version in monitor.store.versions[-LISTED_VERSIONS:]],
            "channels": dict(zip((c.name for c in config.vibration), grades, strict=False)),
            "detectors": {
                name: _detector(monitor, worker)
                for name, worker in monitor.pool.workers.items()
                if name in monitor.pool.judges
            },
            "shelves": monitor.alarms.shelves.describe(),
            "gaps": {"count": monitor.gaps, "seconds": monitor.lost / config.sample_rate},
        }


def views(monitor: Monitor) -> dict[str, dict[str, Any]]:
    """Each detector's plots. It waits for detectors, so do not hold the guard when live."""
    workers = list(monitor.pool.workers.values())
    return {worker.name: view for worker in workers if (view := worker.view()) is not None}


def _alarms(monitor: Monitor) -> list[dict[str, Any]]:
    """Worst first, and each with its present figures as `now`."""
    described = {alarm["id"]: alarm for alarm in monitor.alarms.describe()}
    ranked = sorted(monitor.alarms.standing.values(), key=lambda alarm: alarm.rank)
    return [
        {**described[alarm.id], "now": alarm.present, "measures": [*alarm.causes]}
        for alarm in ranked
    ]


def _detector(monitor: Monitor, worker: Worker) -> dict[str, Any]:
    rate = monitor.config.sample_rate
    margin = None if monitor.outage else monitor.margins.at(monitor.t).get(worker.name)
    return {
        "margin": margin,
        "not_judging": None if margin is not None else _why_not(monitor, worker),
        "lag": round(max(monitor.t - worker.position / rate, 0), 3) if worker.position else 0.0,
        "lost_seconds": worker.lost / rate,
    }


def _why_not(monitor: Monitor, worker: Worker) -> str:
    if failure := worker.failure():
        return f"it {failure}"
    if isinstance(worker.detector, Signature):
        return monitor.outage or "it judges each run-up and coast-down as it ends"
    if reason := monitor.not_judged():
        return reason
    if isinstance(worker.detector, SteadyDetector) and not monitor.learning.models.by_detector.get(
        worker.name
    ):
        fit = monitor.learning.models.fits.get(worker.name)
        return fit.refusal if fit and fit.refusal else "its model is being fitted"
    if any(monitor.front.faults.values()):
        return "a channel that it needs is at fault"
    return "it is gathering its first evidence"
