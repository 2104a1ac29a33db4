"""Commands that are given a folder. The daemons are real buses with no pipeline behind them."""

import json
from contextlib import ExitStack

import pytest

from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.storage.journal import Journal
from support.bus import Rig, alarm, lasting, messages, watch, write_config
from support.environment import wait_for

SHELVED = [{"severity": "danger", "shelved_until": "later"}]
SUMMARIES = {
    "danger": {"condition": "danger", "message": "It shakes | badly."},
    "acked": {"condition": "danger", "incident": {"acknowledged": {"by": "Ann"}}},
    "warning": {"condition": "warning"},
    "hung": {"stalled": True},
    "fault": {"condition": "unknown", "alarms": [{"severity": "fault"}, *SHELVED]},
    "shelved": {"condition": "ok", "alarms": SHELVED},
    "advised": {"advisory": {"message": "A new line."}},
    "stopped": {"condition": "unknown"},
    "fine": {},
}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    write_config(folder, "dead")
    with ExitStack() as stack:
        for name, summary in SUMMARIES.items():
            stack.enter_context(Rig(write_config(folder, name))).summary = {
                "message": "So.",
                **summary,
            }
        yield folder


@pytest.fixture
def command(capsys):
    return lambda *words: (main([*map(str, words)]), *capsys.readouterr())


def test_status_lists_the_worst_first_and_hides_nothing_behind_ok(plant, command):
    code, out, _ = command("status", plant)
    assert [" ".join(line.split())[:44] for line in out.splitlines()] == [
        "danger DANGER It shakes | badly.",
        "acked DANGER So. [acknowledged by Ann]",
        "warning WARNING So.",
        "dead NO ANSWER no daemon answers at tcp://12",
        "hung NO ANSWER The daemon has stalled, so th",
        "fault UNKNOWN So. [a fault of the monitor]",
        "shelved SHELVED So.",
        "advised ADVISORY A new line.",
        "stopped UNKNOWN So.",
        "fine OK So.",
    ]
    assert code == 2


@pytest.mark.parametrize(
    ("names", "code", "first"),
    [
        ("fine advised shelved", 0, "OK: 1 shelved, 1 advisory, 1 ok"),
        ("fine stopped", 3, "UNKNOWN: 1 unknown, 1 ok; stopped: So."),
        ("fine dead", 3, "UNKNOWN: 1 no answer, 1 ok; dead: no daemon"),
        ("hung", 3, "UNKNOWN: 1 no answer; hung: The daemon has stalled"),
        ("dead warning", 1, "WARNING: 1 warning, 1 no answer; warning: So."),
        (
            "warning danger dead",
            2,
            "CRITICAL: 1 danger, 1 warning, 1 no answer; danger: It shakes /",
        ),
        ("absent", 3, "UNKNOWN: 1 no answer; absent: "),
    ],
)
def test_the_exit_code_for_nagios_follows_the_worst(plant, command, names, code, first):
    given, out, _ = command("status", "--nagios", *(plant / f"{n}.yaml" for n in names.split()))
    assert (given, out[: len(first)], "|" in out) == (code, first, False)


def test_a_folder_with_no_config_is_unknown_to_nagios_and_an_error_otherwise(tmp_path, command):
    assert command("status", tmp_path, "--nagios")[0] == 3
    for name in ("status", "history", "check"):
        code, _, err = command(name, tmp_path)
        assert (code, "holds no config" in err) == (2, True)


def test_history_merges_the_journals_by_time_and_goes_past_a_broken_one(tmp_path, command):
    for name, hours in (("fan", (1, 3)), ("pump", (2, 4)), ("old", ())):
        write_config(tmp_path, name)
        with Journal(tmp_path / name, 10**6) as journal:
            journal.append([alarm(h, name, time=f"2020-03-14T0{h}:00:00.000Z") for h in hours])
    code, out, _ = command("history", tmp_path, tmp_path / "fan.yaml", "--json")
    assert (code, messages(map(json.loads, out.splitlines()))) == (0, [*"1234"])
    (tmp_path / "old/journal.sqlite").write_text("rubbish" * 1000)
    (tmp_path / "broken.yaml").write_text("machine: [")
    code, out, err = command("history", tmp_path, "--csv")
    assert (code, len(out.splitlines())) == (2, 5)
    assert "damaged" in err and "broken.yaml" in err


def test_check_gives_every_configs_verdict(tmp_path, command):
    for name in ("fan", "pump"):
        write_config(tmp_path, name, modbus={"listen": "127.0.0.1:5020"})
    code, out, _ = command("check", tmp_path)
    assert (code, out.count("is valid"), out.count("has as `modbus.listen`")) == (0, 2, 2)
    write_config(tmp_path, "mill", lerning={})
    code, out, err = command("check", tmp_path, "--json")
    assert [json.loads(line)["valid"] for line in out.splitlines()] == [True, False, True]
    assert (code, "did you mean `learning`" in err) == (2, True)


def test_watch_follows_every_machine(tmp_path):
    (tmp_path / "broken.yaml").write_text("machine: [")
    with Rig(write_config(tmp_path, "fan")) as fan, Rig(write_config(tmp_path, "pump")) as pump:
        fan.say("one")
        pump.say("two")
        with watch(tmp_path, tmp_path, "--json", "--since", 0) as child:
            wait_for(lambda: len(lasting(child.events())) == 2)
    assert sorted(messages(child.events())) == ["one", "two"]
    assert "broken.yaml" in child.err()
