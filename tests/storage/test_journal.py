import shutil
import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from shaftwatch.config.errors import StorageError
from shaftwatch.daemon.storage.journal import LOSS, Journal
from shaftwatch.daemon.storage.journal_file import NAME, read_events, uri
from support.bus import alarm, full_disk, messages

BUDGET = 10_000_000


def fill(folder, count, budget=BUDGET):
    with Journal(folder, budget) as journal:
        return journal.append([alarm(n) for n in range(count)], {"alarms": ["a"]})


def size(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


def test_seq_and_state_carry_over_a_restart(tmp_path):
    folder = tmp_path / "odd ?#% name"
    first = fill(folder, 1200)
    with Journal(folder, BUDGET) as journal:
        assert (journal.state("alarms"), journal.state("other")) == (["a"], None)
        assert journal.loss is None
        second = journal.append([alarm("'); DROP TABLE events; -- \ud800 é")])
        assert list(read_events(folder)) == first + second
    assert [event["seq"] for event in read_events(folder)] == list(range(1, 1202))


def test_reading_no_journal_gives_nothing_and_makes_nothing(tmp_path):
    assert list(read_events(tmp_path / "absent")) == list(read_events(tmp_path)) == []
    assert not list(tmp_path.iterdir())


def test_a_newer_format_is_refused_by_name_and_left_alone(tmp_path):
    fill(tmp_path, 3)
    with closing(sqlite3.connect(tmp_path / NAME)) as database:
        database.execute("PRAGMA user_version = 2")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for use in (lambda: Journal(tmp_path, BUDGET), lambda: list(read_events(tmp_path))):
        with pytest.raises(StorageError, match=r"journal\.sqlite has format 2"):
            use()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


DAMAGE = {
    "header": lambda data: b"rubbish " * 20 + data[160:],
    "cut short": lambda data: data[: len(data) // 2],
    "middle": lambda data: data[:40_960] + b"\xff" * 8192 + data[49_152:],
    "zeroed": lambda data: bytes(len(data)),
    "state": lambda data: data.replace(b'["a"]', b'["a"!'),
}


@pytest.mark.parametrize("note", ["kept", "lost"])
@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_file_is_set_aside_and_seq_goes_on(tmp_path, kind, note):
    fill(tmp_path, 500)
    damaged = DAMAGE[kind]((tmp_path / NAME).read_bytes())
    (tmp_path / NAME).write_bytes(damaged)
    if note == "lost":
        (tmp_path / "journal.seq").write_text("rubbish")
    with Journal(tmp_path, BUDGET) as journal:
        (event,) = journal.append([alarm()])
    (aside,) = tmp_path.glob(f"set-aside/*/{NAME}")
    assert aside.read_bytes() == damaged
    assert str(aside.parent) in journal.loss
    assert event["seq"] > 500
    assert ("are kept" in journal.loss) == (journal.state("alarms") == ["a"])
    assert journal.state("alarms") == ["a"] or note == "lost"
    assert list(read_events(tmp_path)) == [event]


@pytest.mark.parametrize("lose", [lambda path: path.unlink(), lambda path: path.write_bytes(b"")])
def test_a_vanished_journal_is_reported_until_that_is_told_and_seq_goes_on(tmp_path, lose):
    fill(tmp_path, 5)
    lose(tmp_path / NAME)
    Journal(tmp_path, BUDGET).close()  # A start that failed.
    with Journal(tmp_path, BUDGET) as journal:
        assert "events 1 to 5 are missing" in journal.take_loss()
        assert (journal.take_loss(), journal.state("alarms")) == (None, ["a"])
        journal.append([], {LOSS: None})
    with Journal(tmp_path, BUDGET) as journal:
        assert journal.loss is None
        assert journal.append([alarm()])[0]["seq"] > 5


@pytest.mark.parametrize("garbled", [b'"seq"! 2}', b'"seq": 7}', b'"s\xffq": 2}'])
def test_damage_found_by_reading_is_set_aside_with_the_state_kept(tmp_path, garbled):
    fill(tmp_path, 5)
    path = tmp_path / NAME
    path.write_bytes(path.read_bytes().replace(b'"seq": 2}', garbled))
    with Journal(tmp_path, BUDGET) as journal:
        with pytest.raises(StorageError, match="damaged"):
            journal.read(0)
        assert journal.needs_upkeep
        journal.append([alarm("new")])
        assert messages(journal.read(0)) == ["new"]
    with Journal(tmp_path, BUDGET) as journal:
        assert journal.state("alarms") == ["a"]


@pytest.mark.parametrize("spoil", [lambda log: log[:32], lambda log: bytes(len(log))])
def test_a_log_that_a_crash_spoilt_does_not_lock_the_rest_away(tmp_path, spoil):
    live, crashed = tmp_path / "live", tmp_path / "crashed"
    safe = fill(live, 3)
    with Journal(live, BUDGET) as journal:
        journal.append([alarm("only in the log")])
        shutil.copytree(live, crashed)
    log = crashed / f"{NAME}-wal"
    log.write_bytes(spoil(log.read_bytes()))
    assert list(read_events(crashed)) == safe
    with Journal(crashed, BUDGET) as journal:
        assert "events 4 to 4 are missing" in journal.loss
        assert journal.append([alarm()])[0]["seq"] > 4


def test_the_budget_holds_and_only_the_oldest_events_go(tmp_path):
    budget = 300_000
    with Journal(tmp_path, budget) as journal:
        journal.append([], {"alarms": ["a"]})
        for _ in range(300):
            journal.append([alarm()] * 10)
            assert size(tmp_path) <= budget
    kept = [event["seq"] for event in read_events(tmp_path)]
    assert kept == list(range(kept[0], 3001))
    assert size(tmp_path) > budget / 3
    with Journal(tmp_path, budget) as journal:
        assert journal.state("alarms") == ["a"]


def test_a_lowered_budget_gives_the_space_back(tmp_path):
    fill(tmp_path, 5000)
    with Journal(tmp_path, 300_000) as journal:
        while journal.needs_upkeep:
            journal.append([])
        assert size(tmp_path) <= 300_000


@pytest.mark.parametrize("earlier", [0, 3])
def test_a_full_disk_takes_neither_events_nor_state_nor_numbers(tmp_path, earlier):
    if earlier:
        fill(tmp_path, earlier)
    with full_disk():
        journal = Journal(tmp_path, BUDGET)
        with pytest.raises(StorageError, match="free space"):
            journal.append([alarm("refused")], {"alarms": ["b"]})
    with journal:
        assert journal.state("alarms") == (["a"] if earlier else None)
        assert journal.append([alarm()])[0]["seq"] == earlier + 1
        assert journal.loss is None


REMOVALS = {
    "the folder": shutil.rmtree,
    "the file": lambda folder: (folder / NAME).unlink(),
    "its log": lambda folder: (folder / f"{NAME}-wal").unlink(),
    "moved": lambda folder: folder.rename(folder.with_name("moved")),
    "replaced": lambda folder: (folder / "journal.seq").replace(folder / NAME),
}


@pytest.mark.parametrize("removal", REMOVALS)
def test_a_journal_that_is_removed_while_open_is_written_again_whole(tmp_path, removal):
    events = fill(folder := tmp_path / "state", 600)
    with Journal(folder, BUDGET) as journal:
        identity = journal.id
        for _ in range(1 if removal == "moved" else 2):
            assert not journal.is_removed()
            REMOVALS[removal](folder)
            events += journal.append([alarm("meanwhile")])
            with pytest.raises(StorageError, match="was removed"):
                journal.read(0)
            journal.rewrite()
            events += journal.append([alarm("after")])
            assert list(read_events(folder)) == events
    with Journal(folder, BUDGET) as journal:
        assert (journal.id, journal.state("alarms"), journal.loss) == (identity, ["a"], None)


def test_sqlite_opens_a_journal_on_a_windows_share(tmp_path):
    """Here, two slashes at the start of a path mean the same as one."""
    fill(folder := tmp_path / "rig #1", 3)
    share = PureWindowsPath(f"/{folder / NAME}")
    assert share.drive.startswith("\\\\")
    with closing(sqlite3.connect(f"{uri(share)}?immutable=1", uri=True)) as database:
        assert database.execute("SELECT count(*) FROM events").fetchone() == (3,)
    assert uri(PureWindowsPath(r"C:\rig 1\journal")) == "file:///C:/rig%201/journal"
