"""A shelf belongs to the fault that was shelved."""

import json

import pytest

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.cli.standing import what_stands
from shaftwatch.daemon.pipeline.commands import Commands
from shaftwatch.daemon.pipeline.deciding import shelves
from shaftwatch.daemon.pipeline.incident.tally import faults_of
from support.operated import Rig, story
from support.pipeline import raised, select
from support.protocol import validator

FORTNIGHT = 14 * 86400


def repaired(**alarms):
    """A danger from an outer race was shelved for a fortnight, and is over."""
    rig = Rig(55, ("outer_race", 16, 4, 26), clear_delay=2, **alarms)
    rig.until(25)
    Commands(rig.monitor).shelve("incident", FORTNIGHT, "kim", "bearing due")
    incident = rig.status["incident"]
    assert (incident["severity"], faults_of(incident["suspects"])) == ("danger", ["outer_race"])
    rig.until(55)
    assert rig.status["shelves"]
    return rig


@pytest.fixture(scope="module")
def closed():
    rig = repaired(latch_danger=False)
    assert rig.status["incident"] is None
    return rig


@pytest.mark.parametrize("fault", [("unbalance", 6, 12), ("level", 6, 2.3)], ids=lambda f: f[0])
def test_a_shelf_does_not_hide_the_next_fault(closed, fault):
    rig = closed.restarted(14, fault)
    events = rig.until(14)
    (opened,) = select(events, "incident", state="opened")
    assert (opened["id"], opened["capture"] in rig.captures) == ("incident-2", True)
    assert raised(events, severity="danger")
    assert (rig.status["condition"], rig.status["shelves"]) == ("danger", [])


def test_the_same_fault_comes_back_quietly_and_is_journalled_and_captured(closed):
    rig = closed.restarted(48, ("outer_race", 6, 4, 20))
    events = rig.until(19)
    assert rig.status["message"].startswith("A danger is shelved")
    events += rig.until(48)
    began, ended = select(events, "incident", id="incident-2")
    assert (began["state"], began["reason"], ended["state"]) == (
        "acknowledged",
        "shelved",
        "closed",
    )
    assert (began["returned"], began["by"], began["comment"]) == (True, "kim", "bearing due")
    assert rig.captures == [began["capture"]]
    assert not raised(events)
    assert {event["condition"] for event in select(events, "condition")} <= {"ok", "unknown"}
    validator().validate(began)


def test_a_danger_that_comes_back_under_the_shelf_is_news_to_a_request(closed):
    rig = closed.restarted(22, ("outer_race", 6, 1, 14), ("outer_race", 14, 4))
    (warning,) = select(rig.until(14), "incident")
    (danger,) = select(rig.until(22), "incident")
    assert (warning["severity"], danger["severity"]) == ("warning", "danger")
    assert (danger["reason"], rig.captures[1:]) == ("shelved", [danger["capture"]])
    with pytest.raises(RefusedError, match="now a danger"):
        Commands(rig.monitor).accept("kim", revision=warning["revision"])


def test_a_fault_that_came_back_quietly_opens_when_its_shelf_is_ended(closed):
    rig = closed.restarted(14, ("outer_race", 6, 4))
    rig.until(14)
    Commands(rig.monitor).shelve("incident", 0, "ann", "")
    assert [event["state"] for event in select(rig.until(14), "incident")][:1] == ["opened"]
    assert rig.status["condition"] == "danger"


def test_healthy_running_ends_a_shelf_and_adds_up_across_a_restart(closed, monkeypatch):
    monkeypatch.setattr(shelves, "MENDED_SECONDS", 20)
    rig = closed.restarted(18)
    for _ in range(30):
        rig.monitor.idle("the board is unplugged")
    assert rig.status["shelves"]
    ended = select(rig.until(18), "alarm", state="unshelved")
    assert {(e["incident"], "run well" in e["comment"]) for e in ended} == {("incident-1", True)}
    assert rig.status["shelves"] == []


def test_a_shelved_danger_that_was_never_acknowledged_hides_no_other_fault(monkeypatch):
    monkeypatch.setattr(shelves, "MENDED_SECONDS", 5)
    rig = repaired()
    assert (rig.status["incident"]["id"], rig.status["condition"]) == ("incident-1", "ok")
    monkeypatch.undo()
    rig = rig.restarted(14, ("unbalance", 6, 12))
    assert select(rig.until(14), "incident", state="updated")
    assert (rig.status["condition"], rig.status["shelves"]) == ("danger", [])


def test_a_second_suspect_ends_the_shelf_of_an_open_incident():
    rig = Rig(60, ("outer_race", 16, 1), ("misalignment", 26, 1))
    rig.until(25)
    Commands(rig.monitor).shelve("incident", FORTNIGHT, "kim", "")
    assert story(rig.until(60)) == ["shelved", "suspect"]
    assert (rig.status["condition"], rig.status["shelves"]) == ("warning", [])


def test_what_is_left_of_a_shelf_is_one_line_and_is_ended_by_its_incidents_id(closed):
    rig = closed.restarted(1)
    assert len(rig.status["shelves"]) > 1
    _, title, line = what_stands(rig.status)
    assert (title, line.split()[0]) == ("Shelved", "incident-1")
    Commands(rig.monitor).shelve("incident-1", 0, "kim", "")
    assert rig.status["shelves"] == []


def test_the_shelf_of_an_earlier_release_takes_the_open_incidents_fault():
    before = Rig(25, ("outer_race", 16, 1))
    before.until(25)
    Commands(before.monitor).shelve("incident", FORTNIGHT, "kim", "")
    state = json.loads(json.dumps(before.monitor.state()))
    for shelf in state["shelves"].values():
        del shelf["incident"], shelf["faults"], shelf["healthy_for"]
    del state["revision"]
    for field in ("revision", "why", "change_channel", "told_danger"):
        del state["incident"][field]
    after = Rig(2, state=state)
    assert story(after.until(2)) == []
    assert {shelf["incident"] for shelf in after.status["shelves"]} == {"incident-1"}
    assert after.status["incident"]["change_channel"] == "pedestal"


@pytest.fixture(scope="module")
def closed_by_default():
    rig = repaired(latch_danger=False, warn_on="damage")
    assert rig.status["incident"] is None
    return rig


def test_under_warn_on_damage_a_shelf_does_not_hide_unbalance_that_grows(closed_by_default):
    rig = closed_by_default.restarted(24, ("unbalance", 6, 1, 16), ("unbalance", 16, 12))
    events = rig.until(24)
    (opened,) = select(events, "incident", state="opened")
    assert (opened["id"], opened["capture"] in rig.captures) == ("incident-2", True)
    assert raised(events, severity="danger")
    assert faults_of(rig.status["incident"]["suspects"]) == ["unbalance"]
    assert (rig.status["condition"], rig.status["shelves"]) == ("danger", [])


@pytest.mark.parametrize(("size", "severity"), [(1, "warning"), (4, "danger")])
def test_under_warn_on_damage_the_same_fault_comes_back_quietly(closed_by_default, size, severity):
    rig = closed_by_default.restarted(52, ("outer_race", 6, size, 24))
    events = rig.until(52)
    *returns, ended = select(events, "incident", id="incident-2")
    assert all(event["returned"] for event in returns)
    assert (returns[-1]["severity"], ended["state"]) == (severity, "closed")
    assert rig.captures == [event["capture"] for event in returns]
    assert not raised(events)
    assert {event["condition"] for event in select(events, "condition")} <= {"ok", "unknown"}
    assert rig.status["shelves"]
