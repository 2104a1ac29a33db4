"""A disk, a subscriber or a log reader that lets the daemon down."""

import fcntl
import json
import os
import resource
import tempfile
from contextlib import ExitStack

import zmq

from support.daemon import FAULT, Daemon
from support.environment import program, wait_for


def storage_faults(daemon):
    alarms = daemon.ask("status")["alarms"]
    return {alarm["channel"] for alarm in alarms if alarm["detector"] == "storage"}


def test_a_full_disk_is_a_fault_and_all_is_written_when_there_is_room(tmp_path):
    def allow(size):
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with Daemon(tmp_path, pace=1, faults=[FAULT]) as daemon:
        daemon.expect("state")
        allow(0)
        daemon.reload(source=daemon.settings["source"] | {"pace": 8})
        alarm = daemon.expect("alarm", severity="danger")
        assert (alarm["journalled"], "seq" in alarm) == (False, False)
        parts = {"journal", "baselines", "captures", "trends", "daily"}
        wait_for(lambda: storage_faults(daemon) == parts)
        refused = daemon.command("capture")
        assert (refused.returncode, "too large" in refused.stderr) == (2, True)
        daemon.edit(shaft={"max_rpm": 3000})  # This needs a new monitor.
        daemon.ask("reload")
        assert [known["complete"] for known in daemon.ask("status")["baselines"]] == [True]

        allow(resource.RLIM_INFINITY)
        wait_for(lambda: not storage_faults(daemon))
        assert list(daemon.state.glob("daily/*.wav"))
        daemon.expect("capture", file=alarm["capture"])
        daemon.stop()
        daemon.start()
        daemon.expect("baseline", state="loaded")
        assert alarm["id"] in [standing["id"] for standing in daemon.ask("status")["alarms"]]
    journal = daemon.journal()
    assert [event["seq"] for event in journal] == list(range(1, len(journal) + 1))
    assert [e["state"] for e in journal if e.get("id") == alarm["id"]] == ["raised"]
    assert not list(daemon.state.rglob("*.unfinished"))


def test_it_runs_unprivileged_with_no_writable_home_or_state_folder(tmp_path):
    # With no capabilities, root is held to the files' modes like anyone else.
    powerless = [program("setpriv"), "--bounding-set=-all"] if os.geteuid() == 0 else []
    others = {key: {"enabled": False} for key in ("martingale", "extremes", "spectrum", "wavelet")}
    daemon = Daemon(tmp_path, faults=[FAULT], detectors=others)
    (home := tmp_path / "home").mkdir(0o555)
    daemon.state.mkdir(0o555)
    environment = {
        "HOME": str(home),
        "XDG_CACHE_HOME": str(home),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserWideCacheLocator",  # As if the code were read-only too.
    }
    with daemon.start(prefix=powerless, env=environment, umask=0o077):
        assert daemon.expect("alarm", severity="danger")["journalled"] is False
        wait_for(lambda: {"folder", "journal"} <= storage_faults(daemon))

        daemon.state.chmod(0o750)
        wait_for(lambda: not storage_faults(daemon))
        daemon.stop()
    made = list(daemon.state.rglob("*"))
    assert {".npz", ".wav", ".sqlite"} <= {path.suffix for path in made}
    assert all(path.stat().st_mode & 0o047 == 0o040 for path in made)


def test_stalled_subscribers_and_a_stalled_log_reader_delay_nobody(tmp_path):
    with ExitStack() as stack:
        short = stack.enter_context(tempfile.TemporaryDirectory())
        publish = {name: f"ipc://{short}/{name}" for name in ("events", "control")}
        daemon = Daemon(tmp_path, pace=150, learn=1e6, sample_rate=1600, publish=publish)
        unread, log = os.pipe()
        stack.callback(os.close, unread)
        stack.callback(os.close, log)
        os.write(log, bytes(fcntl.fcntl(log, fcntl.F_GETPIPE_SZ)))
        stack.enter_context(daemon.start(stderr=log))
        context = stack.enter_context(zmq.Context())
        stalled = [stack.enter_context(context.socket(zmq.SUB)) for _ in range(2)]
        for socket in stalled:
            socket.rcvhwm, socket.linger = 1, 0
            socket.subscribe("")
            socket.connect(publish["events"])
            assert socket.poll(60_000)
        for _ in range(1800):  # ZeroMQ queues a thousand, and the kernel some hundreds.
            daemon.expect("trend")

        daemon.reload(lerning={})
        alarm = daemon.expect("alarm", id="config/all/fault")
        # One wakes up, and proves that its queue was full. The other is stalled to the end.
        while (late := json.loads(stalled[0].recv_multipart()[1]))["time"] <= alarm["time"]:
            assert late != alarm
        assert daemon.stop() == 0
