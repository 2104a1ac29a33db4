import random
import shutil
import time

import pytest

from shaftwatch.config.loader import load_config
from shaftwatch.daemon.bus import outbox
from shaftwatch.daemon.bus.address import Address, advertised
from shaftwatch.daemon.bus.client import Client
from shaftwatch.daemon.storage.journal_file import read_events
from support.bus import (
    Rig,
    alarm,
    full_disk,
    lasting,
    messages,
    notices,
    read_heartbeat,
    read_through,
    read_until,
    rig_process,
    write_config,
)
from support.environment import free_port, wait_for


@pytest.fixture
def path(tmp_path):
    return write_config(tmp_path)


@pytest.fixture(params=["config", "endpoint"])
def daemon(request, path):
    config = load_config(path)
    return config if request.param == "config" else config.publish.events


def texts(numbers):
    return [str(number) for number in numbers]


def test_a_restarted_client_goes_on_from_its_last_seq(path, daemon):
    with Rig(path) as rig:
        rig.say(*range(1, 1201))
        with Client(daemon, since=0) as client:
            first = lasting(read_through(client, 700))
        with Client(daemon, since=first[-1]["seq"]) as client:
            rig.say(1201)
            second = read_through(client, 1201)
    assert messages(first + second) == texts(range(1, 1202))
    assert "hole" not in notices(second)


def test_a_client_that_came_first_misses_nothing_of_the_start(path, daemon):
    with Rig(path) as rig:
        rig.say("old")
    with Client(daemon) as client, Rig(path) as rig:
        rig.say("early")
        assert messages(read_through(client, "early")) == ["early"]


def test_a_late_joiner_learns_what_stands_and_no_history(path, daemon):
    with Rig(path) as rig:
        rig.say("old")
        rig.alarms.append(alarm("still bad"))
        wait_for(lambda: rig.published[-1].get("uptime", 0) > 0.5)
        with Client(daemon, topics=["alarm/rig1/danger/", "condition/"]) as client:
            first, second = read_until(client, lambda items: len(items) == 2)
            rig.bus.publish([alarm("filtered out", severity="warning"), alarm("new")])
            assert messages(read_through(client, "new")) == ["new"]
    assert (first["message"], first["state"], first["standing"]) == ("still bad", "raised", True)
    assert (second["condition"], second["standing"]) == ("danger", True)


def test_silence_is_noticed_and_so_is_its_end(path):
    with Client(load_config(path), since=0) as client:
        with Rig(path):
            read_heartbeat(client)
        assert notices(read_until(client, notices)) == ["silent"]
        with Rig(path) as rig:
            rig.say("back")
            assert notices(read_through(client, "back")) == ["heard"]


def test_kill_9_at_random_moments_loses_and_repeats_nothing(path):
    config, moments = load_config(path), random.Random(1)
    with Client(config.publish.events, since=0) as client:
        for _ in range(8):
            with rig_process(path):
                time.sleep(moments.uniform(0, 0.3))
        with Rig(path) as rig:
            count = rig.journal.state("count")
            rig.say("end")
            items = read_through(client, "end")
    # The numbers run on from the state, so they show that it is in step with the events.
    assert count > 8
    assert messages(items) == [*texts(range(1, count + 1)), "end"]
    assert lasting(items) == list(read_events(config.state_dir))
    assert "hole" not in notices(items)


def test_a_reader_too_slow_for_the_socket_gets_everything(path):
    with Rig(path) as rig, Client(rig.config, since=0) as client:
        read_heartbeat(client)
        for first in range(0, 6000, 1000):
            rig.bus.publish([alarm(n, padding="x" * 3000) for n in range(first, first + 1000)])
            wait_for(lambda first=first: rig.journal.last_seq == first + 1000)
        items = read_through(client, 5999)
    assert messages(items) == texts(range(6000))
    assert "hole" not in notices(items)


def test_pruning_is_told_as_a_hole(tmp_path):
    with Rig(write_config(tmp_path, storage={"journal": "200kB"})) as rig:
        rig.say(*range(1000))
        rig.say("last")
        wait_for(lambda: not rig.journal.needs_upkeep)
        with Client(rig.config, since=5) as client:
            items = read_through(client, "last")
        assert lasting(items) == list(read_events(rig.config.state_dir))
    assert notices(items) == ["hole"]
    assert f"between seq 5 and seq {items[1]['seq']}" in items[0].message


def test_a_wiped_state_folder_does_not_leave_the_client_deaf(path):
    with Client(load_config(path), since=0) as client:
        with Rig(path) as rig:
            rig.say("a", "b")
            read_through(client, "b")
        shutil.rmtree(rig.config.state_dir)
        with Rig(path) as rig:
            rig.say("c", "d", "e")
            items = read_through(client, "e")
    assert messages(items) == ["c", "d", "e"]
    assert "hole" in notices(items)


def test_a_since_beyond_the_journal_does_not_leave_the_client_deaf(path):
    with Rig(path) as rig, Client(rig.config, since=999) as client:
        assert "not 999" in read_until(client, notices)[-1].message
        rig.say("new")
        assert messages(read_through(client, "new")) == ["new"]


def test_an_unreachable_control_socket_costs_the_history_only(path):
    with Rig(path) as rig:
        rig.say("old")
        astray = rig.config.publish.model_copy(update={"control": f"tcp://127.0.0.1:{free_port()}"})
        with Client(rig.config.model_copy(update={"publish": astray}), since=0) as client:
            assert "cannot catch up" in read_until(client, notices)[-1].message
            rig.say("new")
            assert messages(read_through(client, "new")) == ["new"]


def test_another_machine_on_the_port_is_not_taken_for_ours(path):
    with Rig(path) as rig, Client(rig.config.model_copy(update={"machine": "rig2"})) as client:
        read = read_until(client, notices)
    assert [notice.state for notice in read] == ["silent"]
    assert "watches 'rig1'" in read[0].message


def test_a_full_disk_marks_events_and_the_backlog_is_written_later(path, monkeypatch):
    monkeypatch.setattr(outbox, "RECOVERY", 0.1)
    with Rig(path) as rig, Client(rig.config, since=0) as client:
        rig.say("before")
        items = read_through(client, "before")
        with full_disk():
            rig.bus.publish([], {"alarms": 1})
            rig.say("during 1", "during 2")
            items += read_through(client, "during 2")
            with Client(rig.config, since=0) as joiner:
                joined = read_through(joiner, "during 2")
            wait_for(lambda: rig.troubles)
        wait_for(lambda: len(rig.troubles) == 2)
        rig.say("after")
        items += read_through(client, "after")
        assert rig.journal.state("alarms") == 1
    everything = ["before", "during 1", "during 2", "after"]
    assert messages(items) == messages(rig.published) == everything
    assert messages(read_events(rig.config.state_dir)) == everything
    assert messages(joined) == everything[:3]
    marks = [(event.get("seq"), event.get("journalled")) for event in lasting(items)]
    assert marks == [(1, None), (None, False), (None, False), (4, None)]
    assert [(key, bool(text)) for key, text in rig.troubles] == [("journal", 1), ("journal", 0)]
    assert "hole" not in notices(items)


def test_the_backlog_is_bounded(path, monkeypatch):
    monkeypatch.setattr(outbox, "BACKLOG", 3)
    with Rig(path) as rig, full_disk():
        rig.say(*range(10))
        assert messages(rig.ask("events")["events"]) == ["7", "8", "9"]


def test_no_seq_is_used_twice_when_killed_on_a_full_disk(path):
    with Client(load_config(path), since=0) as client:
        with Rig(path) as rig:
            rig.say("before")
            items = read_through(client, "before")
        for _ in range(2):
            with rig_process(path, "--full"):
                items += read_through(client, 1) + read_through(client, 5)
        with Rig(path) as rig:
            rig.say("after")
            items += read_through(client, "after")
    first, *during, last = lasting(items)
    assert (first["seq"], last["seq"]) == (1, 2)
    assert all(event["journalled"] is False and "seq" not in event for event in during)
    assert len({(event["boot"], event["serial"]) for event in during}) == len(during) >= 10


@pytest.mark.parametrize(
    ("events", "control", "expected"),
    [
        ("tcp://rig.example:1", "tcp://0.0.0.0:2", "tcp://rig.example:2"),
        ("tcp://rig.example:1", "tcp://192.0.2.9:2", "tcp://rig.example:2"),
        ("tcp://rig.example:1", "tcp://127.0.0.1:2", None),
        ("tcp://rig.example:1", "ipc:///run/control", None),
        ("tcp://127.0.0.1:1", "ipc:///run/control", "ipc:///run/control"),
        ("ipc:///run/events", "tcp://0.0.0.0:2", "tcp://127.0.0.1:2"),
        ("tcp://127.0.0.1:1", None, None),
    ],
)
def test_a_heartbeat_never_names_another_host(events, control, expected):
    assert advertised(Address(events), control) == (expected and Address(expected))
