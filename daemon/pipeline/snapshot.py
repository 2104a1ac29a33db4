"""What a monitor sees at present, as JSON: for `status`, the page, the metrics and the report."""

from typing import Any

from shaftwatch.daemon.events import timestamp
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.pipeline.workers import Worker
from shaftwatch.detectors.base import SteadyDetector


def snapshot(monitor: Monitor) -> dict[str, Any]:
    with monitor.guard:
        config, learning, moment = monitor.config, monitor.learning, monitor.moment
        rpm = moment.operating.speed_rpm if moment else None
        speed = learning.current
        grades = [grade.value for grade in moment.tick.quality] if moment else []
        return {
            "machine": config.machine,
            "t": round(monitor.t, 3),
            "incident": None,
            **monitor.summary,
            "alarms": _alarms(monitor),
            "verdict": monitor.diagnosis.verdict,
            "not_judged": monitor.not_judged(),
            "state": moment.operating.state.value if moment else None,
            "speed_rpm": rpm and round(rpm, 1),
            "learning": round(learning.progress(speed), 3)
            if speed and not speed.complete
            else None,
            "baselines": [
                {
                    "speed_rpm": known.regime.rpm and round(known.regime.rpm, 1),
                    "seconds": known.seconds,
                    "complete": known.complete,
                    "in_use": known is speed,
                }
                for known in learning.speeds.values()
                if known.baseline
            ],
            "channels": dict(zip((c.name for c in config.vibration), grades, strict=False)),
            "detectors": {
                name: _detector(monitor, worker)
                for name, worker in monitor.crew.workers.items()
                if name in monitor.crew.judges
            },
            "shelves": [
                {"id": key, "until": timestamp(s.until), "by": s.by, "comment": s.comment}
                for key, s in monitor.alarms.shelves.items()
            ],
            "gaps": {"count": monitor.gaps, "seconds": monitor.lost / config.sample_rate},
        }


def views(monitor: Monitor) -> dict[str, dict[str, Any]]:
    """Each detector's plots. It waits for detectors, so do not hold the guard when live."""
    workers = list(monitor.crew.workers.values())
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
    if not isinstance(worker.detector, SteadyDetector):
        return monitor.outage or "it judges each run-up and coast-down as it ends"
    if reason := monitor.not_judged():
        return reason
    speed = monitor.learning.current
    if speed and speed.baseline and worker.name not in speed.models:
        fit = speed.baseline.fits.get(worker.name)
        return fit.refusal if fit and fit.refusal else "its model is being fitted"
    if any(monitor.front.faults.values()):
        return "a channel that it needs is at fault"
    return "it is gathering its first evidence"
