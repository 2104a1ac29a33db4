"""Scores the detectors on recordings that the user has labelled.

The `labels` give each `trial` its `truth`. Replaying it leaves a `trace`, from which `scores` and
`changes` are worked out, and gathered in the `result`.
"""

from shaftwatch.daemon.offline.evaluation.result import evaluate
from shaftwatch.daemon.offline.evaluation.trial import load_trials

__all__ = ["evaluate", "load_trials"]
