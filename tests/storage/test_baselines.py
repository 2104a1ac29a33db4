import errno
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.pipeline.learning.knowledge import Knowledge
from shaftwatch.daemon.storage.baselines import Baselines
from shaftwatch.daemon.storage.journal_file import NewerFormatError
from shaftwatch.detectors.signature.model import SignatureModel
from support.baselines import RUNS, Opened, baseline, speeds
from support.bus import full_disk
from support.pipeline import KEY, MOTOR, PEDESTAL, config


def assert_same(found, saved):
    def contents(known):
        motions = [vars(motion) for motion in known.healthy.motions]
        return vars(known) | {"healthy": vars(known.healthy) | {"motions": motions}}

    np.testing.assert_equal(contents(found), contents(saved))


def test_what_is_saved_is_loaded_and_what_is_forgotten_is_not(tmp_path):
    store, saved = Opened(tmp_path), [baseline(), baseline(None, 2, complete=False)]
    for known in (baseline(5.0), *saved, baseline(key=3)):
        store.save(known)
    store.forget(3)
    store.forget(4)
    store.save_runs(RUNS)
    again = Opened(tmp_path, learn=60, channels=[MOTOR | {"clip": 16}, PEDESTAL])
    for found, known in zip(again.knowledge.baselines, saved, strict=True):
        assert_same(found, known)
    np.testing.assert_equal(again.knowledge.runs, RUNS)
    assert store.troubles == again.troubles == again.notices == []


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"sample_rate": 2048}, "`sample_rate` was 4096"),
        ({"channels": [MOTOR, PEDESTAL, KEY]}, "number of channels was 2, and is 3"),
        ({"channels": [PEDESTAL, MOTOR]}, "`name` of channel 1 was motor, and is pedestal"),
        ({"channels": [{"name": "motor"}, PEDESTAL]}, "`role` of channel 1"),
        ({"channels": [MOTOR, PEDESTAL | {"scale": 2}]}, "`scale` of channel 2 was unset"),
    ],
)
def test_a_baseline_of_another_signal_is_set_aside_and_comes_back(tmp_path, settings, reason):
    Opened(tmp_path).save(baseline())
    store = Opened(tmp_path, **settings)
    assert store.knowledge == Knowledge()
    assert reason in store.notices[0]
    assert Opened(tmp_path, **settings).notices == []

    store.save(baseline(2500, key=2))
    for config_now, rpm in [({}, 1900), (settings, 2500), ({}, 1900)]:
        undone = Opened(tmp_path, **config_now)
        assert (speeds(undone.knowledge), undone.notices) == ([rpm], [None])
    assert len(list(tmp_path.glob("set-aside/*"))) == 1
    undone.archive()
    assert Opened(tmp_path).knowledge == Knowledge()


def ni(sensitivity):
    inputs = [
        {"physical": f"M/ai{n}", "sensitivity": each} for n, each in enumerate([100, sensitivity])
    ]
    return {"source": {"kind": "nidaq", "inputs": inputs}}


@pytest.mark.parametrize("learned_with", [ni(100), {"source": {"kind": "simulator"}}])
def test_another_sensitivity_is_another_signal(tmp_path, learned_with):
    """A file that states none, as the last release's do, takes the first that it is used with."""
    Opened(tmp_path, **learned_with).save(baseline())
    for same in (ni(100), {"source": {"kind": "simulator"}}):
        assert speeds(Opened(tmp_path, **same).knowledge) == [1900]
    changed = Opened(tmp_path, **ni(10))
    assert changed.knowledge == Knowledge()
    assert "`sensitivity` of channel 2 was 100.0, and is 10.0" in changed.notices[0]
    assert speeds(Opened(tmp_path, **ni(100)).knowledge) == [1900]


def volts(oversample=None, **wiring):
    inputs = [{"physical": f"M/ai{n}", "type": "voltage", **wiring} for n in (0, 1)]
    return {"source": {"kind": "nidaq", "inputs": inputs, "oversample": oversample}}


@pytest.mark.parametrize(
    "edit", [{"oversample": 1}, {"terminal": "rse"}, {"coupling": "ac"}, {"delay": 40}]
)
def test_an_input_that_is_read_otherwise_is_another_signal(tmp_path, edit):
    Opened(tmp_path, **volts()).save(baseline())
    changed = Opened(tmp_path, **volts(**edit))
    assert changed.knowledge == Knowledge()
    assert f"`{next(iter(edit))}` of channel 1 was" in changed.notices[0]
    assert speeds(Opened(tmp_path, **volts()).knowledge) == [1900]


def as_format(number, folder, scale=None):
    """Store a baseline whose header says nothing of the inputs."""
    Opened(folder, channels=[c | {"scale": scale} for c in (MOTOR, PEDESTAL)]).save(baseline())
    (path,) = folder.glob("baselines/*/*.npz")
    with np.load(path) as file:
        members = dict(file)
    header = json.loads(members["header"].tobytes()) | {"format": number}
    np.savez(path, **members | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})


def test_what_was_learned_before_oversampling_is_not_judged_against_it(tmp_path):
    as_format(1, tmp_path)
    upgraded = Opened(tmp_path, **volts())
    assert upgraded.knowledge == Knowledge()
    assert "`oversample: 1` under `source` keeps it" in upgraded.notices[0]
    assert speeds(Opened(tmp_path, **volts(oversample=1)).knowledge) == [1900]


@pytest.mark.parametrize(
    ("number", "scale", "settings"), [(1, 1, ni(100)), (2, None, volts(terminal="rse"))]
)
def test_an_upgrade_that_leaves_the_signal_alone_keeps_the_baseline(
    tmp_path, number, scale, settings
):
    as_format(number, tmp_path, scale)
    for _ in range(2):
        opened = Opened(tmp_path, **settings)
        assert (speeds(opened.knowledge), opened.notices) == ([1900], [])


def test_reloads_on_a_full_disk_lose_no_baseline(tmp_path):
    def reloaded(store, **settings):
        new = store.successor(config(state_dir=tmp_path, **settings))
        found = speeds(new.load())
        store.save(baseline(5.0))  # A fit that was under way in the old monitor.
        return new, found

    store = Opened(tmp_path)
    with full_disk():
        store.save(baseline())
        store, found = reloaded(store, shaft={"max_rpm": 3000})
        assert found == [1900]
        store, found = reloaded(store, sample_rate=2048)
        assert found == []
        store.save(baseline(2500))
        store, found = reloaded(store)
        assert found == [1900]
    assert store.writes.flush()
    assert speeds(Opened(tmp_path).knowledge) == [1900]
    assert speeds(Opened(tmp_path, sample_rate=2048).knowledge) == [2500]


@pytest.mark.parametrize("lost", ["baselines", "baselines/2", "baselines/2/speed-2.npz", None])
def test_the_inventory_shows_what_has_gone(tmp_path, lost):
    told = []
    store = Baselines(config(state_dir=tmp_path), print, print, told.append)
    store.load()
    store.save(baseline())
    store.archive()
    assert not Opened(tmp_path).lacks(told[-2]), "a crash just after a relearn is no loss"
    for key in (1, 2, 3):
        store.save(baseline(key=key))
    store.forget(3)
    if lost:
        (tmp_path / lost).rename(tmp_path / "elsewhere")
    assert Opened(tmp_path).lacks(told[-1]) == bool(lost)


def test_the_runs_alone_depend_on_the_top_speed_and_the_models_version(tmp_path, monkeypatch):
    store = Opened(tmp_path, shaft={"max_rpm": 3000})
    store.save(baseline())
    store.save_runs(RUNS)
    faster = Opened(tmp_path, shaft={"max_rpm": 3600})
    assert (speeds(faster.knowledge), faster.knowledge.runs) == ([1900], None)
    assert "`shaft.max_rpm` was 3000" in faster.notices[0]

    faster.save_runs(RUNS)
    monkeypatch.setattr(SignatureModel, "version", 99)
    assert "uses version 99" in Opened(tmp_path, shaft={"max_rpm": 3600}).notices[0]


@given(st.floats(0, 1, exclude_max=True), st.sampled_from(["cut", 1, 128]))
def test_damage_anywhere_is_harmless_or_set_aside(tmp_path_factory, where, damage):
    folder = tmp_path_factory.mktemp("state")
    Opened(folder).save(baseline())
    (path,) = folder.glob("baselines/*/*")
    content = bytearray(path.read_bytes())
    if damage == "cut":
        del content[int(where * len(content)) :]
    else:
        content[int(where * len(content))] ^= damage
    path.write_bytes(content)

    store = Opened(folder)
    if store.notices:
        assert store.knowledge == Knowledge()
        assert [kept.read_bytes() for kept in folder.glob("set-aside/*/*")] == [content]
    else:
        assert_same(store.knowledge.baselines[0], baseline())


def test_a_newer_format_is_refused_and_a_pickle_is_not_opened(tmp_path):
    (folder := tmp_path / "baselines/1").mkdir(parents=True)
    np.savez(folder / "speed-1.npz", header=np.array([{"format": 1}], dtype=object))
    assert "allow_pickle=False" in Opened(tmp_path).notices[0]

    header = np.frombuffer(json.dumps({"format": 4}).encode(), np.uint8)
    np.savez(folder / "speed-1.npz", header=header)
    with pytest.raises(NewerFormatError, match=r"speed-1\.npz has format 4"):
        Opened(tmp_path)


def test_relearning_again_and_again_keeps_the_last_complete_baseline(tmp_path):
    store = Opened(tmp_path)
    with pytest.raises(RefusedError, match="no earlier baseline"):
        store.restore()
    for known in (baseline(1000), baseline(2000), baseline(3000, complete=False)):
        store.save(known)
        store.archive()
    store.archive()
    assert len(list(tmp_path.glob("baselines/*/*.npz"))) == 3

    store = Opened(tmp_path)
    assert store.knowledge == Knowledge()
    store.save(baseline(4000, complete=False))
    assert speeds(store.restore()) == speeds(Opened(tmp_path).knowledge) == [2000]
    with pytest.raises(RefusedError, match="no earlier baseline"):
        store.restore()


def test_restoring_can_be_undone_and_is_refused_for_another_signal(tmp_path):
    store = Opened(tmp_path)
    store.save(baseline(1000))
    store.archive()
    store.save(baseline(2000))
    assert [speeds(store.restore()) for _ in range(2)] == [[1000], [2000]]
    with pytest.raises(RefusedError, match="does not fit"):
        Opened(tmp_path, sample_rate=2048).restore()
    assert speeds(Opened(tmp_path).restore()) == [1000]


def test_a_failed_write_spoils_nothing_and_is_made_up_for_in_order(tmp_path, monkeypatch):
    def half(file, **_):
        file.write(b"PK")
        raise OSError(errno.EIO, "Input/output error")

    store = Opened(tmp_path)
    store.save(baseline(1000))
    with monkeypatch.context() as disk:
        disk.setattr(np, "savez", half)
        store.save(replace(baseline(), rpm=1001))
        store.archive()
        store.save(baseline(2000))
        with pytest.raises(RefusedError, match="Input/output error"):
            store.restore()
    assert speeds(Opened(tmp_path).knowledge) == [1000]

    store.writes.flush()
    assert [trouble is None for trouble in store.troubles] == [False, True]
    assert speeds(Opened(tmp_path).knowledge) == [2000]
    assert speeds(store.restore()) == [1001]
