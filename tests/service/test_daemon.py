"""The daemon's working life, as subscribers and operators see it."""

import json
import os
import re
import sys
from subprocess import PIPE

import numpy as np
import soundfile

from shaftwatch.acquisition.recordings import open_recording
from support.bus import process
from support.daemon import FAULT, Daemon, matches
from support.environment import ROOT, shaftwatch, shared
from support.pipeline import RATE, simulated
from support.protocol import validator

DANGER = "levels/pedestal/danger"
SET_ASIDE = "storage/baseline-set-aside/fault"


def states(daemon, alarm_id):
    return [event["state"] for event in daemon.journal() if matches(event, "alarm", id=alarm_id)]


def standing(daemon):
    return {alarm["id"]: alarm for alarm in daemon.ask("status")["alarms"]}


def run_on(daemon, seconds):
    """Read on until this run has seen so many more seconds of signal."""
    status = daemon.ask("status")
    daemon.read_until(lambda event: matches(event, "heartbeat", boot=status["boot"]))
    daemon.read_until(lambda event: event["kind"] == "trend" and event["t"] > status["t"] + seconds)


def test_an_alarm_is_captured_handled_and_kept_across_a_kill(tmp_path):
    with Daemon(tmp_path, faults=[FAULT]) as daemon:
        alarm = daemon.expect("alarm", id=DANGER)
        assert alarm["t"] > FAULT["at"]
        capture = daemon.expect("capture", file=alarm["capture"])
        assert DANGER in capture["alarms"]
        assert capture["seconds"] >= capture["trigger"] + 5
        assert abs(open_recording(capture["path"]).speed_rpm - 1900) < 20

        replayed = shaftwatch("replay", capture["path"], "--json").stdout.splitlines()
        again = next(e for e in map(json.loads, replayed) if matches(e, "alarm", id=DANGER))
        assert abs(again["t"] - capture["trigger"]) < 1

        said = daemon.command("ack", "--by", "Ann", DANGER, "-m", "\x1b[2Jseen").stdout
        assert said == f"Acknowledged {DANGER}.\n"
        shelved = daemon.command("shelve", DANGER, "--for", "2h", "--json").stdout
        until = json.loads(shelved)["until"]
        daemon.kill()

        daemon.edit(source={"kind": "simulator", "pace": 8, "faults": [FAULT | {"at": 0}]})
        daemon.start()
        daemon.expect("baseline", state="loaded")
        run_on(daemon, 12)
        kept = standing(daemon)[DANGER]
        assert (kept["acknowledged"]["by"], kept["shelved_until"]) == ("Ann", until)
        assert states(daemon, DANGER) == ["raised", "acknowledged", "shelved"]
        assert [e["id"] for e in daemon.seen("incident", state="opened")] == [capture["incident"]]
        assert daemon.ask("status")["incident"]["id"] == capture["incident"]
        assert len(daemon.seen("baseline", state="learned")) == 1

        timed = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
        status = shaftwatch("status", daemon.path, env=timed)
        assert status.stdout.startswith("rig1: DANGER.")
        assert r'acknowledged by Ann: "\x1b[2Jseen"; shelved' in status.stdout
        assert re.search(r"levels +\[#+\] \d", status.stdout)
        assert "zmq" in status.stderr
        assert not re.search(r"\| +(numpy|rich|asyncio)$", status.stderr, re.M)

        refused = daemon.command("ack", "no/such/alarm")
        assert (refused.returncode, DANGER in refused.stderr) == (2, True)
        assert daemon.command("shelve", DANGER, "--undo").stdout == f"Unshelved {DANGER}.\n"

        daemon.command("relearn", "--by", "Bo", "-m", "new bearing")
        asked = [(e["by"], e["comment"]) for e in daemon.journal() if e["kind"] == "relearn"]
        assert asked == [("Bo", "new bearing")]
        assert "Bo" in daemon.expect("alarm", id=DANGER, state="cleared")["message"]
        daemon.expect("condition", condition="ok")
        daemon.command("relearn", "--restore")
        daemon.expect("alarm", id=DANGER, state="raised")
        assert [e["restore"] for e in daemon.journal() if e["kind"] == "relearn"] == [False, True]

        assert "Shelved incident-2 until" in daemon.command("shelve").stdout
        assert "Unshelved incident-2." in daemon.command("shelve", "--undo").stdout
        assert daemon.ask("status")["shelves"] == []

        saved = json.loads(daemon.command("capture", "--json").stdout)
        assert soundfile.info(saved["path"]).duration == saved["seconds"] == 20
        validator("status_reply").validate(daemon.ask("status"))
    for event in {event["kind"]: event for event in daemon.events}.values():
        validator().validate(event)
    assert "no daemon answers" in daemon.command("status").stderr


def test_the_documented_subscriber_gets_the_alarm_of_a_real_bearing(tmp_path):
    samples, rate = soundfile.read(shared("recordings/ims-test2-bearings-1-3.wav"))
    piece = np.vstack([samples[100 * rate : 140 * rate], samples[900 * rate : 915 * rate]])
    soundfile.write(tmp_path / "piece.wav", piece, rate, "FLOAT")
    daemon = Daemon(tmp_path, learn=20, source={"kind": "file", "path": "piece.wav", "pace": 8})
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    example = example.replace("tcp://127.0.0.1:5556", daemon.config.publish.events)
    with process(sys.executable, "-uc", example, stdout=PIPE) as subscriber, daemon:
        alarm = daemon.read_until(lambda e: e["kind"] == "alarm" and e["detector"] != "source")
        assert (alarm["t"] > 40, alarm["severity"] != "fault") == (True, True)
        (incident,) = daemon.seen("incident", state="opened", id=alarm["incident"])
        assert incident["message"] + "\n" in iter(subscriber.stdout.readline, "")

        daemon.read_until(lambda _: daemon.seen("alarm", id="source/all/fault"))
        daemon.read_until(lambda _: "ended" in (daemon.ask("status")["not_judged"] or ""))
        assert alarm["id"] in daemon.ask("ack")["acknowledged"]


def test_a_restored_fault_stands_while_its_cause_does_and_no_longer(tmp_path):
    signal, sensor, source = simulated(30)[:2].T, "sensor/pedestal/fault", "source/all/fault"
    soundfile.write(tmp_path / "flat.wav", signal * [1, 0], RATE, "FLOAT")
    soundfile.write(tmp_path / "sound.wav", signal, RATE, "FLOAT")

    def restart_on(name):
        daemon.kill()
        daemon.edit(source={"kind": "file", "path": name, "pace": 5, "loop": True})
        daemon.start()

    daemon = Daemon(tmp_path)
    restart_on("flat.wav")
    with daemon:
        daemon.expect("alarm", id=sensor)
        restart_on("flat.wav")
        run_on(daemon, 10)
        daemon.reload(source={"kind": "file", "path": "absent.wav"})
        daemon.expect("alarm", id=source)

        restart_on("missing.wav")
        daemon.read_until(lambda _: "missing.wav" in standing(daemon)[source]["message"])
        assert states(daemon, sensor) == states(daemon, source) == ["raised"]

        restart_on("sound.wav")
        daemon.read_until(lambda _: not standing(daemon))
        daemon.expect("heartbeat", alarms=[])
        assert states(daemon, sensor) == states(daemon, source) == ["raised", "cleared"]


def test_reloading(tmp_path):
    with Daemon(tmp_path) as daemon:
        daemon.expect("condition", condition="ok")
        daemon.path.write_text("machine: rig1\nlerning: {}\n")
        daemon.reload()
        assert "lerning" in daemon.expect("alarm", id="config/all/fault")["message"]

        daemon.reload(detectors={"wavelet": {"enabled": False}}, mqtt={"host": "127.0.0.1"})
        daemon.expect("alarm", id="config/all/fault", state="cleared")
        assert daemon.expect("config")["message"] == (
            "Reloaded the config: new settings for `detectors`. A restart is needed for `mqtt`."
        )
        status = daemon.ask("status")
        assert ("wavelet" in status["detectors"], status["needs_restart"]) == (False, ["mqtt"])

        daemon.reload(shaft={"max_rpm": 3000})
        daemon.expect("baseline", state="loaded")
        run_on(daemon, 2)
        status = daemon.ask("status")
        assert status["gaps"]["count"] == status["source"]["gaps"] == 0

        daemon.reload(source={"kind": "simulator", "pace": 8, "faults": [FAULT | {"at": 1}]})
        daemon.expect("alarm", id=DANGER)
        assert daemon.ask("status")["gaps"]["count"] == 1

        daemon.reload(sample_rate=2048)
        notice = daemon.expect("alarm", id=SET_ASIDE)
        assert "`sample_rate` was 4096" in notice["message"]
        run_on(daemon, 16)
        assert "an alarm or an advisory stands" in daemon.ask("status")["not_judged"]
        assert len(daemon.seen("baseline", state="learned")) == 1
        assert [path.name for path in daemon.state.glob("set-aside/*/*")] == ["speed-1.npz"]

        daemon.edit(sample_rate=4096)
        assert "new settings for `sample_rate`" in daemon.command("reload").stdout
        assert SET_ASIDE not in standing(daemon)
        assert [known["complete"] for known in daemon.ask("status")["baselines"]] == [True]
        times = [event["t"] for event in daemon.seen("heartbeat")]
        assert times == sorted(times)


def test_a_damaged_baseline_does_not_let_a_faulty_machine_be_learned(tmp_path):
    with Daemon(tmp_path, pace=12, faults=[FAULT]) as daemon:
        daemon.expect("alarm", id=DANGER)
        daemon.kill()
        (baseline,) = daemon.state.glob("baselines/*/*.npz")
        baseline.write_bytes(baseline.read_bytes()[:5000])

        daemon.edit(source={**daemon.settings["source"], "faults": [{**FAULT, "at": 0}]})
        daemon.start()
        assert "damaged" in daemon.expect("alarm", id=SET_ASIDE)["message"]
        run_on(daemon, 16)
        assert daemon.ask("status")["baselines"] == []
        daemon.ask("relearn")
        daemon.expect("baseline", state="learned")
        daemon.ask("ack", alarm=SET_ASIDE)
        daemon.expect("alarm", id=SET_ASIDE, state="cleared")


def test_the_demo_shows_learning_quiet_running_and_an_alarm(tmp_path):
    demo = shaftwatch("demo", "--seconds", 6, "--json", env={**os.environ, "TMPDIR": str(tmp_path)})
    assert demo.returncode == 0, demo.stderr
    events = [json.loads(line) for line in demo.stdout.splitlines()]
    learned = next(event for event in events if matches(event, "baseline", state="learned"))
    alarm = next(event for event in events if event["kind"] == "alarm")
    assert learned["seq"] < alarm["seq"]
    assert alarm["t"] > 22
    assert alarm["suspects"][0]["fault"] == "outer_race"
    assert not list(tmp_path.iterdir())
