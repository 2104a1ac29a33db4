"""Tiny baselines, and their store in a state folder."""

import numpy as np

from shaftwatch.daemon.pipeline.learning.knowledge import Baseline
from shaftwatch.daemon.storage.baselines import Baselines
from shaftwatch.detectors.model import Healthy, Motion
from support.pipeline import RATE, config

RUNS = {"rising": np.ones(20, bool), "real": np.arange(60.0).reshape(20, 3)}
MOTIONS = (Motion.uniform(30, 4, 1 / 8), Motion(*np.arange(12.0).reshape(3, 4), keyed=True))


def baseline(rpm=1900.0, key=1, complete=True):
    stretches = tuple(np.random.default_rng(key).normal(size=(2, 2, 64)).astype(np.float32))
    return Baseline(key, rpm, True, 20.0, Healthy(RATE, stretches, not complete, MOTIONS))


class Opened(Baselines):
    """The store as after a start, with all that it has told."""

    def __init__(self, folder, **settings):
        self.troubles, self.notices = [], []
        super().__init__(
            config(state_dir=folder, **settings), self.troubles.append, self.notices.append
        )
        self.knowledge = self.load()
        self.writes.flush()


def speeds(knowledge):
    return [known.rpm for known in knowledge.baselines]
