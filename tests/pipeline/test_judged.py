"""`ok` means that a detector really judged a good channel."""

from contextlib import suppress
from functools import cache

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.offline.replay import Replay
from shaftwatch.daemon.pipeline.commands import Commands
from shaftwatch.daemon.pipeline.learning.knowledge import Knowledge
from shaftwatch.daemon.pipeline.snapshot import snapshot
from support.pipeline import RATE, config, plain, select

STEADY = ("martingale", "extremes", "spectrum", "wavelet", "levels")
SIGNALS = {
    "healthy": (1, 1),
    "loud": (3, 3),
    "one flat": (0, 1),
    "flat": (0, 0),
    "nan": (np.nan,) * 2,
}
RELOADS = {"all off": STEADY, "one on": STEADY[:-1], "all on": ()}
COMMANDS = ("shelve", "acknowledge", "accept")
SAMPLES = plain(40)[:2]


def learned(seconds, learn, baselines=()):
    events = []
    run = Replay(config(learn), events.append)
    with run.monitor.guard:
        run.monitor.adopt(Knowledge(baselines))
    run.feed(SAMPLES[:, : seconds * RATE])
    return run, events


@cache
def baselines():
    return learned(9, 5)[0].monitor.learning.library.baselines


@settings(max_examples=15)
@given(st.lists(st.sampled_from([*SIGNALS, *RELOADS, *COMMANDS]), min_size=2, max_size=7))
@example(["flat", "shelve", "healthy"])
@example(["loud", "all off", "healthy", "all on"])
def test_ok_needs_a_detector_and_a_good_channel(steps):
    run, _ = learned(3, 5, baselines())
    commands, gains, disabled = Commands(run.monitor), SIGNALS["healthy"], ()
    assert snapshot(run.monitor)["condition"] == "ok"

    def check():
        status = snapshot(run.monitor)
        if disabled == STEADY or not np.nansum(gains):
            assert status["condition"] != "ok"
            assert status["not_judged"]

    for number, step in enumerate(steps, 1):
        if step in RELOADS:
            disabled = RELOADS[step]
            run.monitor.reconfigure(
                config(5, detectors={name: {"enabled": False} for name in disabled})
            )
        with suppress(RefusedError):
            if step == "shelve":
                commands.shelve(None, 3600, "kim", "")
            elif step == "acknowledge":
                commands.acknowledge(None, "kim", "")
            elif step == "accept":
                commands.accept("kim")
        check()
        gains = SIGNALS.get(step, gains)
        run.feed(SAMPLES[:, 3 * number * RATE : 3 * (number + 1) * RATE] * np.c_[list(gains)])
        check()


def test_a_period_that_is_shortened_to_less_than_it_has_had_comes_to_an_end():
    unfinished = learned(30, 600)[0].monitor.learning.library.baselines
    run, events = learned(8, 10, unfinished)
    assert select(events, "baseline", state="learned")
    assert snapshot(run.monitor)["condition"] == "ok"


def test_so_does_one_that_a_reload_shortens():
    run, events = learned(24, 600)
    run.monitor.reconfigure(config(10))
    run.feed(SAMPLES[:, 24 * RATE : 28 * RATE])
    assert select(events, "baseline", state="learned")
