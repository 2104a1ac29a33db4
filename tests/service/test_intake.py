"""Between the ring and the monitor: pauses, and captures while the monitor lags."""

import time

import numpy as np
import pytest

from shaftwatch.daemon.service.faults import Faults
from shaftwatch.daemon.service.intake import Intake
from shaftwatch.daemon.service.recorder import Recorder
from shaftwatch.daemon.storage.captures import Captures
from support.live import configure

RATE = 4096
CONFIG = configure({"kind": "simulator"})


@pytest.mark.parametrize(
    ("waiting", "pause", "reason"),
    [
        (None, 1.4, None),
        (None, 6, "waiting for unbroken data"),
        ("opening", 0.5, None),
        ("silent", 1.6, "the source is silent"),
    ],
)
def test_a_pause_between_bursts_leaves_the_machine_judged(monkeypatch, waiting, pause, reason):
    intake = Intake(CONFIG, Faults())
    intake.ring.write(np.ones((2, RATE)))
    monkeypatch.setattr(time, "monotonic", lambda: 100)
    assert intake.read(0)
    intake.feed.waiting = waiting
    monkeypatch.setattr(time, "monotonic", lambda: 100 + pause)
    assert intake.why_idle() == reason


def test_alarms_of_one_failure_share_a_capture_while_the_monitor_lags(tmp_path):
    intake, captures, events = Intake(CONFIG, Faults()), Captures(tmp_path, 10**8, print), []
    recorder = Recorder(CONFIG, intake, captures, events.append, lambda: None)
    intake.ring.write(np.ones((2, 40 * RATE)))
    alarms = {20 * RATE: "first", 22 * RATE: "second"}
    while chunk := intake.read(0):
        if chunk.start in alarms:
            recorder.trigger([alarms[chunk.start]], chunk.start, None, fresh=True)
        recorder.advance()
    assert captures.writes.flush()
    assert [(event["alarms"], event["seconds"]) for event in events] == [(["first", "second"], 27)]
