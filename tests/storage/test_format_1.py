import json
import shutil

from shaftwatch.daemon.storage.baselines import Baselines
from shaftwatch.daemon.storage.trends import Trends
from support.daemon import FAULT, Daemon
from support.environment import shaftwatch
from support.format_1 import DANGER, FOLDER, RIG


def test_a_state_folder_of_format_1_is_taken_up(tmp_path):
    source = {"kind": "simulator", "pace": 8, "rpm": 3000, "faults": [FAULT | {"at": 0}]}
    daemon = Daemon(tmp_path, source=source, **RIG)
    shutil.copytree(FOLDER, daemon.state)
    past = daemon.journal()
    assert len(Baselines(daemon.config, print, print).load().runs["rising"]) == 2
    assert len(Trends(daemon.state, 10**8, print, print).read(0, 2**40)) > 5
    (capture,) = daemon.state.glob("captures/*")
    assert json.loads(shaftwatch("info", capture, "--json").stdout)["rate"] == 1600

    with daemon:
        assert daemon.expect("baseline", state="loaded")["seq"] > past[-1]["seq"]
        daemon.expect("alarm", detector="spectrum", state="raised")  # Fitted to the stored signal.
        alarms = {alarm["id"]: alarm for alarm in daemon.ask("status")["alarms"]}
    assert alarms[DANGER]["acknowledged"] == {"by": "operator", "comment": "seen"}
    assert [alarm for alarm in alarms.values() if alarm["severity"] == "fault"] == []
