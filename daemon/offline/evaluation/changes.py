"""Detected changes against labelled ones, and the martingale's K from them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from shaftwatch.config.errors import LearningError
from shaftwatch.daemon.offline.evaluation.scores import ratio, spread
from shaftwatch.daemon.offline.evaluation.trace import Play, Trace
from shaftwatch.daemon.offline.evaluation.trial import Trial
from shaftwatch.detectors.martingale.published import estimate_k

THRESHOLDS = (2, 5, 10, 20, 50, *(10.0**power for power in (2, 3, 4, 6, 8, 12, 16, 24, 32)))
"""The λ tried for equation 12. Each costs a replay, and the evidence grows with log λ."""


def pair(labelled: Sequence[float], detected: Sequence[float], within: float) -> dict[int, int]:
    """For each labelled change's index, that of its detection. Both are sorted, in seconds."""
    pairs, at = {}, 0
    for index, change in enumerate(labelled):
        while at < len(detected) and detected[at] < change - within:
            at += 1
        if at < len(detected) and detected[at] <= change + within:
            pairs[index] = at
            at += 1
    return pairs


def change_scores(traces: Sequence[Trace]) -> dict[str, Any] | None:
    """The scores of the detected changes, or None if no recording has its changes labelled."""
    scored = [trace for trace in traces if trace.trial.truth.changes is not None]
    if not scored:
        return None
    delays: list[float] = []
    missed = false = not_judged = 0
    for trace in scored:
        truth = trace.trial.truth
        labelled = truth.changes or []
        pairs = pair(labelled, trace.changes, truth.tolerance)
        for index, change in enumerate(labelled):
            if any(span.start <= change < span.end for span in truth.ignored):
                continue
            if not _listening(trace, change):
                not_judged += 1
            elif index in pairs:
                delays.append(round(trace.changes[pairs[index]] - change, 4))
            else:
                missed += 1
        unpaired = np.delete(trace.changes, list(pairs.values()))
        false += sum(truth.at(t) != "ignored" for t in unpaired)
    found = len(delays)
    return {
        "found": found,
        "missed": missed,
        "false": false,
        "not_judged": not_judged,
        "precision": ratio(found, found + false),
        "recall": ratio(found, found + missed),
        "f1": ratio(2 * found, 2 * found + false + missed),
        "delay": spread(delays),
    }


def k_estimate(trials: Sequence[Trial], play: Play) -> dict[str, float] | None:
    """Estimate K by equation 12 of Wang et al. None if no threshold finds only true changes."""
    labelled = [trial for trial in trials if trial.truth.changes is not None]
    passed: list[dict[str, float]] = []

    def precision(threshold: float) -> float:
        score = change_scores([Trace(_published(trial, threshold), play) for trial in labelled])
        if not score or score["false"]:
            return 0.0
        passed.append({"threshold": threshold, "recall": score["recall"]})
        return 1.0

    try:
        k = estimate_k(precision, THRESHOLDS)  # The detector standardises, so σ is 1.
    except LearningError:
        return None
    return {"k": k, **passed[-1]} if passed[-1]["recall"] else None


def _listening(trace: Trace, t: float) -> bool:
    second = int(np.searchsorted(trace.edges[1:-1], t, side="right"))
    return bool(trace.listening) and trace.listening[second]


def _published(trial: Trial, threshold: float) -> Trial:
    """The trial with the published martingale alone, at a fixed threshold."""
    config = trial.signal.config
    settings = {name: one.model_copy(update={"enabled": False}) for name, one in config.detectors}
    settings["martingale"] = config.detectors.martingale.model_copy(
        update={"enabled": True, "form": "published", "threshold": threshold}
    )
    config = config.model_copy(update={"detectors": config.detectors.model_copy(update=settings)})
    return replace(trial, signal=replace(trial.signal, config=config))
