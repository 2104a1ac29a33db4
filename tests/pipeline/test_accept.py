"""`accept`, and undoing it and `relearn`."""

import os
import pty
import subprocess

import numpy as np
import pytest
from scipy import signal

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.offline.replay import Replay
from shaftwatch.daemon.pipeline.commands import Commands
from shaftwatch.daemon.pipeline.learning import library
from shaftwatch.daemon.storage.baselines import Baselines
from support.daemon import FAULT, Daemon
from support.environment import SHAFTWATCH
from support.pipeline import MOTOR, PEDESTAL, RATE, config, plain, raised, select, simulated
from support.protocol import validator

LOADED = ("level", 0, 2.2)


class Rig(Replay):
    def __init__(self, state, more=(), **options):
        self.events = []
        sections = {"shaft": {"rpm": 1900}, "alarms": {"warn_on": "change"}, **dict(more)}
        settings = config(12, state_dir=state, learning=options, **sections)
        super().__init__(settings, self.events.append, store=Baselines(settings, print, print))
        self.monitor.start()

    def play(self, samples):
        """Gives the events since the last call."""
        self.feed(samples[:2])
        events = list(self.events)
        self.events.clear()
        return events


def test_after_accept_both_loads_are_quiet_a_rub_is_seen_and_it_can_be_undone(tmp_path):
    loads = [("level", start, 2.2, start + length) for start, length in ((20, 35), (70, 40))]
    samples, rig = simulated(100, faults=[*loads, ("rub", 90, 1)]), Rig(tmp_path)
    assert raised(rig.play(samples[:, : 30 * RATE]), severity="danger")
    with pytest.raises(RefusedError, match="incident-1 is"):
        Commands(rig.monitor).accept("kim", "incident-7")
    Commands(rig.monitor).accept("kim", "incident-1")
    events = rig.play(samples[:, 30 * RATE : 90 * RATE])
    (closed,) = select(events, "incident")
    assert (closed["state"], "kim accepted" in closed["message"]) == ("closed", True)
    assert not raised(events)
    assert rig.monitor.summary["condition"] == "ok"
    rig.play(samples[:, 90 * RATE :])
    assert rig.monitor.summary["incident"]["suspects"][0]["fault"] == "rub"

    loaded, restarted = simulated(20, faults=[LOADED], seed=1), Rig(tmp_path)
    assert not raised(restarted.play(loaded[:, : 10 * RATE]))
    Commands(restarted.monitor).undo_accept()
    assert raised(restarted.play(loaded[:, 10 * RATE :]), severity="danger")
    assert raised(Rig(tmp_path).play(loaded[:, : 5 * RATE]), severity="danger")
    with pytest.raises(RefusedError, match="no `accept` to undo"):
        Commands(restarted.monitor).undo_accept()


def test_a_refused_accept_leaves_the_incident_open_and_nothing_to_undo(tmp_path):
    rig = Rig(tmp_path)
    with pytest.raises(RefusedError, match="first learning period"):
        Commands(rig.monitor).accept("kim")
    rig.play(simulated(25, faults=[("level", 20, 3)]))
    rig.monitor.idle("the board is unplugged")
    with pytest.raises(RefusedError, match="unplugged"):
        Commands(rig.monitor).accept("kim")
    assert rig.monitor.summary["incident"]["message"].startswith("When last judged")
    with pytest.raises(RefusedError, match="no `accept` to undo"):
        Commands(rig.monitor).undo_accept()


def test_a_relearn_that_only_added_a_speed_can_be_undone(tmp_path):
    samples, rig = plain(60, [(18, 1900), (20, 2400)]), Rig(tmp_path, new_speed="wait")
    assert select(rig.play(samples[:, : 30 * RATE]), "baseline", state="waiting")
    Commands(rig.monitor).relearn("kim")
    assert select(rig.play(samples[:, 30 * RATE :]), "baseline", state="learned")
    Commands(rig.monitor).restore()
    for monitor in (rig.monitor, Rig(tmp_path).monitor):
        assert [round(each.rpm, -2) for each in monitor.learning.library.baselines] == [1900]


def learned(rig):
    return [(round(one.rpm, -2), one.accepted) for one in rig.monitor.learning.library.baselines]


@pytest.mark.parametrize("back", ["undo_accept", "restore"])
def test_going_back_leaves_a_later_danger_standing(tmp_path, back):
    samples, rig = simulated(40, faults=[("level", 36, 3)]), Rig(tmp_path)
    rig.play(samples[:, : 17 * RATE])
    commands = Commands(rig.monitor)
    commands.accept("kim") if back == "undo_accept" else commands.relearn("kim")
    dangers = {a["id"] for a in raised(rig.play(samples[:, 17 * RATE :]), severity="danger")}
    assert "incident-1 stays open" in getattr(commands, back)().message
    events = rig.play(simulated(4, seed=1))
    assert not select(events, "incident", state="closed") + select(events, "alarm", state="cleared")
    assert dangers <= set(rig.monitor.alarms.standing)
    assert rig.monitor.summary["condition"] == "danger"


def test_a_relearn_just_after_a_stop_grants_the_speed_and_no_restore_loses_it(tmp_path):
    profile = [(16, 1900), (18, 2400), (26, 2400), (28, 0), (32, 0), (34, 2400)]
    samples, rig = plain(60, profile), Rig(tmp_path, new_speed="wait")
    rig.play(samples[:, : 32 * RATE])
    assert rig.monitor.not_judged() == "the rig is stopped"
    with pytest.raises(RefusedError, match="relearn --all"):
        Commands(Rig(tmp_path, new_speed="wait").monitor).relearn("kim")
    commands = Commands(rig.monitor)
    for _ in range(2):
        assert "other baselines are kept" in commands.relearn("kim").message
    rig.play(samples[:, 32 * RATE :])
    commands.accept("kim")
    everything = [(1900, False), (2400, False), (2400, True)]
    assert learned(rig) == everything

    commands.relearn("kim")
    assert learned(rig) == []
    commands.restore()
    with pytest.raises(RefusedError, match="no earlier baseline"):
        commands.restore()
    assert learned(rig) == learned(Rig(tmp_path)) == everything


def test_an_accept_uses_up_no_speed_and_one_that_is_repeated_acts_once(tmp_path, monkeypatch):
    samples, rig = plain(62, [(38, 1900), (40, 2400)]), Rig(tmp_path, max_speeds=2)
    rig.play(samples[:, : 17 * RATE])
    assert [Commands(rig.monitor).accept("kim").changed for _ in range(2)] == [True, False]
    assert len(select(rig.play(samples[:, 17 * RATE :]), "baseline", state="learned")) == 2
    assert learned(rig) == [(1900, False), (1900, True), (2400, False)]
    monkeypatch.setattr(library, "MOST_ACCEPTED", 1)
    with pytest.raises(RefusedError, match="which is the most"):
        Commands(rig.monitor).accept("kim")


def test_the_published_mask_takes_in_an_accepted_line_and_still_sees_the_next(tmp_path):
    samples, t = plain(70), np.arange(70 * RATE) / RATE
    for start, hz, size in ((36, 713, 0.3), (64, 1201, 0.02)):
        samples[:2] += size * np.sin(2 * np.pi * hz * t) * (t > start)
    rig = Rig(tmp_path, {"detectors": {"spectrum": {"form": "published"}}}, seconds=30)
    assert raised(rig.play(samples[:, : 44 * RATE]), detector="spectrum")
    Commands(rig.monitor).accept("kim")
    assert not raised(rig.play(samples[:, 44 * RATE : 64 * RATE]))
    assert raised(rig.play(samples[:, 64 * RATE :]), detector="spectrum")


def test_the_published_wavelet_model_takes_in_an_accepted_band_and_still_sees_the_next(tmp_path):
    samples, t = plain(70), np.arange(70 * RATE) / RATE
    noise = np.random.default_rng(1).normal(0, 0.3, samples[:2].shape)
    for start, band in ((36, (500, 900)), (64, (1300, 1700))):
        passing = signal.butter(4, band, "bandpass", fs=RATE, output="sos")
        samples[:2] += signal.sosfilt(passing, noise) * (t > start)
    rig = Rig(tmp_path, {"detectors": {"wavelet": {"form": "published"}}}, seconds=30)
    assert raised(rig.play(samples[:, : 44 * RATE]), detector="wavelet")
    Commands(rig.monitor).accept("kim")
    assert not raised(rig.play(samples[:, 44 * RATE : 64 * RATE]))
    assert raised(rig.play(samples[:, 64 * RATE :]), detector="wavelet")


def test_going_back_keeps_the_fault_of_a_changed_range_and_relearning_ends_it(tmp_path):
    def standing():
        return [alarm["severity"] for alarm in rig.monitor.summary["alarms"]]

    samples, rig = plain(42)[:2] + 1, Rig(tmp_path)
    samples[:, 22 * RATE :] *= 4
    rig.play(samples[:, : 20 * RATE])
    Commands(rig.monitor).accept("kim")
    assert "4 times" in raised(rig.play(samples[:, 20 * RATE : 26 * RATE]))[0]["message"]
    Commands(rig.monitor).undo_accept()
    rig.play(samples[:, 26 * RATE : 35 * RATE])
    assert standing() == ["fault", "fault"]
    Commands(rig.monitor).relearn("kim")
    rig.play(samples[:, 35 * RATE :])
    assert standing() == []


def test_during_a_danger_a_terminal_is_asked_first_and_a_script_is_warned(tmp_path):
    def answering(command, answer):
        keyboard, terminal = pty.openpty()
        os.write(keyboard, answer)
        arguments = [SHAFTWATCH, command, daemon.path, "--by", "Ann", "-m", "full load"]
        result = subprocess.run(arguments, stdin=terminal, capture_output=True, text=True)
        os.close(keyboard)
        os.close(terminal)
        assert "rig1 is in danger" in result.stderr
        assert "[y/N]" in result.stderr
        return result.returncode

    with Daemon(tmp_path, faults=[FAULT | {"at": 14}]) as daemon:
        daemon.expect("incident", severity="danger")
        assert (answering("relearn", b"\n"), answering("accept", b"no\n")) == (2, 2)
        assert daemon.ask("status")["incident"]["id"] == "incident-1"
        daemon.read_until(lambda event: event["t"] > 20)
        assert answering("accept", b"y\n") == 0
        daemon.expect("incident", state="closed")
        accepted = daemon.expect("accept", undo=False, by="Ann", comment="full load")
        validator().validate(accepted)
        assert daemon.command("accept", "--undo").returncode == 0
        daemon.expect("incident", id="incident-2", severity="danger")
        unattended = subprocess.run(
            [SHAFTWATCH, "relearn", daemon.path],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert (unattended.returncode, "is in danger" in unattended.stderr) == (0, True)


def test_accepted_running_outlasts_the_speeds_that_are_only_passed_through(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "MOST_UNFINISHED", 1)
    samples, rig = plain(50, [(21, 1900), (23, 2400)]), Rig(tmp_path)
    rig.play(samples[:, : 20 * RATE])
    Commands(rig.monitor).accept("kim")
    restarted = Rig(tmp_path)
    assert select(restarted.play(samples[:, 23 * RATE :]), "baseline", state="learned")
    kept = [
        (round(each.rpm, -2), each.accepted)
        for each in restarted.monitor.learning.library.baselines
    ]
    assert kept == [(1900, False), (1900, True), (2400, False)]


def test_running_is_not_accepted_while_the_load_channel_gives_no_value():
    channels = [MOTOR, PEDESTAL, {"name": "flow", "role": "load"}]
    samples, run = simulated(25), Replay(config(12, channels=channels), lambda _: None)
    samples[2] = np.where(np.arange(samples.shape[1]) < 20 * RATE, 5.0, np.nan)
    run.run([samples])
    with pytest.raises(RefusedError, match="good sensors"):
        Commands(run.monitor).accept("kim")
