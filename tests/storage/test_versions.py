"""The versions of the baseline: no command, in any order, destroys one."""

import shutil
from contextlib import suppress
from typing import NamedTuple

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from shaftwatch.config.errors import RefusedError
from support.baselines import RUNS, Opened, baseline, speeds

STEPS = ["accept", "grant", "relearn", "learn", "begin", "undo", "restore", "restart"]


class Model(NamedTuple):
    """A version as the manual describes it. A negative speed is an unfinished period."""

    speeds: tuple = ()
    before_accept: int | None = None
    before_relearn: int | None = None

    @property
    def complete(self):
        return any(speed > 0 for speed in self.speeds)


def on_disk(folder):
    return {path: path.read_bytes() for path in folder.glob("baselines/*/*")}


def after(step, models):
    """The version that a command adds, or None if it is refused."""
    now, here = models[-1], len(models) - 1
    if step == "accept":
        return now._replace(before_accept=here)
    if step == "grant":
        return now._replace(before_relearn=here)
    if step == "relearn":
        worth = now.complete or (now.speeds and now.before_relearn is None)
        return Model((), None, here if worth else now.before_relearn)
    back = {"undo": now.before_accept, "restore": now.before_relearn}.get(step, step)
    if back is None or back > here or not models[back].speeds:
        return None
    left = here if now.complete else None
    return models[back]._replace(before_relearn=now.before_relearn if step == "undo" else left)


@given(st.lists(st.sampled_from(STEPS) | st.integers(0, 4), max_size=12))
@example(["learn", "grant", "learn", "accept", "learn", "relearn", "restore", "restore", "undo"])
@example(["learn", "grant", "accept", "relearn", "learn", "restore", "restart", "restore", 0])
def test_any_commands_do_what_the_model_says_and_change_no_earlier_version(tmp_path_factory, steps):
    folder = tmp_path_factory.mktemp("state")
    store, models = Opened(folder), [Model()]
    for key, step in enumerate(steps, 1):
        in_use, before = folder / f"baselines/{len(models)}", on_disk(folder)
        if step == "restart":
            store = Opened(folder)
        elif step in ("learn", "begin"):
            speed = key if step == "learn" else -key
            store.save(baseline(float(speed), key, complete=speed > 0))
            models[-1] = models[-1]._replace(speeds=(*models[-1].speeds, speed))
            before = {path: data for path, data in before.items() if path.parent != in_use}
        else:
            with suppress(RefusedError):
                if step in ("accept", "grant"):
                    store.checkpoint("accept" if step == "accept" else "relearn")
                elif step == "relearn":
                    store.archive()
                elif step == "undo":
                    store.undo_accept()
                else:
                    store.restore(None if step == "restore" else str(step + 1))
            models += filter(None, [after(step, models)])
        assert before.items() <= on_disk(folder).items()
        assert len(store.versions) == len(models)
    for opened in (store, Opened(folder)):
        assert sorted(speeds(opened.load())) == sorted(models[-1].speeds)


def test_undoing_an_accept_keeps_the_run_ups_that_were_learned_since(tmp_path):
    store = Opened(tmp_path)
    store.save(baseline(1000))
    store.checkpoint("accept")
    store.save(baseline(2000, key=2))
    store.save_runs(RUNS)
    store.undo_accept()
    knowledge = Opened(tmp_path).knowledge
    assert (speeds(knowledge), list(knowledge.runs)) == ([1000], list(RUNS))


def test_the_checkpoints_and_the_archive_of_an_earlier_release_are_versions(tmp_path):
    layout = {"1": 1, "2/1-before-relearn": 2, "2/2-before-accept": 3, "2/10-before-accept": 4}
    for name, rpm in {**layout, "2": 5}.items():
        Opened(tmp_path / "one").save(baseline(float(rpm)))
        shutil.copytree(
            tmp_path / "one/baselines/1", tmp_path / "baselines" / name, dirs_exist_ok=True
        )
    store = Opened(tmp_path)
    assert speeds(store.knowledge) == [5]
    assert [speeds(Opened(tmp_path).undo_accept()) for _ in range(2)] == [[4], [3]]
    store = Opened(tmp_path)
    with pytest.raises(RefusedError, match="no `accept` to undo"):
        store.undo_accept()
    assert speeds(store.restore()) == [2]
    assert {name: speeds(store.restore(name))[0] for name in layout} == layout


def test_a_version_that_is_gone_or_never_was_is_refused(tmp_path):
    store = Opened(tmp_path)
    store.save(baseline(1000))
    store.archive()
    store.save(baseline(2000))
    shutil.rmtree(tmp_path / "baselines/1")
    for version in (None, "7", "../baselines/2"):
        with pytest.raises(RefusedError, match="no baseline of version"):
            store.restore(version)
    assert speeds(Opened(tmp_path).knowledge) == [2000]
