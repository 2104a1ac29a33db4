import shutil

import pytest

from shaftwatch.daemon.storage.trends import Trends
from shaftwatch.daemon.web.record import Record
from support.daemon import FAULT, Daemon
from support.format_2 import DANGER, FOLDER, RIG, SPEEDS


def test_a_state_folder_of_format_2_is_taken_up(tmp_path):
    source = {"kind": "simulator", "pace": 8, "rpm": SPEEDS[1], "faults": [FAULT | {"at": 0}]}
    daemon = Daemon(tmp_path, source=source, alarms={"warn_on": "change"}, **RIG)
    shutil.copytree(FOLDER, daemon.state)
    past = daemon.journal()
    timeline = Record(daemon.state).latest(1)["open"]["incident-1"]
    assert (timeline[0]["what"], timeline[-1]["by"]) == ("opened", "operator")
    assert len(Trends(daemon.state, 10**8, print, print).read(0, 2**40)) > 5

    with daemon:
        assert daemon.expect("baseline", state="loaded")["seq"] > past[-1]["seq"]
        daemon.expect("alarm", detector="martingale", state="raised")
        status = daemon.ask("status")
    x1 = status["indicators"]["pedestal"]["x1"]
    assert x1["value"] > 2 * x1["expected"] > 0
    learned = [one["speed_rpm"] for one in status["baselines"] if one["complete"]]
    assert sorted(learned) == pytest.approx(SPEEDS, rel=0.01)
    assert status["incident"]["id"] == next(e["id"] for e in past if e["kind"] == "incident")
    alarms = {alarm["id"]: alarm for alarm in status["alarms"]}
    assert alarms[DANGER]["acknowledged"] == {"by": "operator", "comment": "seen"}
    assert [alarm for alarm in alarms.values() if alarm["severity"] == "fault"] == []


def test_it_names_no_folder_of_the_computer_that_made_it():
    files = [path for path in FOLDER.rglob("*") if path.is_file()]
    assert files
    assert [path.name for path in files if b"/tmp/" in path.read_bytes()] == []
