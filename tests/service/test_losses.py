"""State that is removed, damaged or left behind is never forgotten in silence."""

import json
import shutil
import time
from contextlib import contextmanager
from datetime import datetime

import pytest

from shaftwatch.config.loader import load_config
from shaftwatch.daemon.bus.requests import Ack, Shelve, Status
from shaftwatch.daemon.service import outlet
from shaftwatch.daemon.service.service import Service
from shaftwatch.daemon.storage.folder import FolderLock, InUseError
from shaftwatch.daemon.storage.journal_file import read_events
from support import format_1
from support.daemon import FAULT, Daemon
from support.environment import wait_for

DANGER = "levels/pedestal/danger"


def alarms(service):
    """Those that stand, but for the source's."""
    standing = service.handle(Status())["alarms"]
    return {alarm["id"]: alarm for alarm in standing if alarm["detector"] != "source"}


def faults(service):
    return {a["channel"]: a for a in alarms(service).values() if a["severity"] == "fault"}


@pytest.fixture(scope="module")
def in_danger(tmp_path_factory):
    """A folder with the config and the state of a daemon that was killed with a danger standing."""
    folder = tmp_path_factory.mktemp("killed")
    with Daemon(folder, pace=12, faults=[FAULT]) as daemon:
        daemon.expect("alarm", id=DANGER)
    return daemon


@pytest.fixture
def path(in_danger, tmp_path):
    """A copy with its state in the default place, and a source that gives nothing."""
    path = tmp_path / "etc/shaftwatch/rig1.yaml"
    path.parent.mkdir(parents=True)
    source = {"kind": "file", "path": "absent.wav"}
    settings = in_danger.settings | {"state_dir": None, "source": source}
    # The simulator's channels are in g.
    settings["channels"] = [channel | {"scale": 1} for channel in settings["channels"]]
    path.write_text(json.dumps(settings))
    shutil.copytree(in_danger.state, load_config(path).state_dir)
    return path


def state(path):
    return load_config(path).state_dir


@contextmanager
def running(path):
    with Service(load_config(path), path=path) as service:
        yield service


def assert_stands_until_acknowledged(path, fault, words):
    for _ in range(2):
        with running(path) as service:
            assert list(faults(service)) == [fault]
            assert faults(service)[fault]["latched"]
            assert words in faults(service)[fault]["message"]
    with running(path) as service:
        service.handle(Ack(alarm=f"storage/{fault}/fault"))
    with running(path) as service:
        assert not faults(service)
        return alarms(service)


@pytest.mark.parametrize("removed", [".", "baselines", "journal.sqlite"])
def test_what_is_removed_under_the_daemon_is_a_fault_and_is_written_again(path, removed):
    folder = state(path)
    with running(path) as service:
        wait_for(lambda: not any(service._state.queues))
        before = list(read_events(folder))
        (folder / removed).resolve().rename(path.parents[2] / "bin")
        assert "was removed" in wait_for(lambda: faults(service))["state-removed"]["message"]
        with pytest.raises(InUseError), FolderLock(folder, print):
            pass
    assert list(read_events(folder))[: len(before)] == before
    with running(path) as service:
        assert (list(faults(service)), DANGER in alarms(service)) == (["state-removed"], True)
        assert [known["complete"] for known in service.handle(Status())["baselines"]] == [True]
    assert {"format", "daemon.json"} <= {file.name for file in folder.iterdir()}


def test_a_folder_that_another_daemon_has_taken_meanwhile_is_given_up(tmp_path):
    with FolderLock(tmp_path / "state", print) as first:
        shutil.rmtree(tmp_path / "state")
        with FolderLock(tmp_path / "state", print), pytest.raises(InUseError):
            first.retake_if_removed()


def test_missing_baselines_are_a_fault(path):
    shutil.rmtree(state(path) / "baselines")
    assert DANGER in assert_stands_until_acknowledged(path, "baseline-missing", "its backup")


def test_so_are_those_that_the_first_release_learned(path):
    shutil.rmtree(state(path))
    shutil.copytree(format_1.FOLDER, state(path), ignore=shutil.ignore_patterns("baselines"))
    with running(path) as service:
        assert list(faults(service)) == ["baseline-missing"]


def test_a_renamed_machine_is_led_back_to_its_state(path):
    old = state(path)
    with running(path):
        pass
    path.write_text(path.read_text().replace('"rig1"', '"pump"'))
    assert_stands_until_acknowledged(path, "state-left-behind", str(old))
    shutil.rmtree(state(path))
    old.rename(state(path))
    with running(path) as service:
        assert (faults(service), DANGER in alarms(service)) == ({}, True)


@pytest.mark.parametrize("renamed", [True, False])
def test_a_renamed_file_is_told_from_a_second_machine(path, tmp_path, renamed):
    old, first = state(path), path.rename(tmp_path / "first.yaml")
    old.rename(state(first))
    with running(first):
        pass
    second = shutil.copy(first, tmp_path / "second.yaml")
    if renamed:
        first.unlink()
    with running(second) as service:
        assert list(faults(service)) == ["state-left-behind"] * renamed


def test_a_damaged_journal_drops_no_alarm_and_is_a_fault(path):
    for file in state(path).glob("journal.sqlite*"):
        file.write_bytes(b"rubbish" * 1000)
    assert DANGER in assert_stands_until_acknowledged(path, "journal-lost", "are kept")


def test_a_journal_that_cannot_be_opened_drops_no_alarm_and_is_not_called_lost(path):
    (journal := state(path) / "journal.sqlite").rename(kept := state(path) / "kept")
    journal.mkdir()
    with running(path) as service:
        wait_for(lambda: "journal" in faults(service))
        assert (list(faults(service)), DANGER in alarms(service)) == (["journal"], True)
    journal.rmdir()
    kept.rename(journal)
    with running(path) as service:
        assert DANGER in alarms(service)


def test_a_journal_that_is_lost_with_its_note_is_a_fault(path):
    for file in state(path).glob("journal.*"):
        file.unlink()
    with running(path) as service:
        assert "not known" in faults(service)["journal-lost"]["message"]


def test_a_clock_that_starts_behind_does_not_stretch_a_shelf(path, monkeypatch):
    with running(path) as service:
        service.handle(Shelve(alarm=DANGER, seconds=600))
    behind = 30 * 86400
    monkeypatch.setattr(outlet, "_EPOCH", outlet._EPOCH - behind)
    for _ in range(2):
        with running(path) as service:
            until = datetime.fromisoformat(alarms(service)[DANGER]["shelved_until"])
        assert 400 < until.timestamp() - (time.time() - behind) <= 600
