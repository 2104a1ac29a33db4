"""One fault, one incident: the whole pipeline on the simulated rig, with an operator."""

import json
import re

import numpy as np
import pytest

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.cli.printing import Outline
from shaftwatch.daemon.cli.standing import what_stands
from shaftwatch.daemon.pipeline.commands import Commands
from shaftwatch.daemon.pipeline.incident.growth import History
from shaftwatch.daemon.pipeline.incident.tally import Tally, faults_of
from shaftwatch.detectors.findings import Basis, Reading, Severity
from support.operated import Rig, story
from support.pipeline import RATE, raised, select, simulated
from support.protocol import validator

ONSET = 20
FLAW, GROSS = ("outer_race", ONSET, 0.5), ("level", ONSET, 3)
DANGER = "levels/pedestal/danger"


def test_a_fault_is_one_incident_that_speaks_only_when_it_has_news():
    rig = Rig(100, FLAW, ("outer_race", 40, 0.8), ("rub", 60, 1), ("level", 85, 3))
    events = rig.until(40)
    (opened,) = select(events, "incident")
    assert (opened["state"], opened["channel"]) == ("opened", "pedestal")
    assert faults_of(opened["suspects"]) == ["outer_race"]
    assert events.index(opened) < events.index(raised(events)[0])

    Commands(rig.monitor).acknowledge("incident", "kim", "seen")
    events += rig.until(60)
    assert story(events) == ["alarm", "acknowledged", "worse"]
    assert rig.status["incident"]["acknowledged"] is None
    assert rig.status["incident"]["change_db"] >= opened["change_db"] + 6

    events += rig.until(85)
    assert {"outer_race", "rub"} == set(faults_of(select(events, "incident")[-1]["suspects"]))
    events += rig.until(100)
    told = [event for event in select(events, "incident") if "reason" in event]
    assert "danger" in story(told)
    assert len(told) <= 6 < len(raised(events))
    assert [event["capture"] for event in told] == rig.captures
    assert {alarm["capture"] for alarm in raised(events)} <= set(rig.captures)
    assert {alarm["incident"] for alarm in raised(events)} == {opened["id"]}
    assert rig.status["incident"]["alarms"][0].endswith("danger")
    for event in events:
        if event["kind"] != "trend":
            validator().validate(event)


def test_a_smaller_second_fault_adds_to_the_size():
    def size(*faults):
        rig = Rig(36, ("outer_race", ONSET, 0.5), *faults)
        rig.until(36)
        return rig.status["incident"]["change_db"]

    alone = Rig(36, ("unbalance", ONSET, 1.5))
    alone.until(36)
    assert alone.status["incident"]["change_db"] < size() < size(("unbalance", ONSET, 1.5)) - 0.5


def test_the_figures_are_the_present_ones_and_events_keep_their_own():
    rig = Rig(40, ("level", ONSET, 2.4), ("level", 30, 1.5))
    (alarm,) = raised(rig.until(40), id=DANGER)
    (standing,) = (each for each in rig.status["alarms"] if each["id"] == DANGER)
    assert standing["message"] == alarm["message"]
    assert standing["now"]["value"] == pytest.approx(1.5 * alarm["value"], rel=0.15)
    assert rig.status["alarms"][0]["now"]["message"] in rig.status["message"]


def test_one_acknowledgement_covers_later_alarms_and_the_next_fault_is_a_new_incident():
    rig = Rig(110, ("outer_race", ONSET, 3, 35), ("level", 28, 2.2, 35), ("level", 105, 3))
    assert story(rig.until(27))[-1] == "suspect"
    Commands(rig.monitor).acknowledge("incident-1", "kim", "")
    events = rig.until(104)
    assert raised(events, id="levels/motor/danger")
    assert story(events) == ["acknowledged", "closed"]
    assert (rig.status["incident"], rig.status["condition"]) == (None, "ok")
    assert select(rig.until(110), "incident", state="opened")[0]["id"] == "incident-2"
    with pytest.raises(RefusedError, match="incident-2 is"):
        Commands(rig.monitor).acknowledge("incident-1", "kim", "")


def test_a_danger_that_is_over_waits_for_its_acknowledgement():
    rig = Rig(75, (*GROSS, 25))
    assert "closed" not in story(rig.until(75))
    assert "stands until acknowledged" in rig.status["message"]
    Commands(rig.monitor).acknowledge(None, "kim", "")
    assert story(rig.until(75)) == ["acknowledged", "closed"]


def test_a_restart_goes_on_with_the_incident_and_adopts_the_alarms_of_an_older_release():
    before = Rig(30, GROSS)
    before.until(30)
    Commands(before.monitor).acknowledge(None, "kim", "known")
    state = json.loads(json.dumps(before.monitor.state()))
    after = Rig(2, state=state)
    assert story(after.until(2)) == []
    for field in ("id", "change_db", "acknowledged", "captures"):
        assert after.status["incident"][field] == before.status["incident"][field]
    older = {"standing": state["standing"], "shelves": {}}
    assert story(Rig(2, state=older).until(2)) == ["alarm", "acknowledged"]


def test_a_restart_does_not_inflate_the_size_or_the_peak():
    before = Rig(30, ("level", 16, 2.2), latch_danger=False, clear_delay=1)
    before.until(30)
    size, after = (
        before.status["incident"]["change_db"],
        before.restarted(25, ("level", 0, 2.2, 12)),
    )
    for t in range(1, 12):
        after.until(t)
        assert after.status["incident"]["change_db"] == pytest.approx(size, abs=1.5)
    (closed,) = select(after.until(25), "incident", state="closed")
    assert float(re.search(r"reached (\d+) dB", closed["message"])[1]) <= size + 1.5


def test_a_second_persons_acknowledgement_is_journalled_and_a_repeated_one_is_not():
    rig = Rig(24, ("level", 16, 3))
    rig.until(24)
    rig.monitor.fault("source", "all", "No data.")
    rig.until(24)
    for by in ("kim", "kim", "ann", "ann"):
        Commands(rig.monitor).acknowledge(None, by, "seen")
    events = rig.until(24)
    assert [event["by"] for event in select(events, "incident")] == ["kim", "ann"]
    assert [event["by"] for event in select(events, "alarm", detector="source")] == ["kim", "ann"]
    assert [event["by"] for event in select(events, "alarm", id=DANGER)] == ["kim"]


@pytest.mark.parametrize(
    ("why", "severity", "leads"),
    [
        (None, "warning", False),
        ("pattern", "warning", False),
        ("time", "warning", True),
        (None, "danger", True),
    ],
)
def test_an_incident_says_why_it_warned_and_names_the_channel_that_it_speaks_of(
    why, severity, leads
):
    rig = Rig(26, ("outer_race", 16, 0.7))
    rig.until(26)
    details = {"why": why} if why else {}
    reading = Reading(
        "motor", Severity(severity), 2, 1, "On motor.", basis=Basis.VERDICT, details=details
    )
    with rig.monitor.guard:
        rig.monitor.alarms.weigh("test", reading, rig.monitor.context)
    incident = rig.status["incident"]
    assert (incident["why"], incident["change_channel"]) == (why, "pedestal")
    assert incident["channel"] == ("motor" if leads else "pedestal")
    assert incident["message"].startswith("On motor." if leads else "The spectrum on pedestal")


def test_a_shelf_says_what_it_hides_takes_in_new_alarms_and_ends_when_the_fault_is_worse():
    rig = Rig(70, ("outer_race", ONSET, 0.7), ("outer_race", 35, 0.4), ("outer_race", 55, 0.9))
    rig.until(30)
    Commands(rig.monitor).shelve("incident", 3600, "kim", "")
    events = rig.until(55)
    (condition,) = select(events, "condition")
    assert condition["condition"] == "ok"
    for message in (condition["message"], rig.status["message"]):
        assert "warning is shelved" in message
        assert "outer race" in message
    assert not raised(events)
    assert [(e["state"], e["reason"]) for e in select(events, "incident")] == [
        ("acknowledged", "shelved")
    ]
    hidden = {event["id"] for event in select(events, "suppressed", state="raised")}
    assert hidden

    events = rig.until(70)
    assert story(events) == ["worse"]
    assert hidden <= {alarm["id"] for alarm in raised(events)}
    assert (rig.status["shelves"], rig.status["condition"]) == ([], "warning")


@pytest.mark.parametrize("end", ["undone", "time is up", "time is up after a restart"])
def test_a_shelf_and_its_end_are_part_of_the_incidents_story(end, capsys):
    rig = Rig(36, FLAW)
    rig.until(30)
    Commands(rig.monitor).shelve("incident", 3, "kim", "bearing due")
    (shelved,) = select(rig.until(31), "incident")
    assert (shelved["state"], shelved["by"]) == ("acknowledged", "kim")
    assert shelved["shelved_until"]
    assert rig.status["incident"]["acknowledged"] is None

    if end == "undone":
        Commands(rig.monitor).shelve("incident", 0, "ann", "")
    elif end == "time is up after a restart":
        state = json.loads(json.dumps(rig.monitor.state()))
        for shelf in state["shelves"].values():
            shelf["until"] = 0.0
        rig = Rig(36, FLAW, state=state)
    (back,) = select(rig.until(36), "incident")
    assert (back["state"], back["reason"], back["shelved_until"]) == ("updated", "unshelved", None)
    assert back.get("by") == ("ann" if end == "undone" else None)

    for event in shelved, back:
        validator("event").validate(event)
        Outline().print(event)
    first, second = capsys.readouterr().out.splitlines()
    assert "shelved       incident-1: " in first
    assert '[by kim; "bearing due"; until ' in first
    assert "WARNING       incident-1 is no longer shelved: " in second


def test_the_shelf_of_an_incident_can_be_ended_after_it_has_closed():
    rig = Rig(80, FLAW)
    rig.samples = np.hstack([rig.samples[:, : 30 * RATE], simulated(80)[:2, 30 * RATE :]])
    rig.until(29)
    Commands(rig.monitor).shelve("incident", 3600, "kim", "")
    assert story(rig.until(80))[-1] == "closed"
    assert rig.status["shelves"]
    with pytest.raises(RefusedError, match="no incident is open"):
        Commands(rig.monitor).shelve("incident", 3600, "kim", "")
    assert Commands(rig.monitor).shelve("incident", 0, "kim", "")
    assert rig.status["shelves"] == []


def test_a_warning_that_joins_shelved_ones_is_no_end_of_their_shelves():
    rig = Rig(30, FLAW)
    for alarm in raised(rig.until(23)):
        Commands(rig.monitor).shelve(alarm["id"], 3600, "kim", "")
    assert rig.status["incident"]["shelved_until"]
    events = rig.until(30)
    assert raised(events) and "unshelved" not in story(events)


def test_the_shelf_of_a_warning_covers_no_danger_and_relearning_ends_it():
    rig = Rig(32, ("level", ONSET, 1.7), ("level", 30, 1.4))
    rig.until(30)
    Commands(rig.monitor).shelve(None, 3600, "kim", "")
    assert story(rig.until(32)) == ["shelved", "danger"]
    assert rig.status["condition"] == "danger"
    Commands(rig.monitor).relearn("kim")
    assert story(rig.until(32)) == ["closed"]
    assert rig.status["shelves"] == []


@pytest.mark.parametrize("shelved", [False, True])
def test_an_absolute_limit_is_told_though_its_alarm_already_stands(shelved):
    limit = 3.6 * float(simulated(10)[1].std())
    rig = Rig(40, GROSS, ("level", 32, 1.5), limits={"rms": {"danger": limit}})
    assert raised(rig.until(32), id=DANGER)
    if shelved:
        Commands(rig.monitor).shelve(None, 3600, "kim", "")
    events = rig.until(40)
    assert story(events) == (["shelved", "limit"] if shelved else ["limit"])
    assert "over the danger limit" in select(events, "incident")[-1]["message"]
    assert not raised(events, id=DANGER)
    assert rig.status["condition"] == "danger"


def test_a_limit_that_makes_a_shelved_warning_a_danger_is_told_once():
    limit = 1.75 * float(simulated(10)[1].std())
    rig = Rig(40, FLAW, ("level", 32, 1.8), limits={"rms": {"danger": limit}})
    rig.until(32)
    Commands(rig.monitor).shelve(None, 3600, "kim", "")
    assert story(rig.until(36)) == ["shelved", "danger"]
    assert rig.status["shelves"] == []


def test_a_growing_fault_reaches_danger_within_its_range():
    rig = Rig(1)
    healthy, faulty = simulated(200)[:2], simulated(200, faults=[("outer_race", 0, 3)])[:2]
    t = np.arange(200 * RATE) / RATE
    rig.samples = healthy + (faulty - healthy) * (t > ONSET) * 8 ** (t / 180 - 1)
    rig.until(100)
    incident = rig.status["incident"]
    assert incident["growth"]["trend"] == "rising"
    soonest, latest = incident["time_left"]
    assert soonest < raised(rig.until(200), severity="danger")[0]["t"] - 100 < latest
    assert rig.status["incident"]["time_left"] is None


@pytest.mark.parametrize(
    ("faults", "suspects"), [((), []), ([("outer_race", 0, 2)], ["outer_race"])]
)
def test_the_baseline_is_judged_by_itself(faults, suspects):
    rig = Rig(20, *faults, limits={"machine_class": "II"})
    events = rig.until(20)
    (learned,) = select(events, "baseline", state="learned")
    assert (
        faults_of(learned["suspects"]) == faults_of(rig.status["verdict"]["suspects"]) == suspects
    )
    assert ("outer race" in rig.status["message"]) == bool(suspects)
    velocities = [
        trend["channels"][learned["channel"]]["velocity"] for trend in select(events, "trend")
    ]
    assert learned["velocity"] == pytest.approx(np.median(velocities), rel=0.05)
    assert learned["zone"] == ("A" if learned["velocity"] < 1.12 else "B")


def test_readable_output_leads_with_the_incident(capsys):
    rig, outline = Rig(30, ("outer_race", ONSET, 3)), Outline()
    events = rig.until(30)
    for event in events:
        if event["t"] > ONSET and event["kind"] not in ("trend", "change"):
            outline.print(event)
    lines = capsys.readouterr().out.splitlines()
    assert "incident-1 opened" in lines[0]
    assert sum("  - " in line for line in lines) == len(raised(events))
    assert all("incident-1" in line or "  - " in line for line in lines)

    listed = list(what_stands({**rig.status, "state_dir": "state"}))
    assert listed[1].startswith("incident-1")
    assert len(listed) <= 11
    assert all(alarm["id"] in "".join(listed) for alarm in raised(events))
    assert next(line for line in listed if "Alarms" in line).split()[1] == f"{DANGER}:"


@pytest.mark.parametrize(
    ("sizes", "trend", "rate"),
    [
        (np.linspace(5, 15, 600), "rising", 10 / 600),
        (np.linspace(5, 15, 200_000), "rising", 10 / 200_000),
        (np.linspace(20, 5, 600), "falling", -15 / 600),
        (np.full(3000, 10.0), "level", 0),
        (np.r_[np.full(3000, 10.0), np.full(400, 20.0)], "level", 0),
    ],
    ids=["minutes", "days", "falling", "level", "an old jump"],
)
def test_growth_is_found_on_any_time_scale_in_little_memory(sizes, trend, rate):
    history = History()
    for size in (sizes + np.random.default_rng(0).normal(0, 0.5, len(sizes))).tolist():
        history.add(size)
    growth = history.growth()
    assert growth.trend == trend
    assert growth.db == pytest.approx(rate * growth.seconds, abs=1)
    assert len(history.steps) < 200


def test_a_jump_never_passes_for_steady_growth():
    history, trends = History(), set()
    sizes = np.interp(np.arange(400), [101, 104], [8, 16])
    for size in (sizes + np.random.default_rng(0).normal(0, 0.3, len(sizes))).tolist():
        if history.add(size) and (growth := history.growth()):
            trends.add((growth.trend, growth.steady))
    assert trends == {("level", True), ("rising", False)}


def test_a_suspect_must_recur_and_gives_way_only_to_a_better_one():
    def after(*diagnoses):
        for faults in diagnoses:
            listed[:] = tally.add([{"fault": fault, "evidence": ""} for fault in faults], listed)
        return faults_of(listed)

    tally, listed = Tally(), []
    assert after(["rub"], [], ["bearing"]) == []
    assert after(["bearing"], *[[]] * 20) == ["bearing"]
    assert after(*[["outer_race"], ["bearing"]] * 2) == ["outer_race"]
