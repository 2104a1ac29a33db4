import json
import shutil

import numpy as np

from shaftwatch.daemon.storage.baselines import Baselines
from shaftwatch.daemon.storage.trends import Trends
from shaftwatch.detectors.signature.model import SignatureModel
from support.daemon import FAULT, Daemon
from support.environment import shaftwatch, wait_for
from support.format_1 import DANGER, FOLDER, RIG


def test_a_state_folder_of_format_1_is_taken_up(tmp_path):
    source = {"kind": "simulator", "pace": 8, "rpm": 3000, "faults": [FAULT | {"at": 0}]}
    daemon = Daemon(tmp_path, source=source, alarms={"warn_on": "change"}, **RIG)
    shutil.copytree(FOLDER, daemon.state)
    past = daemon.journal()
    assert len(Trends(daemon.state, 10**8, print, print).read(0, 2**40)) > 5
    (capture,) = daemon.state.glob("captures/*")
    assert json.loads(shaftwatch("info", capture, "--json").stdout)["rate"] == 1600

    # Run-ups are kept without their signal, so only their own version of the model can use them.
    with np.load(FOLDER / "baselines/1/runs.npz") as runs:
        usable = json.loads(runs["header"].tobytes())["version"] == SignatureModel.version
    if usable:
        assert len(Baselines(daemon.config, print, print).load().runs["rising"]) == 2

    with daemon:
        assert daemon.expect("baseline", state="loaded")["seq"] > past[-1]["seq"]
        daemon.expect("alarm", detector="spectrum", state="raised")  # Fitted to the stored signal.
        indicators = wait_for(lambda: daemon.ask("status")["indicators"].get("pedestal"))
        alarms = {alarm["id"]: alarm for alarm in daemon.ask("status")["alarms"]}
    assert indicators["x1"]["expected"] > 0
    assert alarms[DANGER]["acknowledged"] == {"by": "operator", "comment": "seen"}
    faults = [alarm["channel"] for alarm in alarms.values() if alarm["severity"] == "fault"]
    assert faults == ([] if usable else ["baseline-set-aside"])


def test_it_names_no_folder_of_the_computer_that_made_it():
    files = [path for path in FOLDER.rglob("*") if path.is_file()]
    assert files
    assert [path.name for path in files if b"/tmp/" in path.read_bytes()] == []
