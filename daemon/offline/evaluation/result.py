"""All the figures as one JSON object. docs/reference/evaluating.md describes its keys."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.daemon.events import SCHEMA
from shaftwatch.daemon.offline.evaluation.changes import change_scores, k_estimate
from shaftwatch.daemon.offline.evaluation.scores import delay, false_alarms, scores
from shaftwatch.daemon.offline.evaluation.trace import Observer, Play, Trace
from shaftwatch.daemon.offline.evaluation.trial import Trial
from shaftwatch.daemon.offline.playback import Playback
from shaftwatch.daemon.pipeline.workers.registry import detectors, is_enabled

MOST_LISTED = 20
"""The most false alarms and notes listed for a recording, which bounds the result's size."""


def evaluate(
    trials: Sequence[Trial],
    play: Play = Playback.blocks,
    with_k: bool = False,
    observer: Observer | None = None,
) -> dict[str, Any]:
    """Replay each trial from a clean state, and pool the outcomes."""
    if with_k and not any(trial.truth.changes for trial in trials):
        raise ShaftwatchError("K is estimated from labelled changes; list some under `changes`")
    traces = [Trace(trial, play, observer) for trial in trials]
    config = trials[0].signal.config
    names = [kind.name for kind in detectors(config) if is_enabled(config, kind.name)]
    names += [alarm.detector for trace in traces for alarm in trace.alarms]
    return {
        "schema": SCHEMA,
        "kind": "evaluation",
        "overall": scores(traces, None),
        "detectors": {name: scores(traces, name) for name in dict.fromkeys(names)},
        "changes": change_scores(traces) if "martingale" in names else None,
        **({"k_estimate": k_estimate(trials, play)} if with_k else {}),
        "recordings": [_recording(trace) for trace in traces],
    }


def _recording(trace: Trace) -> dict[str, Any]:
    trial = trace.trial
    return {
        "name": trial.name,
        "seconds": trial.seconds,
        "after_seconds": trial.lead,
        "learn": trial.signal.config.learning.seconds,
        "learned_at": trace.learned_at,
        "time": _time(trace),
        "faults": [
            {**fault._asdict(), "delay": delay(trace, fault, None)} for fault in trial.truth.faults
        ],
        "false_alarms": [asdict(alarm) for alarm in false_alarms(trace, None)[:MOST_LISTED]],
        "notes": trace.notes[:MOST_LISTED],
    }


def _time(trace: Trace) -> dict[str, Any]:
    """How many seconds were judged, and why the others were not."""
    healthy, faulty = trace.trial.truth.sort(trace.edges[:-1], trace.edges[1:])
    time: dict[str, Any] = {"ignored": int((~healthy & ~faulty).sum())}
    for label, chosen in (("healthy", healthy), ("faulty", faulty)):
        seconds = zip(trace.not_judged, chosen, strict=True)
        time[label] = dict(Counter(reason or "judged" for reason, counts in seconds if counts))
    return time
