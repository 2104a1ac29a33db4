"""The operator's commands find the daemon whatever has become of its config."""

import json
import time

import pytest

from shaftwatch.config.loader import load_config
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.service.service import Service
from shaftwatch.daemon.storage.journal import Journal
from support.bus import Rig, alarm, write_config
from support.environment import free_port, wait_for

CONFIG = """machine: rig1
source: {{kind: file, path: absent.wav}}
publish:
  events: tcp://127.0.0.1:{}
  control: tcp://127.0.0.1:{}
learning:
  seconds: 60
"""
EDITS = {
    "another key": ("learning", "lerning"),
    "the syntax": ("  seconds: 60", "\tseconds: [60"),
    "the machine's key": ("machine", "mashine"),
    "the ports' key": ("publish", "publsh"),
    "the folder's key": ("state_dir", "state_dri"),
    "a new name": ("rig1", "pump"),
    "a new port": ("control: tcp://127.0.0.1", "control: tcp://127.0.0.2"),
}


@pytest.fixture
def command(capsys):
    def command(*arguments):
        code = main(list(map(str, arguments)))
        return code, *capsys.readouterr()

    return command


@pytest.mark.parametrize("place", ["beside", "service", "named"])
def test_no_edit_of_the_config_locks_the_operator_out(tmp_path, command, place):
    path = tmp_path / ("etc/shaftwatch/rig1.yaml" if place == "service" else "rig1.yaml")
    path.parent.mkdir(parents=True, exist_ok=True)
    text = CONFIG.format(free_port(), free_port())
    text += "state_dir: far/away\n" if place == "named" else ""
    path.write_text(text)
    config = load_config(path)
    with Service(config, path=path) as service:
        wait_for((config.state_dir / "daemon.json").exists)
        for name, edit in EDITS.items():
            if edit[0] in text:
                path.write_text(text.replace(*edit))
                service.monitor.notice("config", "all", name)
                code, out, err = command("status", path)
                assert (code, out.startswith("rig1: UNKNOWN")) == (0, True), name
                assert (f"{path}:" in err) != name.startswith("a new")
                assert "Acknowledged config/all/fault" in command("ack", path)[1]
                assert name in command("history", path)[1]
    path.write_text(text.replace(*EDITS["the syntax"]))
    assert "a new port" in command("history", path)[1]
    code, _, err = command("status", path)
    assert (code, "no daemon answers" in err, "not valid YAML" in err) == (2, True, True)


def test_a_config_that_names_no_machine_is_sent_to_no_daemon(tmp_path, command):
    path = write_config(tmp_path)
    with Rig(path) as rig:
        path.write_text(path.read_text().replace("machine", "mashine"))
        code, _, err = command("ack", path)
    assert (code, "did you mean `machine`" in err, rig.requests) == (2, True, [])


def test_reload_says_what_came_of_it(tmp_path, command):
    path, text = tmp_path / "rig1.yaml", CONFIG.format(free_port(), free_port())
    path.write_text(text)
    with Service(load_config(path), path=path) as service:
        path.write_text(text.replace("learning", "lerning"))
        code, _, err = command("reload", path)
        assert (code, "the old one stays in use" in err, "lerning" in err) == (2, True, True)
        path.write_text(text.replace(": 60", ": 90") + "web: {listen: '127.0.0.1:0'}")
        code, out, _ = command("reload", path, "--json")
        assert (code, json.loads(out)["needs_restart"]) == (0, ["web"])
        assert service.config.learning.seconds == 90


def test_status_gives_one_line_for_each_of_several_machines(tmp_path, command):
    up, down = tmp_path / "rig1.yaml", write_config(tmp_path, "stopped")
    up.write_text(CONFIG.format(free_port(), free_port()))
    (tmp_path / "labels.yaml").write_text("recordings: []")
    with Service(load_config(up), path=up):
        code, out, _ = command("status", tmp_path)
        assert code == 2
        assert [line[:18] for line in out.splitlines()] == [
            "stopped  NO ANSWER",
            "rig1     UNKNOWN  ",
        ]
        replies = map(json.loads, command("status", down, up, "--json")[1].splitlines())
        assert [(r["machine"], r["ok"]) for r in replies] == [("stopped", False), ("rig1", True)]
        down.unlink()
        assert command("status", tmp_path)[0] == 0
    assert "holds no config" in command("status", tmp_path / "rig1.yaml.state")[2]


@pytest.fixture
def two_hours_east(monkeypatch):
    with monkeypatch.context() as environment:
        environment.setenv("TZ", "EET-2")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("two_hours_east")
@pytest.mark.parametrize(
    ("options", "seqs"),
    [
        (["--since", "2020-03-14"], [2, 3, 4, 5]),
        (["--since", "2020-03-14", "--until", "2020-03-14"], [2, 3]),
        (["--since", "2020-03-14 12:00", "--until", "2020-03-15T00:00Z"], [3, 4]),
        (["--since", "2", "--until", "1h"], [3, 4]),
        (["--since", "2d"], [5]),
    ],
)
def test_history_takes_dates_in_local_time(tmp_path, command, options, seqs):
    path, times = write_config(tmp_path), ["13T21:59", "13T22:00", "14T21:59", "14T22:00"]
    with Journal(tmp_path / "rig1", 10**6) as journal:
        journal.append([*(alarm(time=f"2020-03-{at}:00.000Z") for at in times), alarm()])
    lines = command("history", path, "--json", *options)[1].splitlines()
    assert [json.loads(line)["seq"] for line in lines] == seqs


def test_history_refuses_dates_that_make_no_sense(tmp_path, command, capsys):
    path = write_config(tmp_path)
    assert "swap" in command("history", path, "--since", "1h", "--until", "2h")[2]
    with pytest.raises(SystemExit):
        command("history", path, "--since", "14/03/2020")
    assert "write it like 2026-03-14" in capsys.readouterr().err
