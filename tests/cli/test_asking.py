"""What the commands say and ask, against a bus whose daemon has a danger."""

import io

import pytest

from shaftwatch.daemon.cli import asking
from shaftwatch.daemon.cli.main import main
from support.bus import Rig, write_config

DANGER = {"id": "incident-1", "severity": "danger", "revision": 2, "message": "It shakes."}
REPLIES = {
    "status": {"incident": DANGER, "versions": []},
    "ack": {"incident": "incident-1", "acknowledged": []},
    "shelve": {"incident": "incident-1", "alarms": [], "until": "2030-01-01T00:00:00.000Z"},
}


class InDanger(Rig):
    def _handle(self, request):
        self.requests.append(request)
        if request.command not in REPLIES:
            self.unhurried.wait()
        return REPLIES.get(request.command, {})


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def rig(tmp_path):
    with InDanger(path := write_config(tmp_path)) as rig:
        rig.path = str(path)
        yield rig
        rig.unhurried.set()


@pytest.mark.parametrize("command", ["ack", "shelve"])
def test_the_reply_says_how_severe_the_incident_is(rig, capsys, command):
    assert main([command, rig.path]) == 0
    assert capsys.readouterr().out.endswith(". It is a danger.\n")


@pytest.mark.parametrize(
    ("keyboard", "arguments", "warned", "asked", "shelved"),
    [
        (Terminal("\n"), [], True, True, False),
        (Terminal("y\n"), ["incident-1"], True, True, True),
        (Terminal(), ["levels/motor/danger", "--yes"], True, False, True),
        (Terminal(), ["sensor/motor/fault"], False, False, True),
        (Terminal(), ["--undo"], False, False, True),
        (io.StringIO(), [], True, False, True),
    ],
)
def test_before_a_danger_is_shelved_a_terminal_is_asked_and_a_script_is_warned(
    rig, capsys, monkeypatch, keyboard, arguments, warned, asked, shelved
):
    monkeypatch.setattr("sys.stdin", keyboard)
    assert main(["shelve", rig.path, *arguments]) == (0 if shelved else 2)
    said = capsys.readouterr().err
    assert ("rig1 is in danger. It shakes." in said, "[y/N]" in said) == (warned, asked)
    assert (rig.requests[-1].command == "shelve") == shelved


def test_an_undo_that_times_out_says_how_to_see_whether_it_took_effect(rig, capsys, monkeypatch):
    ask = asking.ask
    monkeypatch.setattr(asking, "ask", lambda *given: ask(*given, timeout=0.2))
    rig.unhurried.clear()
    assert main(["accept", rig.path, "--undo"]) == 2
    assert f"`shaftwatch relearn {rig.path} --list`" in capsys.readouterr().err
