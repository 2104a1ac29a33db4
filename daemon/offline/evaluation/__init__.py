"""Scores the detectors on recordings that the user has labelled."""

from shaftwatch.daemon.offline.evaluation.result import evaluate
from shaftwatch.daemon.offline.evaluation.trial import load_trials

__all__ = ["evaluate", "load_trials"]
