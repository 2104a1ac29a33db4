"""Against a real Mosquitto on loopback."""

import getpass
import json
import socket
import subprocess
from contextlib import contextmanager

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from pydantic import ValidationError

from shaftwatch.config.bus import Mqtt
from shaftwatch.config.errors import BusError
from shaftwatch.daemon.bus import mqtt
from support.bus import (
    Rig,
    alarm,
    full_disk,
    lasting,
    messages,
    process,
    rig_process,
    write_config,
)
from support.environment import ROOT, free_port, program, wait_for
from support.relay import Relay, hang_up

WORD = "shaftwatch/status/rig1/condition"


class Broker:
    """It keeps its subscribers' sessions, so they get what came while they were reconnecting."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.settings = {"host": "127.0.0.1", "port": self.port}
        self.conf = f"listener {self.port} 127.0.0.1\nallow_anonymous true\npersistence true"

    @contextmanager
    def running(self):
        own = f"user {getpass.getuser()}\npersistence_location {self.folder}/\nlog_dest none"
        (self.folder / "broker.conf").write_text(f"{self.conf}\n{own}\n")
        with process(program("mosquitto"), "-c", self.folder / "broker.conf") as child:
            wait_for(self._listens)
            yield
            child.terminate()
            child.wait()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    @contextmanager
    def subscription(self, topic, prepare=lambda client: None):
        """The list of the messages that have come."""
        received, subscribed = [], []
        client = Client(CallbackAPIVersion.VERSION2, topic, clean_session=False)
        client.on_message = lambda _, __, message: received.append(message)
        client.on_subscribe = lambda *_: subscribed.append(True)
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.subscribe(topic, qos=1)
        client.loop_start()
        try:
            wait_for(lambda: subscribed)
            yield received
        finally:
            client.disconnect()
            client.loop_stop()


def bodies(received):
    return [json.loads(message.payload) for message in received if message.topic != WORD]


@pytest.fixture
def broker(tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt, "GRACE", 0.5)
    return Broker(tmp_path)


def forwarded(rig):
    return rig.journal.state("mqtt") and rig.journal.state("mqtt")["seq"] == rig.journal.last_seq


def test_an_outage_and_a_restart_lose_and_repeat_nothing(broker, tmp_path):
    path = write_config(tmp_path, mqtt=broker.settings)
    with broker.running(), broker.subscription("shaftwatch/alarm/#"):
        pass
    with Rig(path) as rig:
        with broker.running():
            rig.say("before")
            wait_for(lambda: forwarded(rig))
        wait_for(lambda: rig.troubles and rig.troubles[-1][1])
        assert "cannot be reached" in rig.troubles[-1][1]
        rig.say("during")
    with Rig(path) as rig:
        rig.say(*range(600))
        wait_for(lambda: rig.troubles)
        with broker.running(), broker.subscription("shaftwatch/alarm/#") as received:
            wait_for(lambda: rig.troubles[-1] == ("mqtt", None))
            rig.say("after")
            wait_for(lambda: messages(bodies(received[-1:])) == ["after"])
    assert messages(bodies(received)) == ["before", "during", *map(str, range(600)), "after"]
    assert {(m.topic, m.qos) for m in received} == {("shaftwatch/alarm/rig1/danger/levels", 1)}


def test_the_status_is_retained_again_by_a_broker_that_forgot_it(broker, tmp_path):
    broker.conf = broker.conf.replace("persistence true", "")

    def retained():
        with broker.subscription("shaftwatch/status/rig1") as received:
            wait_for(lambda: received and bodies(received)[-1].get("alarms"))
        with broker.subscription("shaftwatch/status/+") as received:
            assert wait_for(lambda: received)[0].retain
        return bodies(received)[0]

    with Rig(write_config(tmp_path, mqtt=broker.settings)) as rig:
        rig.alarms.append(alarm())
        for _ in range(2):
            with broker.running():
                status = {"online": True, "condition": "danger", "alarms": rig.alarms}
                assert retained() == {"machine": "rig1", **status}


def test_the_status_has_the_incident_but_is_not_sent_for_each_new_figure(broker, tmp_path):
    def sizes():
        return [
            status["incident"]["change_db"] for status in bodies(received) if "incident" in status
        ]

    def beat(**incident):
        rig.summary = {"incident": {"id": "incident-1", **incident}}
        wait_for(
            lambda: rig.published and rig.published[-1].get("incident") == rig.summary["incident"]
        )

    with (
        broker.running(),
        broker.subscription("shaftwatch/status/rig1") as received,
        Rig(write_config(tmp_path, mqtt=broker.settings)) as rig,
    ):
        beat(severity="warning", change_db=7)
        wait_for(sizes)
        beat(severity="warning", change_db=8)
        beat(severity="danger", change_db=9)
        wait_for(lambda: 9 in sizes())
        assert set(sizes()) == {7, 9}


def test_a_kill_and_a_clean_stop_both_leave_the_machine_offline(broker, tmp_path):
    path = write_config(tmp_path, mqtt=broker.settings)
    with broker.running(), broker.subscription("shaftwatch/status/rig1") as received:
        for daemon in (Rig, rig_process):
            with daemon(path):
                wait_for(lambda: received and bodies(received)[-1]["online"])
            wait_for(lambda: not bodies(received)[-1]["online"])
            assert bodies(received)[-1]["condition"] == "unknown"


def test_the_word_is_retained_and_never_outlives_the_daemon(broker, tmp_path):
    def retained():
        with broker.subscription("shaftwatch/+/+/condition") as fresh:
            return next(message.payload for message in wait_for(lambda: fresh) if message.retain)

    def becomes(word):
        wait_for(lambda: received and received[-1].payload == word)

    path = write_config(tmp_path, mqtt=broker.settings | {"client_id": "rig1"})
    with broker.running(), broker.subscription(WORD) as received:
        with Rig(path) as rig:
            becomes(b"ok")
            rig.alarms.append(alarm())
            becomes(b"danger")
            assert retained() == b"danger"
        becomes(b"unknown")
        with rig_process(path):
            becomes(b"ok")
        becomes(b"unknown")
    broker.conf = broker.conf.replace("persistence true", "")
    with Rig(path):
        for _ in range(2):
            with broker.running(), broker.subscription(WORD) as received:
                becomes(b"ok")


def test_events_that_a_full_disk_refused_reach_the_broker_once(broker, tmp_path):
    with (
        broker.running(),
        broker.subscription("shaftwatch/alarm/#") as received,
        Rig(write_config(tmp_path, mqtt=broker.settings)) as rig,
    ):
        with full_disk():
            rig.say("during")
            wait_for(lambda: received)
        wait_for(lambda: rig.journal.last_seq)
        rig.say("after")
        wait_for(lambda: messages(bodies(received[-1:])) == ["after"])
    assert bodies(received) == lasting(rig.published)


@pytest.fixture
def relay(broker, monkeypatch):
    monkeypatch.setattr(mqtt, "FIRST_BACK_OFF", 0.05)
    monkeypatch.setattr(mqtt, "LONGEST_BACK_OFF", 0.2)
    monkeypatch.setattr(mqtt, "STEADY", 0.6)
    with broker.running(), Relay(broker.port) as relay:
        relay.settings = broker.settings | {"port": relay.port}
        yield relay


@pytest.mark.parametrize("kind", ["status", "heartbeat", "capture"])
def test_a_topic_on_which_the_broker_hangs_up_is_a_fault_and_holds_no_alarm_back(
    broker, relay, tmp_path, kind
):
    relay.forbidden.append(f"/{kind}/")
    with (
        broker.subscription("shaftwatch/alarm/#") as received,
        Rig(write_config(tmp_path, mqtt=relay.settings)) as rig,
    ):
        rig.bus.publish([alarm(kind="capture")])
        wait_for(lambda: rig.troubles and f"publish to the {kind}" in (rig.troubles[-1][1] or ""))
        rig.say("heard")
        wait_for(lambda: messages(bodies(received[-1:])) == ["heard"])
        assert rig.troubles[-1][1]


def test_a_broker_that_hangs_up_on_everything_gets_it_all_once_that_is_mended(
    broker, relay, tmp_path
):
    relay.forbidden.append("shaftwatch")
    with (
        broker.subscription("shaftwatch/+/rig1/#") as received,
        Rig(write_config(tmp_path, mqtt=relay.settings)) as rig,
    ):
        rig.bus.publish([alarm("first", kind="capture"), alarm("second")])
        wait_for(lambda: len(relay.links) > 3 * mqtt.HANG_UPS)
        assert ["access list" in message for _, message in rig.troubles] == [True]
        relay.forbidden.clear()
        wait_for(lambda: rig.troubles[-1] == ("mqtt", None))
        wait_for(lambda: any(body.get("online") for body in bodies(received)))
    assert messages(body for body in bodies(received) if "kind" in body) == ["first", "second"]


def test_the_will_of_a_dead_link_does_not_mark_a_live_rig_offline(broker, relay, tmp_path):
    def heard(count):
        """Wait for so many more heartbeats, and give the latest status."""
        start = len(received)
        wait_for(lambda: sum("heartbeat" in m.topic for m in received[start:]) >= count)
        return [body for body in bodies(received) if "online" in body][-1]

    with (
        broker.subscription("shaftwatch/+/rig1") as received,
        Rig(write_config(tmp_path, mqtt=relay.settings | {"word": False})),
    ):
        assert heard(2)["online"]
        relay.dead.append(old := relay.links[0])
        hang_up(old[0])
        wait_for(lambda: len(relay.links) == 2)
        heard(3)
        hang_up(old[1])  # As when the broker's keep-alive runs out.
        assert heard(3)["online"]


@pytest.fixture
def guarded(broker, tmp_path):
    """The example under deploy/, moved to loopback and to this test's folder."""
    example = ROOT / "deploy" / "mosquitto"
    conf = (example / "shaftwatch.conf").read_text().replace("8883", f"{broker.port} 127.0.0.1")
    conf = conf.replace("/etc/mosquitto/shaftwatch.acl", str(example / "shaftwatch.acl"))
    broker.conf = conf.replace("/certs", "").replace("/etc/mosquitto", str(tmp_path))
    (tmp_path / "passwords").write_text("rig1:sésame\nplant:plant\n")
    (tmp_path / "password").write_text("sésame\n", "utf-8")
    certificate = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=broker "
        "-addext subjectAltName=IP:127.0.0.1 -keyout broker.key -out broker.pem"
    )
    for name, arguments in {"mosquitto_passwd": "-U passwords", "openssl": certificate}.items():
        command = [program(name), *arguments.split()]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    broker.settings |= {"tls": True, "ca_file": "broker.pem"}
    broker.settings |= {"username": "rig1", "password_file": "password"}
    with broker.running():
        yield broker


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tls_and_a_password_with_the_example_broker(guarded, tmp_path, encoding):
    (tmp_path / "password").write_text("sésame\r\n", encoding)

    def log_in(client):
        client.tls_set(str(tmp_path / "broker.pem"))
        client.username_pw_set("plant", "plant")

    with (
        guarded.subscription("shaftwatch/#", log_in) as received,
        Rig(write_config(tmp_path, mqtt=guarded.settings)) as rig,
    ):
        rig.say("hello")
        wanted = {"alarm/rig1/danger/levels", "heartbeat/rig1", "status/rig1"}
        wanted.add("status/rig1/condition")
        wait_for(lambda: {m.topic.removeprefix("shaftwatch/") for m in received} == wanted)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [({"username": "plant"}, "refuses us"), ({"ca_file": None}, "not trusted")],
)
def test_a_refusal_is_a_fault_that_names_its_cause(guarded, tmp_path, monkeypatch, mistake, cause):
    monkeypatch.setattr(mqtt, "GRACE", 3)  # The broker has to have answered by then.
    with Rig(write_config(tmp_path, mqtt=guarded.settings | mistake)) as rig:
        wait_for(lambda: rig.troubles and cause in rig.troubles[-1][1])
        rig.say("ZeroMQ goes on")


def test_a_missing_file_stops_the_start(broker, tmp_path):
    settings = broker.settings | {"username": "rig1", "password_file": "absent"}
    with pytest.raises(BusError, match="absent"):
        Rig(write_config(tmp_path, mqtt=settings)).__enter__()


@pytest.mark.parametrize(
    "mistake",
    [
        {"host": "mqtt://a"},
        {"host": "a:1"},
        {"prefix": "#"},
        {"ca_file": "a"},
        {"password_file": "a"},
    ],
)
def test_settings_that_cannot_work_are_refused(mistake):
    with pytest.raises(ValidationError):
        Mqtt(**{"host": "127.0.0.1", **mistake})
