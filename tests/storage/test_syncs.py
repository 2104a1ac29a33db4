"""What a power cut would lose, judged from the system calls.

A file's data survives once the file is synced, and a name once its folder is.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.environment import ROOT, missing, program

STEPS = """
import os, sys
from pathlib import Path
import numpy as np
from shaftwatch.daemon.storage.baselines import Baselines
from shaftwatch.daemon.storage.captures import Captures
from shaftwatch.daemon.storage.folder import FolderLock
from shaftwatch.daemon.storage.journal import Journal
from shaftwatch.daemon.storage.trends import Trends
from support.pipeline import config

def done(step):
    os.write(1, f"done {step}".encode())

state = Path(sys.argv[1], "new/state")
with FolderLock(state, print), Journal(state, 10**7) as journal:
    done("folder")
    journal.append([{"kind": "alarm"}], {"alarms": []})
    done("event")
    store = Baselines(config(state_dir=state), print, print)
    store.save_runs({"rising": np.ones(20, bool)})
    done("baseline")
    store.archive()
    done("relearn")
    store.restore()
    done("restore")
    captures = Captures(state, 10**7, print)
    captures.write(captures.new_name(), [np.zeros((2, 100), np.float32)], config(), {})
    done("capture")
    trends = Trends(state, 10**7, print, print)
    trends.add(0, {})
    trends.writes.flush()
    done("trend")
"""
CALLS = "/^(p?write.*|f(data)?sync|rename.*|mkdir.*|unlink.*)$"
EXPENDABLE = ("-shm", "journal.seq")
"""SQLite makes its index anew, and the note is only a second copy."""


def at_risk(calls, top):
    """For each step, the paths that were not safe when it was called done."""
    unsynced, named_too_soon, steps = set(), set(), {}
    for line in calls:
        if step := re.search(r'"done (\w+)"', line):
            steps[step[1]] = {p for p in unsynced | named_too_soon if not p.endswith(EXPENDABLE)}
        call = re.match(r"\w*", line)[0]
        paths = re.findall(rf'[<"]({re.escape(str(top))}[^>"]*)', line)
        if not paths or " = -1 " in line:
            continue
        if "write" in call:
            unsynced.add(paths[0])
        elif "sync" in call or "unlink" in call:
            unsynced.discard(paths[0])
        else:
            unsynced.add(str(Path(paths[-1]).parent))
            if "rename" in call and paths[0] in unsynced:
                named_too_soon.add(paths[-1])
    return steps


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    top, log = tmp_path_factory.mktemp("disk"), tmp_path_factory.mktemp("trace") / "calls"
    strace = [program("strace"), "-y", "-e", f"trace={CALLS}", "-o", log]
    if subprocess.run([*strace, "true"]).returncode:
        missing("the right to trace a process")
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    subprocess.run([*strace, sys.executable, "-c", STEPS, top], env=environment, check=True)
    return log.read_text().splitlines(), top


def test_nothing_is_called_done_before_it_would_survive_a_power_cut(trace):
    steps = at_risk(*trace)
    assert len(steps) == STEPS.count('done("')
    assert {step: paths for step, paths in steps.items() if paths} == {}


@pytest.mark.parametrize(
    "synced", ["unfinished>", "sqlite-wal>", "trends.sqlite>", "baselines>", "captures>", "new>"]
)
def test_the_loss_of_any_kind_of_sync_would_show(trace, synced):
    calls, top = trace
    rest = [line for line in calls if not ("sync(" in line and synced in line)]
    assert any(at_risk(rest, top).values())
