"""The web server's routes and guards, over real sockets."""

import base64
import http.client
import json
import re
import socket
import threading
from typing import NamedTuple

import pytest
from prometheus_client.parser import text_string_to_metric_families
from pydantic import ValidationError
from ruamel.yaml import YAML

from shaftwatch.config.errors import BusError, ConfigError
from shaftwatch.config.web import Web
from shaftwatch.daemon.service.service import Service
from shaftwatch.daemon.web.view import MonitorView
from support.daemon import FAULT, Daemon
from support.environment import ROOT, shaftwatch, wait_for

TOKEN = "0123456789abcdef"
JSON = {"Content-Type": "application/json"}
ACK = json.dumps({"command": "ack"})


class Reply(NamedTuple):
    status: int
    headers: dict
    text: str


def fetch(service, path, body=None, headers=()):
    connection = http.client.HTTPConnection(service.url.split("/")[2], timeout=60)
    connection.request("POST" if body else "GET", path, body, dict(headers))
    response = connection.getresponse()
    reply = Reply(response.status, response.headers, response.read().decode(errors="replace"))
    connection.close()
    return reply


def metrics(service):
    families = text_string_to_metric_families(fetch(service, "/metrics").text)
    return [sample for family in families for sample in family.samples]


def value(samples, name, **labels):
    (found,) = (
        sample.value
        for sample in samples
        if sample.name == f"shaftwatch_{name}" and labels.items() <= sample.labels.items()
    )
    return found


def service_in(folder, web=(), **settings):
    return Service(Daemon(folder, web={"listen": "127.0.0.1:0", **dict(web)}, **settings).config)


@pytest.fixture(scope="module")
def alarmed(tmp_path_factory):
    with service_in(tmp_path_factory.mktemp("rig"), faults=[FAULT]) as service:
        wait_for(lambda: "levels/pedestal/danger" in service.monitor.alarms.standing, 200)
        yield service


def test_metrics_give_the_condition_the_levels_and_the_margins(alarmed):
    wait_for(lambda: value(metrics(alarmed), "signal_seconds_total") > FAULT["at"] + 5)
    samples = metrics(alarmed)
    assert value(samples, "margin_ratio", detector="levels") > 1
    assert {sample.labels["machine"] for sample in samples} == {"rig1"}
    assert value(samples, "condition", condition="danger") == 1
    assert value(samples, "condition", condition="ok") == 0
    assert value(samples, "active_alarms", severity="danger") >= 1
    assert value(samples, "alarm", channel="pedestal", severity="danger", state="raised") == 1
    assert value(samples, "incident", severity="danger", state="raised") == 1
    assert value(samples, "incident_change_db") > 3
    assert value(samples, "shelved_alarms", severity="danger") == 0
    assert value(samples, "speed_rpm") == pytest.approx(1900, rel=0.02)
    signal = alarmed.monitor.front.waveform(4)[1]
    rms = value(samples, "acceleration_rms", channel="pedestal")
    assert rms == pytest.approx(signal.std(), rel=0.1)
    assert value(samples, "lag_seconds", detector="levels") >= 0


def test_a_machine_in_danger_is_still_monitored_well(alarmed):
    wait_for(lambda: fetch(alarmed, "/healthz")[::2] == (200, "ok\n"))


def test_the_example_rules_and_the_manual_agree_with_the_metrics(alarmed):
    text = fetch(alarmed, "/metrics").text
    served = set(re.findall(r"^# TYPE (\w+)", text, re.MULTILINE))
    groups = YAML().load(ROOT / "deploy/prometheus/shaftwatch.rules.yml")["groups"]
    expressions = " ".join(rule["expr"] for group in groups for rule in group["rules"])
    used = set(re.findall(r"shaftwatch_\w+", expressions))
    assert used and used <= served
    manual = (ROOT / "docs/reference/page.md").read_text(encoding="utf-8")
    assert {
        name for name in served if f"`{name.removeprefix('shaftwatch_')}`" not in manual
    } == set()


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (ACK, {**JSON, "Origin": "http://other.example"}, 403),
        (ACK, {**JSON, "Origin": "http://127.0.0.1:1"}, 403),
        (ACK, {**JSON, "Origin": "null"}, 403),
        (ACK, {**JSON, "Host": "other.example", "Origin": "http://other.example"}, 403),
        (ACK, {**JSON, "Host": "[::"}, 403),
        (ACK, {"Content-Type": "text/plain"}, 415),
        (ACK + " " * 20_000, JSON, 413),
        (None, JSON, 405),
        ("{", JSON, 400),
        ('{"command": "relearn"}', JSON, 400),
        ('{"command": "ack", "machine": "rig2"}', JSON, 400),
        ('{"command": "ack", "alarm": "none/such/warning"}', JSON, 400),
    ],
    ids=lambda part: str(part)[-40:],
)
def test_a_refused_command_changes_nothing(alarmed, body, headers, status):
    assert fetch(alarmed, "/page/command", body, headers).status == status
    standing = alarmed.monitor.summary["alarms"]
    assert standing and not any(alarm["acknowledged"] for alarm in standing)


@pytest.mark.parametrize(
    "path",
    [
        "/page/static/../server.py",
        "/page/static/%2e%2e/server.py",
        "/page/captures/..%2Fjournal.sqlite",
        "/page/captures/notes.wav",
        "/page/captures/notes.wav/plots",
    ],
)
def test_only_the_pages_files_and_the_captures_are_served(alarmed, path):
    name = wait_for(alarmed.captures.names)[0]
    (alarmed.captures.folder / "notes.wav").write_text("private")
    assert fetch(alarmed, f"/page/captures/{name}").text.startswith("RIFF")
    assert fetch(alarmed, path).status == 404


def test_the_page_runs_only_its_own_scripts_and_answers_through_a_tunnel(alarmed):
    reply = fetch(alarmed, "/", headers={"Host": "localhost:9000"})
    assert reply.status == 200
    assert "script-src 'self';" in reply.headers["Content-Security-Policy"]


def test_many_browsers_share_one_computation_and_a_slow_one_delays_nothing(alarmed, monkeypatch):
    calls, release = [], threading.Event()

    def slow_views(monitor):
        calls.append(monitor)
        release.wait(60)
        return {}

    monkeypatch.setattr(MonitorView, "detector_plots", slow_views)
    host, port = alarmed.url.split("/")[2].split(":")
    browsers = [socket.create_connection((host, port), 60) for _ in range(8)]
    paths = ["/page/static/plotly.js"] + ["/page/plots?channel=motor"] * 7
    for browser, path in zip(browsers, paths, strict=True):
        browser.sendall(f"GET {path} HTTP/1.1\r\nHost: {host}\r\n\r\n".encode())
    wait_for(lambda: calls)
    then = alarmed.monitor.t
    wait_for(lambda: alarmed.monitor.t > then + 8)
    assert fetch(alarmed, "/page/status").status == 200
    release.set()
    assert {browser.recv(12) for browser in browsers[1:]} == {b"HTTP/1.1 200"}
    assert len(calls) == 1
    for browser in browsers:
        browser.close()


def test_with_no_signal_health_fails_and_no_old_level_is_repeated(tmp_path):
    shaftwatch("simulate", tmp_path / "short.wav", "--seconds", 2, check=True)
    with service_in(tmp_path, source={"kind": "file", "path": "short.wav"}) as service:
        wait_for(lambda: fetch(service, "/healthz")[::2] == (503, "the recording has ended\n"))
        samples = metrics(service)
        assert value(samples, "healthy") == 0
        assert not [sample for sample in samples if "acceleration" in sample.name]
        assert json.loads(fetch(service, "/page/status").text)["state"] is None
        channel = json.loads(fetch(service, "/page/plots").text)["channel"]
        assert channel["signals"][0]["waveform"]["y"] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_is_asked_of_every_request(tmp_path, encoding):
    def basic(password):
        return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()

    (tmp_path / "token").write_text(f"{TOKEN}\r\n", encoding=encoding)
    with service_in(tmp_path, {"token_file": "token"}) as service:
        for path in ("/", "/metrics", "/healthz", "/page/status"):
            assert fetch(service, path).status == 401
        for given, status in {
            f"Bearer {TOKEN}": 200,
            basic(TOKEN): 200,
            f"Bearer {TOKEN[:-1]}": 401,
            basic(""): 401,
            "Basic é=": 401,
            "Bearer é": 401,
        }.items():
            headers = {"Authorization": given, "Host": "rig.example"}
            assert fetch(service, "/", headers=headers).status == status, given


@pytest.mark.parametrize(("content", "said"), [(None, "cannot read"), ("short", "at least 16")])
def test_an_unusable_token_stops_the_start(tmp_path, content, said):
    if content:
        (tmp_path / "token").write_text(content)
    with pytest.raises(ConfigError, match=said), service_in(tmp_path, {"token_file": "token"}):
        pass


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        listen = f"127.0.0.1:{other.getsockname()[1]}"
        refusal = pytest.raises(BusError, match=f"{listen} .*in use.*web.listen")
        with refusal, service_in(tmp_path, {"listen": listen}):
            pass


@pytest.mark.parametrize("listen", ["0.0.0.0:8420", "[::]:8420", "192.0.2.1:80", "rig.example:80"])
def test_an_address_beyond_loopback_needs_a_token(listen):
    with pytest.raises(ValidationError, match="token_file"):
        Web(listen=listen)
    assert Web(listen=listen, token_file="token").listen == listen


@pytest.mark.parametrize("listen", [8420, "127.0.0.1", "http://127.0.0.1:8420", "localhost:70000"])
def test_an_unreadable_address_is_refused_with_an_example(listen):
    with pytest.raises(ValidationError, match=r"like 127\.0\.0\.1:8420"):
        Web(listen=listen)
