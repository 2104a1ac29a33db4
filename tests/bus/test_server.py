import json
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.config.errors import BusError, RefusedError
from shaftwatch.config.loader import load_config
from shaftwatch.daemon.bus import outbox
from shaftwatch.daemon.bus.control import request
from shaftwatch.daemon.bus.requests import Shelve, parse_request
from shaftwatch.daemon.events import stamp
from shaftwatch.daemon.storage.journal import Journal
from shaftwatch.daemon.storage.journal_file import read_events
from support.bus import Rig, alarm, lasting, messages, rig_process, subscriber, write_config
from support.environment import wait_for


@pytest.fixture
def rig(tmp_path):
    with Rig(write_config(tmp_path)) as rig:
        yield rig


def receive(socket, kind):
    while True:
        topic, body = socket.recv_multipart()
        if topic.startswith(kind.encode()):
            return topic.decode(), json.loads(body, parse_constant=pytest.fail)


def test_a_plain_subscriber_gets_an_event_that_is_journalled_already(rig):
    with subscriber(rig.bus.endpoints.events) as socket:
        rig.bus.publish([alarm("x", value=np.float32(2), limit=float("nan"), lines=np.arange(2))])
        topic, event = receive(socket, "alarm/")
        assert list(read_events(rig.config.state_dir)) == [event]
        assert topic == "alarm/rig1/danger/levels/"
        assert [event[name] for name in ("seq", "value", "limit", "lines")] == [1, 2, None, [0, 1]]
        _, beat = receive(socket, "heartbeat/rig1/")
        assert (beat["last_seq"], beat["boot"], beat["alarms"]) == (1, event["boot"], [])
        assert "seq" not in beat
        assert rig.bus.alive()


def test_trends_keep_their_place_and_stay_out_of_the_journal(rig):
    rig.bus.publish([alarm("a"), stamp({"kind": "trend", "t": 1}, "rig1", 0)])
    rig.say("b")
    wait_for(lambda: len(lasting(rig.published)) == 2)
    sent = [(e["kind"], e.get("seq")) for e in rig.published if e["kind"] != "heartbeat"]
    assert sent == [("alarm", 1), ("trend", None), ("alarm", 2)]


def test_exit_flushes_what_many_threads_queued(tmp_path):
    def publish(name):
        for n in range(200):
            rig.bus.publish([alarm(n, channel=name)], {name: n})

    with Rig(write_config(tmp_path)) as rig:
        threads = [threading.Thread(target=publish, args=[name]) for name in "abc"]
        for step in (threading.Thread.start, threading.Thread.join):
            for thread in threads:
                step(thread)
    events = lasting(rig.published)
    assert [event["serial"] for event in events] == list(range(1, 601))
    assert messages(e for e in events if e["channel"] == "b") == list(map(str, range(200)))
    assert messages(read_events(rig.config.state_dir)) == messages(events)
    assert not rig.bus.alive()


def test_an_event_too_late_for_the_journal_is_not_published_either(tmp_path):
    with Journal(tmp_path, 10**6) as journal:
        box = outbox.Outbox(journal, lambda: None)
        box.thread.start()
        box.put([alarm("in time")], None)
        box.stop(60)
        box.put([alarm("late")], None)
    assert messages(box.due(everything=True)) == messages(read_events(tmp_path)) == ["in time"]


def test_a_stalled_subscriber_delays_nobody_and_not_the_exit(tmp_path):
    padding = "x" * 10_000  # 20 MB in all, more than the kernel and ZeroMQ will hold for it.
    rig = Rig(write_config(tmp_path)).__enter__()
    endpoint = rig.bus.endpoints.events
    with subscriber(endpoint, rcvhwm=1, rcvbuf=4096) as stalled, subscriber(endpoint) as reader:
        for batch in range(20):
            rig.bus.publish([alarm(padding)] * 100)
            for n in range(100):
                assert receive(reader, "alarm/")[1]["serial"] == batch * 100 + n + 1
        rig.__exit__()
        wait_for(lambda: "bus" not in (thread.name for thread in threading.enumerate()))
        got = 0
        while stalled.poll(300):
            got += len(stalled.recv_multipart()) // 2
    assert got < 2000


def test_a_hung_disk_stops_neither_alarms_nor_heartbeats_nor_status(rig, monkeypatch):
    monkeypatch.setattr(outbox, "COMMIT_TIMEOUT", 0.2)
    monkeypatch.setattr(outbox, "HUNG", 0.4)
    disk, append = threading.Event(), rig.journal.append
    monkeypatch.setattr(rig.journal, "append", lambda *what: disk.wait() and append(*what))
    rig.say("urgent")
    assert lasting(rig.published)[0]["journalled"] is False
    assert "does not return" in wait_for(lambda: rig.troubles)[0][1]
    assert rig.ask("status")["seq"] == 0
    assert rig.bus.alive()
    disk.set()
    wait_for(lambda: rig.troubles[1:] == [("journal", None)])
    assert messages(read_events(rig.config.state_dir)) == messages(rig.published) == ["urgent"]


def test_a_slow_command_delays_neither_events_nor_status(rig):
    rig.unhurried.clear()
    with pytest.raises(BusError, match=r"no answer .* may still take effect"):
        request(rig.config, {"command": "capture"}, timeout=0.3)
    wait_for(lambda: rig.requests)
    rig.say("meanwhile")
    assert rig.ask("status")["seq"] == 1
    rig.unhurried.set()


def test_a_failing_listener_or_handler_stops_nothing(rig):
    rig.bus.listen(lambda event: 1 / 0)
    with pytest.raises(RefusedError, match="see its log"):
        rig.ask("relearn")
    with pytest.raises(RefusedError, match="no baseline to restore"):
        rig.ask("relearn", restore=True)
    rig.say("a", "b")
    assert messages(rig.ask("events")["events"]) == ["a", "b"]


def test_requests_reach_the_handler_typed(rig):
    rig.ask("shelve", alarm="a", seconds=60, by="Ada")
    assert rig.requests == [Shelve(machine="rig1", alarm="a", seconds=60, by="Ada")]
    status = rig.ask("status")
    assert (status["condition"], status["events"]) == ("ok", rig.config.publish.events)


def test_events_come_in_pages(rig):
    rig.say(*range(700))
    wait_for(lambda: rig.ask("status")["seq"] == 700)
    first = rig.ask("events", since=100)
    second = rig.ask("events", since=first["events"][-1]["seq"])
    assert (first["more"], second["more"]) == (True, False)
    assert [e["seq"] for e in first["events"] + second["events"]] == list(range(101, 701))
    assert rig.ask("events", since=10**30)["events"] == []


MALFORMED = [
    [b""],
    [b"\xff\xfe"],
    [b"[]"],
    [b"[" * 10_000],
    [b'{"command": "reboot"}'],
    [b'{"command": "ack", "alarms": "a"}'],
    [b'{"command": "ack", "alarm": ""}'],
    [b'{"command": "shelve", "alarm": "a", "seconds": NaN}'],
    [b'{"command": "shelve", "alarm": "a", "seconds": -1}'],
    [b'{"command": "relearn", "restore": "no"}'],
    [b'{"command": "ack"}' + b" " * 100_000],
    [b'{"command": "ack"}', b'{"command": "ack"}'],
]


@pytest.mark.parametrize("kind", [zmq.REQ, zmq.DEALER])
def test_a_malformed_request_gets_an_error_and_changes_nothing(rig, kind):
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.rcvtimeo, socket.linger = 60_000, 0
        socket.connect(rig.bus.endpoints.control)
        for frames in MALFORMED:
            socket.send_multipart(frames)
            reply = socket.recv_json()
            assert reply["ok"] is False
            assert 0 < len(reply["error"]) < 300
        assert not rig.requests
        socket.send_json({"command": "status"})
        assert socket.recv_json()["ok"]


def test_a_huge_request_is_cut_off(rig):
    with pytest.raises(BusError, match="hung up"):
        rig.ask("ack", comment="x" * 2_000_000)
    assert not rig.requests
    assert rig.ask("status")["ok"]


@given(st.binary() | st.text().map(lambda text: json.dumps({"command": text * 2}).encode()))
def test_arbitrary_bytes_are_refused(body):
    with pytest.raises(RefusedError):
        parse_request(body)


def test_another_machines_daemon_does_not_act(rig):
    other = rig.config.model_copy(update={"machine": "rig2"})
    with pytest.raises(BusError, match="watches 'rig1', not 'rig2'"):
        request(other, {"command": "ack"})
    assert not rig.requests


def test_no_daemon_is_said_without_waiting_for_the_timeout(tmp_path):
    with pytest.raises(BusError, match="no daemon answers"):
        request(load_config(write_config(tmp_path)), {"command": "status"}, timeout=3600)


def test_asking_the_events_socket_is_an_error(rig):
    with pytest.raises(BusError, match="control socket"):
        request(rig.bus.endpoints.events, {"command": "status"})


def test_asking_imports_nothing_heavy():
    code = "import sys, shaftwatch.daemon.bus.control; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "rich", "asyncio", "sqlite3"} & set(modules)


def test_free_ports_are_found(tmp_path):
    anywhere = dict.fromkeys(("events", "control"), "tcp://localhost:*")
    with Rig(write_config(tmp_path, publish=anywhere)) as rig:
        status = request(rig.bus.endpoints.control, {"command": "status"})
        with subscriber(status["events"]):
            assert status["events"].startswith("tcp://127.0.0.1:")
        with pytest.raises(BusError, match="names no port"):
            rig.ask("status")


@pytest.mark.parametrize("name", ["events", "control"])
def test_a_port_in_use_is_refused_and_the_other_is_let_go(rig, tmp_path, name):
    taken = {name: getattr(rig.bus.endpoints, name)}
    second = Rig(write_config(tmp_path, "rig2", taken))
    for _ in range(2):
        with pytest.raises(BusError, match=rf"publish\.{name}.*another daemon has it"):
            second.bus.__enter__()
    second.journal.close()


def test_an_ipc_path_is_taken_only_from_a_dead_daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ipc")
    paths = {name: f"ipc://{folder}/{name}" for name in ("events", "control")}
    with rig_process(write_config(folder, publish=paths)):
        second = write_config(folder, "rig2", paths)
        with pytest.raises(BusError, match="another daemon has it"):
            Rig(second).__enter__()
        assert request(paths["control"], {"command": "status"})["machine"] == "rig1"
    with Rig(second) as rig:
        assert rig.ask("status")["machine"] == "rig2"
    with pytest.raises(BusError, match="a file is there"):
        Rig(write_config(folder, "rig3", {"events": f"ipc://{second}"})).__enter__()
    assert second.is_file()


def test_a_step_of_the_wall_clock_does_not_stop_heartbeats(rig, monkeypatch):
    with subscriber(rig.bus.endpoints.events) as socket:
        monkeypatch.setattr(time, "time", lambda: 1e9)
        beats = [receive(socket, "heartbeat/")[1] for _ in range(2)]
    assert beats[1]["time"].startswith("2001")
    assert beats[1]["uptime"] > beats[0]["uptime"]
