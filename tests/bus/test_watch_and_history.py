import csv
import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.cli.printing import format_event, print_event
from shaftwatch.daemon.storage.journal_file import read_events
from support.bus import Rig, alarm, lasting, messages, rig_process, watch, write_config
from support.environment import shaftwatch, wait_for

NASTY = '=1+1;@SUM(A1) [red]é\x1b[2J\n"$(touch pwned)`touch pwned`'


def test_one_watch_follows_two_daemons_and_sigterm_ends_it(tmp_path):
    first, second = write_config(tmp_path), write_config(tmp_path, "rig2")
    with Rig(first) as one, Rig(second) as two:
        one.say("one")
        arguments = (first, two.bus.endpoints.events, "--json", "--since", 0)
        with watch(tmp_path, *arguments) as child:
            two.say("two")
            wait_for(lambda: len(lasting(child.events())) == 2)
            wait_for(lambda: "heartbeat" in (event["kind"] for event in child.events()))
            child.terminate()
            assert child.wait(30) == 0
    seen = sorted(lasting(child.events()), key=lambda event: event["machine"])
    assert seen == lasting(one.published + two.published)


def test_exec_gets_the_event_on_standard_input_and_may_fail(tmp_path):
    path = write_config(tmp_path)
    with Rig(path) as rig:
        rig.say(NASTY, "second")
        with watch(tmp_path, path, "--since", 0, "--exec", "cat >> got; exit 3") as child:
            wait_for(lambda: child.err().count("exit status 3") == 2)
    got = [json.loads(line) for line in (tmp_path / "got").read_text().splitlines()]
    assert got == lasting(rig.published)
    assert len(child.out()) == 2
    assert not (tmp_path / "pwned").exists()


def test_silence_can_be_asked_for_as_an_event(tmp_path):
    arguments = (write_config(tmp_path), "--json", "--topic", "notice/", "--exec", "echo noise")
    with watch(tmp_path, *arguments) as child:
        wait_for(lambda: "noise" in child.err())
    assert [(event["kind"], event["state"]) for event in child.events()] == [("notice", "silent")]
    assert "no heartbeat" in child.err()


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["127.0.0.1:5556"], "write tcp://127.0.0.1:5556"),
        (["tcp://127.0.0.1"], "write it like"),
        (["tcp://127.0.0.1:1", "--key", "mine"], "go together"),
    ],
)
def test_a_mistake_gets_its_cure(arguments, cure):
    result = shaftwatch("watch", *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert cure in result.stderr


def test_a_readable_line_is_one_line_and_obeys_nothing(capsys):
    print_event(alarm(NASTY, suspects=[{"fault": "outer_race", "evidence": ""}], journalled=False))
    (line,) = capsys.readouterr().out.splitlines()
    assert line.isprintable()
    for part in ("DANGER", "levels/motor/danger", "[red]é", "outer race", "not journalled"):
        assert part in line
    assert "\x1b[1;31mDANGER" in format_event(alarm(), colour=True)


def history(capsys, *arguments):
    assert main(["history", *map(str, arguments)]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("options", [[], ["--json"], ["--csv"]])
def test_history_before_the_first_run_is_empty(tmp_path, capsys, options):
    assert history(capsys, write_config(tmp_path), *options) == ""


def test_history_is_the_same_with_and_without_the_daemon(tmp_path, capsys):
    path = write_config(tmp_path)
    with Rig(path) as rig:
        rig.bus.publish([alarm("a"), alarm("b", severity="warning"), alarm("c")])
        wait_for(lambda: rig.journal.last_seq == 3)
        running = history(capsys, path, "--json")
    assert history(capsys, path, "--json") == running
    assert messages(map(json.loads, running.splitlines())) == ["a", "b", "c"]
    chosen = history(capsys, path, "--since", 1, "--topic", "alarm/rig1/danger/")
    assert [line[-3:] for line in chosen.splitlines()] == [": c"]


def test_the_table_has_no_formula_and_keeps_its_numbers(tmp_path, capsys):
    path = write_config(tmp_path)
    with Rig(path) as rig:
        rig.bus.publish([alarm(NASTY, value=-1.5, by=" +x", comment="\t-2", capture="a.wav")])
    (row,) = csv.DictReader(io.StringIO(history(capsys, path, "--csv")))
    assert row["message"].startswith("'=1+1;'@SUM(A1) [red]é")
    assert (row["value"], row["by"], row["comment"]) == ("-1.5", "' +x", r"\t-2")
    assert json.loads(row["more"]) == {"capture": "a.wav"}


READ_ONLY = """
import os, sys, urllib.parse
from pathlib import Path
from shaftwatch.daemon.storage.journal_file import read_events
if os.getuid() == 0:
    os.setuid(65534)
print(sum(1 for _ in read_events(Path(sys.argv[1]))))
"""


def count_as_a_reader(folder):
    modes = {path: path.stat().st_mode for path in (folder, *folder.iterdir())}
    for path, mode in modes.items():
        path.chmod(mode & 0o555)
    try:
        return int(subprocess.check_output([sys.executable, "-c", READ_ONLY, folder]))
    finally:
        for path, mode in modes.items():
            path.chmod(mode)


def test_reading_takes_no_right_to_write():
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users.
        Path(name).chmod(0o755)
        path, folder = write_config(Path(name)), Path(name, "rig1")
        with rig_process(path):
            wait_for(lambda: list(read_events(folder)))
            running = count_as_a_reader(folder)
        killed = count_as_a_reader(folder)
        with Rig(path) as rig:
            pass
        assert 0 < running <= killed == count_as_a_reader(folder) == rig.journal.last_seq
