"""The alarm layer by itself."""

import json

import numpy as np
import pytest

from shaftwatch.config.errors import RefusedError
from shaftwatch.config.monitoring import Alarms as Settings
from shaftwatch.daemon.pipeline.deciding.alarms import Alarms
from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.detectors.baseline.comparison import Compared
from shaftwatch.detectors.findings import Basis, Reading, Severity

WARNING, DANGER = "d/a/warning", "d/a/danger"


class Bench:
    def __init__(self, **settings):
        self.t, self.events = 0.0, []
        settings = Settings(warn_on="change", **settings)
        self.alarms = Alarms(settings, self.events.append, lambda _: {}, lambda: self.t)

    def give(
        self, value, seconds, severity=Severity.WARNING, steady_run=0, starting=False, **reading
    ):
        tick = Compared(0, np.zeros((1, 1)), ())
        for _ in range(round(seconds * 8)):
            self.t += 0.125
            found = Reading("a", severity, value, 1.0, "high", **reading)
            self.alarms.weigh("d", found, TickContext(tick, self.t, steady_run, starting))
        return self.told()

    def told(self):
        """The states of the alarm events since the last call, and the kinds of any others."""
        states = [e["state"] if e["kind"] == "alarm" else e["kind"] for e in self.events]
        self.events.clear()
        return states


def test_evidence_must_last_to_raise_an_alarm():
    bench = Bench()
    assert bench.give(2, 0.75) + bench.give(0.9, 0.125) + bench.give(2, 0.75) == []
    assert bench.give(2, 0.125) == ["raised"]
    assert bench.give(2, 100) == []


def test_an_interruption_starts_the_delay_anew():
    bench = Bench()
    assert bench.give(2, 0.75, steady_run=0) + bench.give(2, 0.75, steady_run=1) == []


def test_doubt_about_the_speed_holds_an_alarm_but_not_an_absolute_one():
    bench = Bench()
    assert bench.give(2, 5, starting=True) == []
    assert bench.give(2, 0.125) == ["raised"]
    assert Bench().give(2, 1, starting=True, basis=Basis.ABSOLUTE) == ["raised"]


def test_a_quieter_machine_waits_for_a_stop_to_show():
    bench = Bench()
    assert bench.give(2, 4, quieter=True) == []
    assert bench.give(2, 0.125, quieter=True) == ["raised"]


def test_it_clears_only_after_staying_well_under_the_limit():
    bench = Bench()
    bench.give(2, 1)
    assert bench.give(0.8, 60) + bench.give(0.1, 29) + bench.give(0.8, 1) == []
    assert bench.give(0.1, 30) == ["cleared"]


def test_a_limit_of_the_users_clears_close_under_it():
    bench = Bench()
    assert bench.give(2, 1, fixed=True) + bench.give(0.9, 30, fixed=True) == ["raised", "cleared"]


def test_time_that_was_not_judged_does_not_count_towards_clearing():
    bench = Bench()
    bench.give(2, 1)
    bench.give(0, 1)
    bench.t += 1000
    assert bench.give(0, 1) == []


def test_an_alarm_stands_while_any_of_its_measures_does():
    bench = Bench()
    assert bench.give(2, 1, measure="rms") + bench.give(2, 1, measure="peak") == ["raised"]
    assert bench.give(0, 31, measure="rms") == []
    assert bench.give(0, 31, measure="peak") == ["cleared"]


def test_a_measure_that_is_given_no_more_lapses():
    bench = Bench()
    bench.give(2, 1)
    for _ in range(61):
        assert bench.told() == []
        bench.alarms.lapse("d")
    assert bench.told() == ["cleared"]


def test_a_verdict_needs_no_delay():
    bench = Bench()
    assert bench.give(2, 0.125, basis=Basis.VERDICT) == ["raised"]
    assert bench.give(0, 0.125, basis=Basis.VERDICT) == ["cleared"]


def test_danger_latches_until_it_is_acknowledged():
    bench = Bench()
    assert bench.give(2, 1, Severity.DANGER) + bench.give(0, 60, Severity.DANGER) == ["raised"]
    assert bench.alarms.describe()[0]["latched"]
    assert bench.alarms.acknowledge(None, "kim", "seen") == [DANGER]
    assert bench.told() == ["acknowledged", "cleared"]


def test_an_acknowledged_danger_stands_as_long_as_its_cause():
    bench = Bench()
    bench.give(2, 1, Severity.DANGER)
    bench.alarms.acknowledge(DANGER, "kim", "")
    assert bench.alarms.acknowledge(DANGER, "kim", "") == []
    assert bench.give(2, 60, Severity.DANGER) == ["acknowledged"]
    assert bench.give(0, 31, Severity.DANGER) == ["cleared"]


def test_an_alarm_that_arises_while_shelved_is_raised_when_the_shelf_expires():
    bench = Bench()
    bench.give(2, 1)
    bench.alarms.shelve([WARNING], 100, "kim", "")
    assert not bench.alarms.audible
    assert bench.give(0, 31) + bench.give(2, 68) == ["shelved", "cleared", "suppressed"]
    bench.alarms.shelves.expire()
    assert bench.give(2, 1) == []
    bench.alarms.shelves.expire()
    assert bench.told() == ["unshelved", "raised"]


def test_an_unknown_alarm_is_refused_with_those_that_stand():
    bench = Bench()
    bench.give(2, 1)
    with pytest.raises(RefusedError, match=WARNING):
        bench.alarms.acknowledge("d/b/warning", "", "")
    with pytest.raises(RefusedError, match="not shelved"):
        bench.alarms.shelve([WARNING], 0, "", "")


def test_a_fault_is_raised_once_and_a_notice_stands_until_acknowledged():
    bench = Bench()
    for message in ("no data", "still none", None, None):
        bench.alarms.fault("source", "all", message)
    bench.alarms.notice("storage", "all", "a file was set aside")
    assert bench.told() == ["raised", "cleared", "raised"]
    bench.alarms.acknowledge(None, "", "")
    assert bench.told() == ["acknowledged", "cleared"]


def test_restored_alarms_go_on_as_they_were():
    before, after = Bench(), Bench()
    before.give(2, 1)
    before.give(2, 1, Severity.DANGER)
    before.alarms.acknowledge(DANGER, "kim", "known")
    before.alarms.shelve([WARNING], 500, "kim", "")
    after.alarms.restore(json.loads(json.dumps(before.alarms.state())))
    assert after.alarms.describe() == before.alarms.describe()
    assert after.give(2, 5, Severity.DANGER) == []
    assert after.give(0, 31, Severity.DANGER) == ["cleared"]
