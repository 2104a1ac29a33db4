"""The monitor as the daemon runs it: threads, a store, and an operator."""

import json
import threading

import numpy as np
import pytest

from shaftwatch.acquisition.ring import Chunk
from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.pipeline.commands import Commands
from shaftwatch.daemon.pipeline.learning.knowledge import Baseline, Knowledge, Store
from shaftwatch.daemon.pipeline.learning.period import FIRST_KEPT, Period
from shaftwatch.daemon.pipeline.learning.stretches import Stretch
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.pipeline.outlet import Outlet
from shaftwatch.daemon.pipeline.snapshot import snapshot, views
from shaftwatch.daemon.pipeline.workers import worker as workers
from shaftwatch.detectors.model import Motion
from shaftwatch.detectors.wavelet import Wavelet
from support.environment import wait_for
from support.pipeline import RATE, config, first, plain, raised, select, simulated
from support.ticks import healthy

TICK = RATE // 8


class Shelf(Store):
    def __init__(self):
        self.baselines, self.earlier = {}, None

    def load(self):
        return Knowledge(tuple(self.baselines.values()))

    def save(self, baseline):
        self.baselines[baseline.key] = baseline

    def archive(self):
        self.baselines, self.earlier = {}, self.baselines

    def restore(self, version=None):
        self.baselines = self.earlier or super().restore()
        return self.load()


class Rig(Outlet):
    def __init__(self, settings=None, store=None, live=False, alarms=None):
        self.events, self.alarms, self.position = [], None, 0
        self.monitor = Monitor(settings or config(10), self, store, live)
        self.monitor.start(alarms)

    def publish(self, events, alarms):
        self.events += events
        self.alarms = alarms or self.alarms

    def play(self, samples, waiting_for=None):
        """Returns the events since the last call. Live workers are kept within a tick."""
        for at in range(0, samples.shape[1], TICK):
            self.monitor.process(Chunk(self.position, samples[:2, at : at + TICK], 0))
            self.position += TICK
            for name in waiting_for or ():
                wait_for(lambda name=name: self.has_caught_up(name))
        events, self.events = self.events, []
        return events

    def has_caught_up(self, name):
        worker = self.monitor.pool.workers[name]
        return worker.failure() or worker.position in (None, self.position)


HEALTHY, FAULTY = simulated(15), simulated(15, faults=[("level", 0, 2.5)])


@pytest.fixture
def store():
    store = Shelf()
    Rig(store=store).play(HEALTHY)
    return store


def test_a_restart_judges_within_a_second_and_does_not_learn_a_faulty_machine(store):
    events = Rig(store=store).play(FAULTY)
    assert [event["state"] for event in select(events, "baseline")] == ["loaded"]
    assert first(select(events, "state", state="steady")) <= 1
    assert first(raised(events, severity="danger")) < 2


def test_a_restart_does_not_raise_standing_alarms_again(store):
    before = Rig(store=store)
    assert raised(before.play(FAULTY))
    events = Rig(store=store, alarms=before.alarms).play(FAULTY)
    assert not select(events, "alarm")
    assert [event["condition"] for event in select(events, "condition")] == ["danger"]


def test_live_threads_decide_as_a_replay_does_for_a_fault_just_as_learning_ends():
    def alarms(live):
        rig = Rig(live=live)
        events = rig.play(simulated(18, faults=[("level", 11.8, 2.5)]), rig.monitor.pool.workers)
        rig.monitor.stop()
        return sorted((alarm["t"], alarm["id"]) for alarm in raised(events) if alarm["t"] < 18)

    assert alarms(live=True) == alarms(live=False) != []


def test_baselines_that_were_stored_without_their_speeds_are_placed_by_their_lines():
    def stored(key, rpm):
        return Baseline(key, None, True, 12.0, healthy(plain(12, [(0, rpm)], seed=key)[:2]))

    store = Shelf()
    store.baselines = {1: stored(1, 1900), 2: stored(2, 2400)}
    samples = plain(30, [(10, 2400), (12, 1900)])
    samples[:2, 25 * RATE :] *= 2.5
    events = Rig(store=store).play(samples)
    assert [event["state"] for event in select(events, "baseline")] == ["loaded"] * 2
    assert 25 < first(raised(events)) <= 26


def test_learning_goes_on_after_a_restart():
    store = Shelf()
    assert not select(Rig(config(20), store).play(HEALTHY), "baseline", state="learned")
    assert select(Rig(config(20), store).play(HEALTHY), "baseline", state="learned")


def test_relearning_clears_the_alarms_and_can_be_undone(store):
    rig = Rig(store=store)
    with pytest.raises(RefusedError):
        Commands(rig.monitor).restore()
    standing = {alarm["id"] for alarm in raised(rig.play(FAULTY))}
    Commands(rig.monitor).relearn("kim")
    events = rig.play(FAULTY)
    assert {alarm["id"] for alarm in select(events, "alarm", state="cleared")} == standing
    assert select(events, "baseline", state="learned")
    assert not raised(events)
    Commands(rig.monitor).restore()
    assert raised(rig.play(FAULTY), severity="danger")


def test_relearning_at_a_speed_that_waits_keeps_the_other_baselines():
    rig = Rig(config(10, learning={"new_speed": "wait"}))
    samples = plain(48, [(15, 1900), (17, 2400)])
    assert select(rig.play(samples[:, : 30 * RATE]), "baseline", state="waiting")
    Commands(rig.monitor).relearn("kim")
    rig.play(samples[:, 30 * RATE :])
    assert [b["complete"] for b in snapshot(rig.monitor)["baselines"]] == [True, True]


def test_new_settings_are_fitted_from_the_stored_signal(store):
    rig = Rig(store=store)
    before = rig.monitor.learning.models.fits
    rig.monitor.reconfigure(config(10, detectors={"spectrum": {"form": "published"}}))
    after = rig.monitor.learning.models.fits
    assert [name for name in after if after[name] is not before[name]] == ["spectrum"]
    assert not select(rig.play(HEALTHY), "baseline", state="learning")
    assert snapshot(rig.monitor)["detectors"]["spectrum"]["margin"] is not None


def test_disabling_a_detector_clears_its_alarms(store):
    rig = Rig(store=store)
    rig.play(FAULTY)
    rig.monitor.reconfigure(config(10, detectors={"levels": {"enabled": False}}))
    events = rig.play(FAULTY)
    assert {alarm["detector"] for alarm in select(events, "alarm")} == {"levels"}
    assert not raised(events)
    assert select(events, "trend")


def test_the_snapshot_says_why_a_detector_is_not_judging():
    rig = Rig(config(60))
    rig.play(HEALTHY)
    seen = json.loads(json.dumps([snapshot(rig.monitor), views(rig.monitor)], allow_nan=False))[0]
    assert "learning" in seen["detectors"]["spectrum"]["not_judging"]
    assert 0 < seen["detectors"]["levels"]["margin"] < 1
    rig.monitor.idle("the board is unplugged")
    assert snapshot(rig.monitor)["message"] == "Not judged: the board is unplugged."


@pytest.mark.parametrize("failure", ["crashed", "hung"])
def test_a_failed_worker_is_a_fault_and_is_replaced_while_the_others_go_on(
    store, monkeypatch, failure
):
    entered, release = threading.Event(), threading.Event()

    def fail(self, tick):
        if failure == "crashed":
            raise ZeroDivisionError
        entered.set()
        release.wait()
        return []

    rig = Rig(store=store, live=True)
    rig.play(HEALTHY[:, : 3 * RATE], ["levels", "wavelet"])
    with monkeypatch.context() as patch:
        patch.setattr(Wavelet, "update", fail)
        events = rig.play(FAULTY[:, : 3 * RATE], ["levels"])
        assert raised(events, severity="danger")
        if failure == "hung":
            wait_for(entered.is_set)
            rig.monitor.pool.workers["wavelet"]._busy_since -= workers.HUNG
    events += rig.play(FAULTY, ["levels", "wavelet"])
    release.set()
    rig.monitor.stop()
    story = select(events, "alarm", id="worker/wavelet/fault")
    assert [event["state"] for event in story] == ["raised", "cleared"]
    assert failure in story[0]["message"]
    assert raised(events, detector="wavelet")


def test_a_long_learning_period_keeps_a_bounded_signal_spread_over_all_of_it():
    period, length = Period(1, 200, 30.0), 3600
    noise = np.random.default_rng(0).normal(size=(1, 1600)).astype(np.float32)
    for start in range(0, length, 8):
        motion = Motion.uniform(30, 64, 1 / 8)
        motion.load[:] = start
        period.add(Stretch(noise, motion), length, FIRST_KEPT)
    starts = [motion.load[0] for motion in period.healthy.motions]
    assert period.complete
    assert 280 < sum(stretch.seconds for stretch in period.stretches) <= 310
    assert np.diff(starts).max() < 120
    assert starts[-1] > length - 120


def test_relearning_ends_the_fault_of_a_worker_that_it_replaces(store):
    rig = Rig(store=store)
    rig.monitor.fault("worker", "wavelet", "The wavelet detector crashed.")
    Commands(rig.monitor).relearn("kim")
    assert not rig.monitor.alarms.standing


def test_new_settings_during_the_last_fit_do_not_bring_the_provisional_baseline_back():
    store, slow = Shelf(), []
    rig = Rig(store=store)
    rig.play(HEALTHY[:, : 9 * RATE])
    rig.monitor.jobs._start = lambda job, _: slow.append(job)
    rig.play(HEALTHY[:, 9 * RATE :])
    rig.monitor.reconfigure(config(10, alarms={"warning_delay": 1}))
    while slow:
        slow.pop(0)()
    assert [baseline.complete for baseline in store.baselines.values()] == [True]
    assert select(rig.play(HEALTHY[:, -RATE:]), "condition")[-1]["condition"] == "ok"
