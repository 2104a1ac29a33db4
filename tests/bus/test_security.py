import asyncio
import json

import pytest
import zmq
from pydantic import ValidationError

from shaftwatch.config.bus import Publish
from shaftwatch.config.errors import BusError
from shaftwatch.daemon.bus.address import Address
from shaftwatch.daemon.bus.client import Client, Remote
from shaftwatch.daemon.bus.control import request
from shaftwatch.daemon.bus.keys import ClientKeys, key_pair, make_keys, public_key
from support.bus import Rig, messages, read_through, read_until, subscriber, watch, write_config
from support.environment import shaftwatch, wait_for

KEYS = {"secret_key": "rig.key_secret", "allowed_keys": ["friend.key"]}


@pytest.fixture
def folder(tmp_path):
    for name in ("rig", "friend", "stranger"):
        make_keys(tmp_path / name)
    return tmp_path


def keys(folder, name, server="rig"):
    return ClientKeys.load(folder / f"{name}.key_secret", folder / f"{server}.key")


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "192.0.2.1", "eth0", "127.0.0.1.example"])
def test_an_address_beyond_loopback_needs_keys(host):
    endpoint = f"tcp://{host}:6000"
    for settings in ({}, {"secret_key": "rig.key_secret"}):
        with pytest.raises(ValidationError, match="insecure_events"):
            Publish(events=endpoint, **settings)
        with pytest.raises(ValidationError, match="commands from the network"):
            Publish(control=endpoint, insecure_events=True, **settings)
    assert Publish(events=endpoint, insecure_events=True).events == endpoint
    assert Publish(control=endpoint, **KEYS).control == endpoint


@pytest.mark.parametrize(
    "endpoint",
    [
        "5556",
        "127.0.0.1:5556",
        "tcp://127.0.0.1",
        "tcp://127.0.0.1:70000",
        "ipc://here",
        "udp://a:1",
    ],
)
def test_a_bad_endpoint_is_refused_with_an_example(endpoint):
    with pytest.raises(ValidationError, match="like"):
        Publish(events=endpoint)


def test_only_listed_keys_get_anything(folder):
    with Rig(write_config(folder, publish=KEYS)) as rig:
        events, control = rig.bus.endpoints
        rig.say("secret")
        server = folder / "rig.key"
        with (
            Client(Remote(events, folder / "stranger.key_secret", server), since=0) as stranger,
            Client(events, since=0) as keyless,
        ):
            for daemon in (rig.config, Remote(events, folder / "friend.key_secret", server)):
                with Client(daemon, since=0) as client:
                    assert messages(read_through(client, "secret")) == ["secret"]
            for client in (stranger, keyless):
                assert read_until(client, bool)[0].state == "silent"

        with pytest.raises(BusError, match="refuses this key"):
            request(Address(control, keys(folder, "stranger")), {"command": "ack"})
        for wrong in (None, keys(folder, "friend", server="stranger")):
            with pytest.raises(BusError, match="right keys"):
                request(Address(control, wrong), {"command": "ack"})
        assert not rig.requests
        assert request(Address(control, keys(folder, "friend")), {"command": "ack"})["ok"]


def test_keys_need_no_event_loop_that_watches_sockets(folder, monkeypatch):
    """Windows' default loop cannot."""
    monkeypatch.setattr(asyncio.SelectorEventLoop, "add_reader", asyncio.BaseEventLoop.add_reader)
    with Rig(write_config(folder, publish=KEYS)) as rig:
        assert rig.ask("status")["ok"]
        with pytest.raises(BusError, match="refuses this key"):
            request(Address(rig.bus.endpoints.control, keys(folder, "stranger")), {})


def test_the_opt_out_opens_the_events_and_not_the_control_socket(folder):
    with Rig(write_config(folder, publish=KEYS | {"insecure_events": True})) as rig:
        with subscriber(rig.bus.endpoints.events), pytest.raises(BusError, match="right keys"):
            request(rig.bus.endpoints.control, {"command": "ack"})
        assert not rig.requests
        assert rig.ask("status")["ok"]


def test_watch_takes_keys(folder):
    with Rig(write_config(folder, publish=KEYS)) as rig:
        rig.say("secret")
        options = ("--key", "friend.key_secret", "--server-key", "rig.key", "--since", 0)
        with watch(folder, rig.bus.endpoints.events, *options) as child:
            assert "secret" in wait_for(child.out)[0]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"secret_key": "rig.key"}, "holds no secret key"),
        ({"secret_key": "absent"}, "there is no key file"),
        ({"allowed_keys": ["rig1.yaml"]}, "holds no valid key"),
    ],
)
def test_a_bad_key_file_stops_the_start(folder, settings, complaint):
    with pytest.raises(BusError, match=complaint):
        Rig(write_config(folder, publish=KEYS | settings)).__enter__()


def test_a_secret_made_in_the_services_folder_is_for_its_group_too(tmp_path):
    tmp_path.chmod(0o2770)
    assert shaftwatch("keys", tmp_path / "rig1", umask=0o077).returncode == 0
    modes = {path.name: path.stat().st_mode & 0o777 for path in tmp_path.iterdir()}
    assert modes == {"rig1.key_secret": 0o640, "rig1.key": 0o644}


def test_the_keys_command_makes_a_private_pair_and_overwrites_nothing(tmp_path):
    made = json.loads(shaftwatch("keys", tmp_path / "rig.1", "--json").stdout)
    secret_file = tmp_path / "rig.1.key_secret"
    public, secret = key_pair(secret_file)
    assert made == {"public": str(tmp_path / "rig.1.key"), "secret": str(secret_file)}
    assert zmq.curve_public(secret) == public == public_key(tmp_path / "rig.1.key")
    assert secret not in (tmp_path / "rig.1.key").read_bytes()
    assert secret_file.stat().st_mode & 0o077 == 0
    with pytest.raises(BusError, match="never overwritten"):
        make_keys(tmp_path / "rig.1")
    assert key_pair(secret_file) == (public, secret)
