"""Debian's mbpoll as the PLC."""

import json
import math
import re
import socket
import subprocess
import time

import pytest

from shaftwatch.config.errors import BusError
from shaftwatch.config.loader import config_from
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.events import timestamp
from shaftwatch.daemon.modbus import server
from shaftwatch.daemon.modbus.registers import SIZE, Places, places_for, register_map
from support.daemon import CHANNELS, FAULT, Daemon
from support.environment import ROOT, free_port, program, wait_for

STATUS = {
    "condition": "ok",
    "state": "steady",
    "speed_rpm": 1487.5,
    "not_judged": None,
    "incident": None,
    "advisory": {"id": "advisory-1"},
    "alarms": [],
    "channels": {"a": "good", "b": "bad"},
}
TREND = {
    "kind": "trend",
    "channels": {name: {"rms": 0.25, "peak": 1e40, "velocity": None} for name in "ab"},
    "indicators": {"a": {"sidebands:gear": {"value": 2.0, "expected": None, "unit": "g"}}},
}


def mbpoll(port, *arguments, values=()):
    command = [program("mbpoll"), "-1", "-0", "-B", "-o", 10, "-p", port, *arguments]
    words = map(str, [*command, "127.0.0.1", *values])
    return subprocess.run(list(words), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def read(port, address, count=1, kind="3"):
    result = mbpoll(port, "-t", kind, "-r", address, "-c", count)
    assert result.returncode == 0, result.stdout
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", result.stdout, re.M)]


def floats(port, address, count=1):
    return read(port, address, count, "3:float")


def documented():
    """The manual's two tables, as the address or offset of each name."""
    page = (ROOT / "docs/reference/modbus.md").read_text()
    rows = re.findall(r"^\| ([\d, ]+) \| (\w+) \| ([^|]+) \|", page, re.M)
    return {
        name: (int(address), kind)
        for addresses, kind, names in rows
        for address, name in zip(addresses.split(","), re.findall("`(.*?)`", names), strict=True)
    }


def test_the_manual_has_the_map():
    ours = {
        each.name: (each.address % 200, each.type)
        for each in register_map(Places(["a"], []))
        if not each.name.endswith(".expected")
    }
    assert documented() == ours


def test_a_plc_follows_a_real_daemon_by_the_documented_map(tmp_path, capsys):
    port, at = free_port(), {name: address for name, (address, _) in documented().items()}

    def word(name):
        return read(port, at[name])[0]

    def printed():
        assert main(["registers", str(daemon.path), "--json"]) == 0
        rows = map(json.loads, capsys.readouterr().out.splitlines())
        return {(row["channel"], row["name"]): row["address"] for row in rows}

    with Daemon(tmp_path, pace=4, modbus={"listen": f"127.0.0.1:{port}"}) as daemon:
        daemon.expect("baseline", state="learned")
        wait_for(lambda: word("condition") == 1)
        assert [word(name) for name in ("state", "judged", "shelved", "faults")] == [3, 1, 0, 0]
        assert floats(port, at["speed_rpm"]) == [pytest.approx(1900, abs=20)]
        assert floats(port, at["probe"]) == [1234.5]
        before = word("seconds")
        wait_for(lambda: word("seconds") > before)
        assert word("seconds") <= daemon.ask("status")["t"]
        levels = daemon.expect("trend", state="steady")["channels"]
        for block, name in ((200, "motor"), (400, "pedestal")):
            assert floats(port, block + at["rms"]) == [pytest.approx(levels[name]["rms"], rel=0.2)]

        daemon.reload(source={"kind": "simulator", "pace": 4, "faults": [FAULT | {"at": 0}]})
        wait_for(lambda: word("condition") == 3)
        assert word("unacknowledged") == 1 and floats(port, at["change_db"])[0] > 3
        daemon.ask("shelve", seconds=600)
        wait_for(lambda: word("shelved") == 3)

        # A channel is put in front, and the source is lost.
        first = printed()
        absent = {"kind": "file", "path": "absent.wav"}
        daemon.edit(channels=[{"name": "casing"}, *CHANNELS], source=absent)
        daemon.ask("reload")
        wait_for(lambda: word("faults") and word("state") == 0)
        assert first.items() < printed().items() and printed()["casing", "quality"] == 600
        before, later = word("seconds"), timestamp(time.time() + 1.5)
        daemon.read_until(lambda event: event["time"] > later)
        assert (word("seconds"), word("judged"), word("rpm")) == (before, 0, 65535)
        assert all(map(math.isnan, floats(port, 10, 2) + floats(port, 202, 60)))
        assert read(port, 600) == [0]


@pytest.fixture
def served():
    output, port = server.ModbusOutput(Places(["a", "b"], [None, "gear"])), free_port()
    output.port = port
    with output.listening(f"127.0.0.1:{port}"):
        yield output


def test_what_is_not_known_or_no_longer_so_is_never_a_number(served, monkeypatch):
    port, served.seconds = served.port, 65536 + 7.5
    monkeypatch.setattr(server, "STALE", 600)
    served.show(STATUS)
    served.notice(TREND)
    assert read(port, 0, 9) == read(port, 0, 9, kind="4") == [1, 7, 3, 1, 0, 1, 0, 0, 1488]
    assert str(floats(port, 202, 5)) == "[0.25, nan, nan, nan, nan]"
    assert str(floats(port, 312, 2)) == "[2.0, nan]"
    assert read(port, 400) == [3] and math.isnan(floats(port, 402)[0])
    assert read(port, 11) == read(port, 10, 2)[1:]

    monkeypatch.setattr(server, "STALE", 0)  # As when the main loop hangs.
    assert read(port, 0, 9) == [0, 7, 0, 0, *[65535] * 5]
    assert math.isnan(floats(port, 202)[0]) and read(port, 200) == [0]


def test_nothing_can_be_written_and_rubbish_does_no_harm(served, caplog):
    served.show(STATUS)
    for kind, values in (("4", [0]), ("4", [3, 3]), ("0", [1])):
        assert "Illegal" in mbpoll(served.port, "-t", kind, "-r", 0, values=values).stdout
    assert "Illegal function" in mbpoll(served.port, "-t", "1", "-r", 0).stdout
    assert "Illegal data address" in mbpoll(served.port, "-t", "3", "-r", SIZE - 1, "-c", 2).stdout
    for rubbish in (b"GET / HTTP/1.0\r\n\r\n", b"\0\1\0\0\0\3\1\4\0", bytes(range(256)) * 40):
        with socket.create_connection(("127.0.0.1", served.port)) as line:
            line.sendall(rubbish)
    assert mbpoll(served.port, "-a", 247, "-t", "3", "-r", SIZE - 1).returncode == 0
    assert floats(served.port, 14) == [1234.5] and not caplog.text


def test_a_port_that_is_taken_is_named(served):
    taken = pytest.raises(BusError, match=r"in use.*`modbus\.listen`")
    with taken, served.listening(f"127.0.0.1:{served.port}"):
        pass


@pytest.mark.parametrize(
    ("names", "pinned", "wanted"),
    [
        ("xabc", "", ["a", "b", "c", "x"]),
        ("ac", "", ["a", None, "c"]),
        ("axc", "", ["a", "x", "c"]),
        ("abc", "cb", ["c", "b", "a"]),
    ],
)
def test_a_channel_keeps_its_block(names, pinned, wanted):
    channels = [{"name": "tach", "role": "tachometer"}, *({"name": name} for name in names)]
    config = config_from({"machine": "m", "channels": channels, "modbus": {"channels": [*pinned]}})
    assert places_for(config, {"channels": [*"abc"], "forcing": []}).channels == wanted
