"""`--baseline`: recordings held against what a daemon has learned."""

import json
import shutil

import pytest

from shaftwatch.acquisition.recordings import RecordingWriter
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.offline.replay import Replay
from shaftwatch.daemon.pipeline.commands import Commands
from shaftwatch.daemon.storage.baselines import Baselines
from support.pipeline import RATE, config, raised, select, simulated

SETTINGS = {"shaft": {"rpm": 1900}}


def learn(state, seconds):
    settings = config(10, state_dir=state, **SETTINGS)
    store = Baselines(settings, print, print)
    Replay(settings, lambda _: None, store=store).run([simulated(seconds)[:2]])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")
    learn(folder, 16)
    return folder


@pytest.fixture
def run(capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def is_quiet(events):
    return not raised(events) + select(events, "advisory")


def recording(folder, *faults):
    with RecordingWriter(folder / "capture.wav", RATE, config().channels) as writer:
        writer.write(simulated(14, faults=faults, seed=1)[:2])
    return folder / "capture.wav"


def test_a_capture_that_is_faulty_throughout_gives_its_alarm_again(state, tmp_path, run):
    before, capture = contents(state), recording(tmp_path, ("outer_race", 0, 3))
    assert is_quiet(run("replay", capture))
    events = run("replay", capture, "--baseline", state)
    assert raised(events, id="levels/pedestal/danger")
    assert [event["state"] for event in select(events, "baseline")] == ["loaded"]
    events = run("replay", recording(tmp_path), "--baseline", state)
    assert is_quiet(events)
    assert (events[-1]["alarms"], events[-1]["condition"]) == (0, "ok")
    assert contents(state) == before


def test_running_that_has_only_just_been_accepted_counts_too(state, tmp_path, run):
    loaded = [("level", 0, 2.2)]
    settings = config(10, state_dir=shutil.copytree(state, tmp_path / "state"), **SETTINGS)
    daemon = Replay(settings, lambda _: None, store=Baselines(settings, print, print))
    daemon.run([simulated(10, faults=loaded)[:2]])
    capture = recording(tmp_path, *loaded)
    assert raised(run("replay", capture, "--baseline", settings.state_dir))
    Commands(daemon.monitor).accept("kim")
    assert is_quiet(run("replay", capture, "--baseline", settings.state_dir))


def test_analyze_sees_unbalance_only_beside_the_baseline(state, tmp_path, run):
    def suspects(*arguments):
        return [suspect["fault"] for suspect in run("analyze", *arguments)[0]["suspects"]]

    capture = recording(tmp_path, ("unbalance", 0, 2))
    assert suspects(capture, "--rpm", 1900) == []
    assert suspects(capture, "--baseline", state) == ["unbalance"]
    assert suspects(recording(tmp_path), "--baseline", state) == []


@pytest.mark.parametrize(
    "mistake", ["no baseline", "not been completed", "damaged", "`sample_rate` was 4096"]
)
def test_a_baseline_that_cannot_be_used_is_refused_and_left_alone(state, tmp_path, capsys, mistake):
    folder, options = tmp_path / "state", []
    if mistake == "not been completed":
        learn(folder, 10)
    elif mistake != "no baseline":
        shutil.copytree(state, folder)
    if mistake == "damaged":
        next(folder.rglob("*.npz")).write_bytes(b"PK")
    elif "sample_rate" in mistake:
        (tmp_path / "rig.yaml").write_text("machine: rig\nsample_rate: 2048\n")
        options = ["--config", str(tmp_path / "rig.yaml")]
    before = contents(folder)
    assert main(["replay", str(recording(tmp_path)), "--baseline", str(folder), *options]) == 2
    assert mistake in capsys.readouterr().err
    assert contents(folder) == before
