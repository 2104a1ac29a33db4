"""The daemon as systemd and a terminal see it: notifications, the log, signals and exit codes."""

import os
import re
import signal
import socket
import subprocess
import tempfile
import time

import pytest
import soundfile

from shaftwatch.daemon.bus.requests import Shelve, Status
from shaftwatch.daemon.service.notify import Notifier
from shaftwatch.daemon.service.service import Service
from support.daemon import FAULT, Daemon
from support.environment import missing, program, shaftwatch, wait_for


@pytest.fixture
def systemd():
    """A socket that takes notifications, and the environment that names it."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("")  # The kernel picks an abstract name.
        listener.settimeout(60)
        name = "@" + listener.getsockname()[1:].decode()
        yield listener, {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "1000000"}


def heard_through(listener, start):
    heard = [listener.recv(4096).decode()]
    while not heard[-1].startswith(start):
        heard.append(listener.recv(4096).decode())
    return heard


def stops(daemon, number):
    began = time.monotonic()
    code = daemon.stop(number)
    assert time.monotonic() - began < 2
    assert "Traceback" not in daemon.log
    return code


def test_systemd_is_told_everything_and_a_missing_source_is_no_reason_to_restart(tmp_path, systemd):
    listener, environment = systemd
    daemon = Daemon(tmp_path, source={"kind": "file", "path": "absent.wav"})
    daemon.log_path.touch()
    stream = daemon.log_path.stat()
    environment["JOURNAL_STREAM"] = f"{stream.st_dev}:{stream.st_ino}"
    with daemon.start(wait=False, env=environment):
        assert heard_through(listener, "READY=1") == ["READY=1"]
        while "absent.wav" not in heard_through(listener, "STATUS=")[-1]:
            pass
        heard_through(listener, "WATCHDOG=1")
        heard_through(listener, "WATCHDOG=1")
        daemon.reload()
        heard_through(listener, "RELOADING=1\nMONOTONIC_USEC=")
        heard_through(listener, "READY=1")
        assert stops(daemon, signal.SIGTERM) == 0
        heard_through(listener, "STOPPING=1")
    assert re.search(r"^<3>.*source/all/fault", daemon.log, re.M)
    assert all(re.match(r"<\d>", line) for line in daemon.log.splitlines())


def test_the_watchdog_goes_hungry_while_the_main_loop_is_stuck(tmp_path, systemd, monkeypatch):
    listener, environment = systemd
    for name, value in (environment | {"WATCHDOG_USEC": "1"}).items():
        monkeypatch.setenv(name, value)
    notifier, beats = Notifier(), []
    with Service(Daemon(tmp_path).config, beats.append) as service:
        with service.monitor.guard:
            beats.clear()
            wait_for(lambda: [event["kind"] for event in beats].count("heartbeat") > 1)
            for _ in range(3):
                notifier.feed_watchdog(service.turned_at)
            notifier.ready()
            stuck_at = time.monotonic()
        wait_for(lambda: service.turned_at > stuck_at)
        notifier.feed_watchdog(service.turned_at)
    assert heard_through(listener, "READY=1") == ["WATCHDOG=1", "READY=1"]
    assert listener.recv(4096) == b"WATCHDOG=1"


def test_a_step_of_the_wall_clock_shows_in_time_and_in_nothing_else(tmp_path, monkeypatch):
    events, true_time = [], time.time
    with Service(Daemon(tmp_path).config, events.append) as service:
        service.monitor.notice("config", "all", "Something to shelve.")
        service.handle(Shelve(alarm="config/all/fault", seconds=3600))
        for step in (10 * 366 * 86400, -10 * 366 * 86400):
            monkeypatch.setattr(time, "time", lambda step=step: true_time() + step)
            year = str(time.gmtime(time.time()).tm_year)
            wait_for(lambda y=year: sum(e["time"].startswith(y) for e in events) > 8)
        status = service.handle(Status())
        assert service.trends.read(time.time() - 60, time.time())
    assert (len(status["shelves"]), len(status["alarms"]), status["gaps"]["count"]) == (1, 1, 0)


def test_sigterm_finishes_the_capture_under_way(tmp_path):
    with Daemon(tmp_path, pace=12, faults=[FAULT], storage={"capture_after": 60}) as daemon:
        alarm = daemon.expect("alarm", severity="danger")
        daemon.read_until(lambda event: event["t"] > alarm["t"] + 3)
        assert stops(daemon, signal.SIGTERM) == 0
    (capture,) = [event for event in daemon.journal() if event["kind"] == "capture"]
    assert 23 <= soundfile.info(capture["path"]).duration < 80


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 0), (signal.SIGINT, 130)])
def test_it_stops_in_the_middle_of_compiling(tmp_path, number, code):
    with Daemon(tmp_path).start(env={"NUMBA_CACHE_DIR": str(tmp_path / "empty")}) as daemon:
        assert stops(daemon, number) == code
        assert "Watching" not in daemon.log


def test_a_second_daemon_is_refused_and_under_systemd_tried_again(tmp_path, systemd):
    (elsewhere := tmp_path / "second").mkdir()
    with Daemon(tmp_path, pace=1) as first:
        same_state = Daemon(elsewhere, state_dir=str(first.state)).command("run")
        assert (same_state.returncode, "another daemon is using" in same_state.stderr) == (2, True)
        second = Daemon(elsewhere, publish=first.settings["publish"])
        same_port = second.command("run")
        assert (same_port.returncode, "another daemon has it" in same_port.stderr) == (2, True)
        assert shaftwatch("run", second.path, env=os.environ | systemd[1]).returncode == 75
        assert first.ask("status")["alarms"] == []


def test_a_mistake_that_no_restart_would_mend_exits_2(tmp_path, systemd):
    def refusal():
        result = shaftwatch("run", daemon.path, env=os.environ | systemd[1])
        assert (result.returncode, "Traceback" in result.stderr) == (2, False)
        return result.stderr

    daemon = Daemon(tmp_path)
    daemon.state.mkdir()
    (daemon.state / "format").write_text("4\n")
    assert "has format 4" in refusal()
    assert [path.name for path in daemon.state.iterdir()] == ["format"]
    daemon.edit(lerning={})
    assert "lerning" in refusal()


def test_a_name_that_dns_does_not_know_yet_is_tried_again(tmp_path):
    no_network = [program("unshare"), "--net"]
    if subprocess.run([*no_network, "true"]).returncode:
        missing("the right to make a network namespace")
    (tmp_path / "token").write_text("a token of some length")
    with tempfile.TemporaryDirectory() as short:
        publish = {name: f"ipc://{short}/{name}" for name in ("events", "control")}
        web = {"listen": "rig.invalid:8420", "token_file": "token"}
        daemon = Daemon(tmp_path, publish=publish, web=web)
        with daemon.start(wait=False, prefix=no_network, env={"NOTIFY_SOCKET": f"{short}/notify"}):
            assert daemon.process.wait(120) == 75
    assert "the name is not known" in daemon.log
