"""The scores of one detector, or of the whole machine if the detector is None."""

from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np

from shaftwatch.daemon.offline.evaluation.trace import Raised, Trace
from shaftwatch.daemon.offline.evaluation.truth import Span
from shaftwatch.detectors.roc import auc, roc
from shaftwatch.detectors.tick import Floats

ROC_POINTS = 200
"""The most points in a curve: enough to draw it to within 2 % of an axis."""


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def spread(delays: Sequence[float]) -> dict[str, float] | None:
    return {"median": round(median(delays), 4), "longest": max(delays)} if delays else None


def scores(traces: Sequence[Trace], detector: str | None) -> dict[str, Any]:
    healthy, faulty = map(np.concatenate, zip(*(_sorted(t, detector) for t in traces), strict=True))
    delays = [delay(t, fault, detector) for t in traces for fault in t.trial.truth.faults]
    caught = [seconds for seconds in delays if seconds is not None]
    false = sum(len(false_alarms(trace, detector)) for trace in traces)
    return {
        "healthy_seconds": len(healthy),
        "faulty_seconds": len(faulty),
        "sensitivity": ratio(int(np.sum(faulty >= 1)), len(faulty)),
        "specificity": ratio(int(np.sum(healthy < 1)), len(healthy)),
        "faults": len(delays),
        "caught": len(caught),
        "delay": spread(caught),
        "false_alarms": false,
        "false_alarms_per_hour": ratio(3600 * false, len(healthy)),
        **ranking(healthy, faulty),
    }


def ranking(healthy: Floats, faulty: Floats) -> dict[str, Any]:
    """The AUC of all these margins, and their ROC curve thinned evenly along its length."""
    if not (len(healthy) and len(faulty)):
        return {"auc": None, "roc": None}
    margins = np.concatenate([healthy, faulty])
    labels = np.arange(len(margins)) >= len(healthy)
    false, true, thresholds = roc(margins, labels)
    # Both ends of a long step are kept, so that a corner is not cut.
    after = np.searchsorted(false + true, np.linspace(0, 2, ROC_POINTS // 2))
    kept = np.unique([after, np.maximum(after - 1, 0)])
    curve = {
        "false_positive_rate": false[kept].tolist(),
        "true_positive_rate": true[kept].tolist(),
        "margin": [None, *thresholds[kept[1:]].tolist()],
    }
    return {"auc": auc(margins, labels), "roc": curve}


def delay(trace: Trace, fault: Span, detector: str | None) -> float | None:
    """Seconds to the fault's first alarm, or None if it was missed.

    An alarm that already stands counts only if it arose in ignored time, where the fault may have
    begun. One that was false, or of an earlier fault, says nothing about this one.
    """
    for alarm in _alarms(trace, detector):
        if fault.holds(alarm.t):
            return round(alarm.t - fault.start, 4)
        # Negative times are the healthy `after` recording, even where that is ignored.
        unsure = alarm.t > 0 and trace.trial.truth.at(alarm.t) == "ignored"
        if unsure and alarm.stands_at(fault.start):
            return 0.0
    return None


def false_alarms(trace: Trace, detector: str | None) -> list[Raised]:
    """The alarms raised in healthy time, judged or not. Overlapping ones count once."""
    first: list[Raised] = []
    standing: list[Raised] = []
    for alarm in _alarms(trace, detector):
        if trace.trial.truth.at(alarm.t) == "healthy":
            standing = [other for other in standing if other.stands_at(alarm.t)]
            if not standing:
                first.append(alarm)
            standing.append(alarm)
    return first


def _alarms(trace: Trace, detector: str | None) -> list[Raised]:
    return [alarm for alarm in trace.alarms if detector in (alarm.detector, None)]


def _sorted(trace: Trace, detector: str | None) -> tuple[Floats, Floats]:
    """The margins of the judged seconds: the healthy ones, and the faulty ones."""
    margins, edges = trace.margins(detector), trace.edges
    healthy, faulty = trace.trial.truth.sort(edges[:-1], edges[1:])
    judged = ~np.isnan(margins)
    return margins[judged & healthy], margins[judged & faulty]
