import shutil

import pytest

from shaftwatch.daemon.storage.trends import Trends
from shaftwatch.daemon.web.daily import waveforms_in
from shaftwatch.daemon.web.period import Period, trends_of
from shaftwatch.daemon.web.record import Record
from support.daemon import Daemon
from support.format_3 import FOLDER, LOAD, NOTE, RIG


def test_a_state_folder_of_format_3_is_taken_up(tmp_path):
    faults = [LOAD | {"at": 0}, {"kind": "misalignment", "at": 0, "size": 1}]
    daemon = Daemon(tmp_path, source={"kind": "simulator", "pace": 8, "faults": faults}, **RIG)
    shutil.copytree(FOLDER, daemon.state)
    assert NOTE in str(Record(daemon.state).latest(1)["open"]["incident-1"])
    points = Trends(daemon.state, 10**8, print, print).read(0, 2**40)
    assert points[-1]["indicators"]["pedestal"]["x2"]
    trends = trends_of(daemon.state, Period(0, 2**40, (1850, 1950)), "mm/s")
    seconds = trends["seconds"]
    assert 0 < seconds["judged"] < seconds["in_range"] <= seconds["running"] <= seconds["watched"]
    x2 = next(
        one for one in trends["series"] if (one["channel"], one["name"]) == ("pedestal", "x2")
    )
    assert max(x2["highest"]) > 3 * max(filter(None, x2["expected"]))
    (waveform,) = waveforms_in(daemon.state / "daily")
    assert (waveform.rate, waveform.rpm) == (800, pytest.approx(1900, rel=0.01))
    assert max(waveform.spectra("pedestal", daemon.config)["velocity"]["now"]) > 0.5

    with daemon:
        daemon.expect("baseline", state="loaded")
        daemon.read_until(lambda event: event.get("indicators"))
        status = daemon.ask("status")
    assert (status["incident"]["id"], status["incident"]["why"]) == ("incident-1", "pattern")
    assert [len(status[name]) for name in ("baselines", "versions")] == [2, 2]
    assert [alarm for alarm in status["alarms"] if alarm["severity"] == "fault"] == []


def test_it_names_no_folder_of_the_computer_that_made_it():
    files = [path for path in FOLDER.rglob("*") if path.is_file()]
    assert files
    assert [path.name for path in files if b"/tmp/" in path.read_bytes()] == []
