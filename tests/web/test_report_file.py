"""A report's file: when it is written or refused, and how large it gets."""

import os
import subprocess

import pytest

from shaftwatch.daemon.offline.report import replay_summary
from support.environment import SHAFTWATCH
from support.reports import data_of, run


@pytest.mark.parametrize("command", [("replay", "r.wav"), ("evaluate", "labels.yaml")])
def test_a_closed_pipe_does_not_cost_the_report(tmp_path, command):
    run("simulate", tmp_path / "r.wav", "--seconds", 20)
    (tmp_path / "labels.yaml").write_text("recordings: [{path: r.wav}]")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        arguments = [SHAFTWATCH, *command, "--report", "r.html"]
        done = subprocess.run(arguments, cwd=tmp_path, stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")
    assert data_of(tmp_path / "r.html")


@pytest.mark.parametrize("name", ["absent/report.html", "folder.html", "precious.wav"])
def test_a_bad_path_is_refused_before_the_replay(faulty, tmp_path, capsys, name):
    (tmp_path / "folder.html").mkdir()
    (tmp_path / "precious.wav").write_text("samples")
    before = sorted(tmp_path.iterdir())
    assert run("replay", *faulty, "--report", tmp_path / name) == 2
    printed = capsys.readouterr()
    assert printed.out == "" and name in printed.err
    assert sorted(tmp_path.iterdir()) == before
    assert (tmp_path / "precious.wav").read_text() == "samples"


def test_a_replay_that_fails_leaves_the_old_report(tmp_path):
    (report := tmp_path / "report.html").write_text("the old one")
    assert run("replay", tmp_path / "absent.wav", "--report", report) == 2
    assert list(tmp_path.iterdir()) == [report] and report.read_text() == "the old one"


def test_the_size_does_not_grow_with_the_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(replay_summary, "TIMELINE_POINTS", 32)
    monkeypatch.setattr(replay_summary, "WATERFALL_ROWS", 32)
    counts = []
    for seconds in (60, 480):
        run("simulate", tmp_path / "r.wav", "--seconds", seconds)
        run("replay", tmp_path / "r.wav", "--learn", 20, "--report", tmp_path / "r.html")
        data = data_of(tmp_path / "r.html")
        cells = [len(channel["waterfall"]["cells"]) for channel in data["look"]["channels"]]
        counts.append((len(data["history"]["t"]), cells))
    assert counts[1] == counts[0] and counts[1][0] <= 32
