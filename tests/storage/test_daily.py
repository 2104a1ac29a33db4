"""The daily waveforms: when they are taken, and which are kept."""

import time

import numpy as np
import pytest
import pyuff

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.acquisition.ring import Ring
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.daemon.service.daily import SETTLED_SECONDS, DailyRecorder
from shaftwatch.daemon.storage.captures import Captures
from shaftwatch.daemon.storage.daily import BACKLOG, DailyWaveforms
from shaftwatch.daemon.web.daily import waveforms_in
from shaftwatch.detectors.tick import Quality, State, Tick
from support.pipeline import config
from support.year import FAST, at, signal, store_waveform

SMALL = config(sample_rate=160)
SIZE = 2 * 4 * 160 * 4
TICK = 20
GOOD, BAD = Quality.GOOD, Quality.BAD


def days_ago(state):
    return [round((at(0) - one.time) / 86_400) for one in waveforms_in(state / "daily")]


class Rig:
    """Gives ticks to a recorder. Each sample is its own time in seconds."""

    def __init__(self, state, monkeypatch, clock):
        self.state, self.clock = state, clock
        self.waveforms = DailyWaveforms(state, 10**8, print)
        self.ring, self.recorder = Ring(2, 60 * 160), DailyRecorder(self.waveforms)
        monkeypatch.setattr(time, "time", lambda: self.clock + self.ring.head / 160)

    def run(self, seconds, state=State.STEADY, rpm=FAST, quality=(GOOD, GOOD), joined=True):
        for count in range(round(8 * seconds)):
            start = self.ring.head
            self.ring.write(samples := np.tile(np.arange(start, start + TICK) / 160, (2, 1)))
            tick = Tick(start, samples, quality, joined or count > 0, state=state, speed_rpm=rpm)
            self.recorder.follow(TickContext(tick, tick.stop / 160, 0), self.ring, SMALL)
        return self

    def saved(self):
        """For each file, the seconds at which it begins and ends, and its note."""
        assert self.waveforms.writes.flush()
        recordings = map(open_recording, sorted(self.state.glob("daily/*")))
        found = [(np.hstack(list(one.blocks()))[0], one.note) for one in recordings]
        return [(round(float(x[0]), 1), round(float(x[-1]), 1), note) for x, note in found]


def test_it_holds_only_unbroken_steady_running_with_its_own_speed(tmp_path, monkeypatch):
    rig = Rig(tmp_path, monkeypatch, at(1))
    rig.run(10, State.STOPPED).run(3).run(10, State.TRANSIENT).run(3).run(3, joined=False)
    assert rig.run(10, quality=(BAD, BAD)).saved() == []
    rig.run(2, rpm=1500).run(2, rpm=1502, quality=(GOOD, Quality.CLIPPED)).run(20, rpm=1510)
    assert not (tmp_path / "daily").exists()  # The main loop itself has touched no disk.
    note = {"machine": "rig", "speed_rpm": 1501, "settled": False, "faulty": ["pedestal"]}
    assert rig.saved() == [(39, 43, note)]


@pytest.mark.parametrize(("rpm", "seconds"), [(None, 4), (360, 12), (30, 32)])
def test_a_slow_shaft_gets_a_longer_one(tmp_path, monkeypatch, rpm, seconds):
    ((first, last, note),) = Rig(tmp_path, monkeypatch, at(1)).run(40, rpm=rpm).saved()
    assert (first, last, note["speed_rpm"]) == (0, seconds, rpm)


def test_there_is_one_a_day_however_often_the_daemon_starts(tmp_path, monkeypatch):
    def speeds(hour, seconds, rpm):
        saved = Rig(tmp_path, monkeypatch, midnight + 3600 * hour).run(seconds, rpm=rpm).saved()
        return [note["speed_rpm"] for *_, note in saved]

    midnight, long = at(2, 0), SETTLED_SECONDS + 5
    assert speeds(8, 5, 1100) == speeds(9, 5, 1200) == [1100]
    assert speeds(10, long, 1300) == speeds(11, long, 1400) == speeds(12, 5, 1500) == [1300]
    assert speeds(23.99, 60, 1600) == [1300, 1600]


def test_a_year_is_thinned_with_age_within_the_budget_whatever_the_alarms_do(tmp_path):
    budget, captures = 70 * SIZE, Captures(tmp_path, 70 * SIZE, print)
    for ago in range(400, 0, -1):
        store_waveform(tmp_path, SMALL, at(ago), budget=budget)
    kept = days_ago(tmp_path)
    for _ in range(5):
        captures.write(captures.new_name(), [np.zeros((2, 10**5), np.float32)], SMALL, {})
    assert days_ago(tmp_path) == kept
    assert 0.95 * budget < sum(path.stat().st_size for path in tmp_path.glob("daily/*")) <= budget
    assert (kept[0], kept[-5:]) == (400, [5, 4, 3, 2, 1])
    assert max(-np.diff(kept)) <= 21


def test_a_wrong_clock_replaces_and_pushes_out_no_older_day(tmp_path):
    for when in (at(300), at(200), at(100), at(200) + 60, 1e5, at(-3650)):
        store_waveform(tmp_path, SMALL, when, settled=when != at(200))
    assert days_ago(tmp_path)[1:] == [300, 200, 200, 100, -3650]
    for ago in (3, 2, 1):
        store_waveform(tmp_path, SMALL, at(ago), budget=6 * SIZE)
    assert {300, 1} < set(days_ago(tmp_path))


def test_a_disk_that_is_out_is_reported_and_the_first_days_wait_for_it(tmp_path):
    (tmp_path / "daily").touch()
    daily = DailyWaveforms(tmp_path, 10**8, (told := []).append)
    for ago in range(20, 0, -1):
        daily.offer(at(ago), signal(SMALL, FAST), SMALL, {"settled": True})
        assert not daily.writes.flush()
    (tmp_path / "daily").unlink()
    assert daily.writes.flush()
    assert [message and "Cannot write" in message for message in told] == [True, None]
    assert days_ago(tmp_path) == list(range(20, 20 - BACKLOG, -1))


def test_it_is_exported_like_a_capture(tmp_path):
    scaled = config(channels=[{"name": name, "scale": 1} for name in ("fan", "motor")])
    store_waveform(tmp_path, scaled, at(1), 1480)
    (path,) = tmp_path.glob("daily/*")
    assert main(["export", str(path), str(tmp_path / "day.uff")]) == 0
    fan, _ = pyuff.UFF(str(tmp_path / "day.uff")).read_sets()
    assert (fan["id1"], fan["ordinate_axis_units_lab"]) == ("fan", "g")
    assert "1480.0 rpm" in fan["id4"]
    assert fan["data"] == pytest.approx(signal(scaled, 1480, 0, int(at(1)))[0], abs=1e-6)
