"""A change is an advisory, and damage a warning: the whole pipeline with `warn_on: damage`."""

import json

import numpy as np
import pytest
from scipy import signal

from shaftwatch.acquisition.simulator import BEARING
from shaftwatch.daemon.offline.replay import Replay
from shaftwatch.daemon.pipeline.commands import Commands
from shaftwatch.daemon.pipeline.learning.knowledge import Knowledge
from shaftwatch.daemon.pipeline.snapshot import snapshot
from support.pipeline import (
    KEY,
    MOTOR,
    PEDESTAL,
    RATE,
    config,
    first,
    plain,
    raised,
    replay,
    select,
    simulated,
)
from support.protocol import validator

ONSET = 25


def machine(learn=20, alarms=(), **settings):
    settings = {"shaft": {"rpm": 1900}, "bearings": [BEARING], **settings}
    return config(learn, alarms={"warn_on": "damage", **dict(alarms)}, **settings)


def times(samples):
    return np.arange(samples.shape[1]) / RATE


def with_tone(samples, hz, size=0.03, start=ONSET, stop=np.inf):
    t = times(samples)
    return samples[:2] + size * np.sin(2 * np.pi * hz * t) * (start <= t) * (t < stop)


def with_hiss(samples, stop=np.inf):
    t, white = times(samples), np.random.default_rng(1).normal(size=samples.shape[1])
    hiss = signal.sosfilt(signal.butter(2, [700, 1900], "band", fs=RATE, output="sos"), white)
    return samples[:2] + 0.06 * hiss * (t >= ONSET) * (t < stop)


def advisories(events):
    return select(events, "advisory")


def conditions(events):
    return [event["condition"] for event in select(events, "condition")]


def overrun(samples):
    """From the onset, 4 to 32 samples vanish about twice a second, and nothing counts them."""
    random, kept = np.random.default_rng(5), np.ones(samples.shape[1], bool)
    at = ONSET * RATE
    while at < len(kept):
        kept[at : at + random.integers(4, 33)] = False
        at += round(random.exponential(RATE / 2))
    return samples[:2, kept]


class Run(Replay):
    def __init__(self, settings, earlier=None):
        self.events = []
        super().__init__(settings, self.events.append)
        self.monitor.start(earlier and json.loads(json.dumps(earlier.monitor.state())))
        if earlier:
            with self.monitor.guard:
                self.monitor.adopt(Knowledge(earlier.monitor.learning.library.baselines))


@pytest.mark.parametrize(
    ("kind", "size", "within"),
    [
        ("unbalance", 1, 20),
        ("misalignment", 1, 15),
        ("looseness", 1, 10),
        ("rub", 1, 10),
        ("outer_race", 1, 10),
        ("inner_race", 0.5, 20),
        ("oil_whirl", 1, 10),
    ],
)
def test_a_faults_pattern_is_an_advisory_at_once_and_a_warning_within_seconds(kind, size, within):
    events = replay(simulated(ONSET + within + 2, faults=[(kind, ONSET, size)]), machine())
    warning = raised(events)[0]
    assert ONSET < first(advisories(events)) <= ONSET + 4
    assert ONSET + 4 < warning["t"] <= ONSET + within
    assert (warning["detector"], warning["why"]) == ("martingale", "pattern")
    assert warning["suspects"][0]["fault"] == kind
    assert (advisories(events)[-1]["state"], advisories(events)[-1]["t"]) == (
        "closed",
        warning["t"],
    )
    assert raised(events, detector="spectrum")[0]["lines"]
    for event in events:
        validator("event").validate(json.loads(json.dumps(event, allow_nan=False)))


def test_plainer_evidence_warns_sooner():
    def delay(size):
        grown = plain(60, lines=(size, 0, 0), noise=0, hum=0)[:2]
        samples = plain(60, noise=2)[:2] + grown * (times(grown) > ONSET)
        return first(raised(replay(samples, machine()), why="pattern"))

    assert ONSET < delay(2) < delay(0.8) - 5


def test_a_neighbour_is_an_advisory_that_pages_nobody_and_closes_when_it_stops():
    run, samples = Run(machine()), with_tone(plain(120), 47.3, stop=70)
    run.feed(samples[:, : 60 * RATE])
    status = snapshot(run.monitor)
    assert (status["condition"], status["incident"]) == ("ok", None)
    assert status["advisory"]["looks_like"] == "another machine"
    assert status["advisory"]["message"] in status["message"]
    assert status["advisory"]["change_db"] > 15
    run.feed(samples[:, 60 * RATE :])
    assert {event["id"] for event in advisories(run.events)} == {"advisory-1"}
    assert 100 < first(select(run.events, "advisory", state="closed")) < 120
    assert not raised(run.events)
    assert conditions(run.events) == ["unknown", "ok"]


def test_with_warn_on_change_the_same_neighbour_warns_at_once():
    events = replay(with_tone(plain(30), 47.3), machine(alarms={"warn_on": "change"}))
    assert ONSET < first(raised(events)) < ONSET + 2.5
    assert not advisories(events)


def test_an_unexplained_change_warns_after_the_limit_across_a_stop_and_a_restart():
    settings = machine(alarms={"advisory_limit": 60})
    before = Run(settings)
    before.feed(with_tone(plain(70, [(55, 1900), (57, 0)]), 47.3, stop=55))
    after = Run(settings, before)
    after.feed(with_tone(plain(45), 47.3, start=0))
    assert not raised(before.events)
    assert [event["id"] for event in advisories(after.events)][-1] == "advisory-1"
    assert not select(after.events, "advisory", state="opened")
    assert raised(after.events)[0]["why"] == "time"
    assert 28 < first(raised(after.events)) < 38


@pytest.mark.parametrize(
    ("hz", "profile", "origin"),
    [
        (150, [(0, 1900)], "mains hum"),
        (245, [(40, 1900), (42, 1750)], "another machine"),
        (233, [(30, 1900), (32, 0), (58, 0), (60, 1900)], "another machine"),
    ],
    ids=["at the mains", "stays while the speed moves", "goes on at a standstill"],
)
def test_a_line_that_is_shown_to_come_from_elsewhere_never_warns(hz, profile, origin):
    samples = with_tone(plain(150, profile), hz, size=0.012)
    events = replay(samples, machine(alarms={"advisory_limit": 60}))
    told = select(events, "advisory", state="updated")
    assert told[-1]["message"].endswith(f"It comes from {origin}.")
    assert not raised(events)
    if profile[-1][1] != 1900:
        assert len(select(events, "baseline", state="learned")) == 2


def test_noise_that_lasts_for_minutes_warns_and_a_wash_down_does_not():
    lasting = replay(with_hiss(plain(180)), machine())
    assert raised(lasting)[0]["why"] == "size"
    assert ONSET + 100 < first(raised(lasting)) < ONSET + 150
    passing = replay(with_hiss(plain(180), stop=ONSET + 80), machine())
    assert advisories(passing)
    assert not raised(passing)


def test_a_line_with_no_pattern_warns_if_it_grows_steadily():
    samples = plain(160)
    size = 0.004 * 10 ** (times(samples) / 200)
    assert raised(replay(with_tone(samples, 233, size), machine()))[0]["why"] == "growth"
    assert not raised(replay(with_tone(samples, 233, size.max()), machine()))


def test_a_knock_in_each_turn_warns():
    samples = plain(40)
    knocks = np.diff(samples[2], prepend=0).clip(0) * (times(samples) > ONSET)
    ringing = signal.lfilter(*signal.iirpeak(900, 6, fs=RATE), knocks)
    assert raised(replay(samples[:2] + 0.2 * ringing, machine()))[0]["why"] == "pattern"


def test_a_mesh_that_more_than_doubles_with_the_load_is_an_advisory_but_a_jump_is_a_danger():
    mesh = plain(50, lines=4 * np.eye(21)[20], noise=0, hum=0)[:2]
    gear, loaded = [{"name": "gear", "order": 21, "mating_teeth": 67}], times(mesh) > ONSET
    samples = plain(50, seed=1)[:2] + mesh
    heavier = samples * (1 + 0.3 * loaded) + mesh * loaded
    events = replay(heavier, machine(forcing=gear))
    assert advisories(events)[-1]["looks_like"] == "more load"
    assert not raised(events)
    assert raised(replay(heavier, machine()), severity="danger")
    jump = replay(samples * (1 + 2 * loaded), machine(forcing=gear))
    assert ONSET < first(raised(jump, severity="danger")) <= ONSET + 1


def test_accept_closes_an_advisory_for_good():
    run, samples = Run(machine()), with_tone(plain(80), 47.3)
    run.feed(samples[:, : 35 * RATE])
    Commands(run.monitor).accept("kim")
    run.feed(samples[:, 35 * RATE :])
    last = advisories(run.events)[-1]
    assert (last["state"], last["t"]) == ("closed", 35)
    assert "kim accepted" in last["message"]
    assert not raised(run.events)


@pytest.mark.parametrize("warn_on", ["damage", "change"])
@pytest.mark.parametrize(
    "profile",
    [[(40, 1200), (43, 3000)], [(40, 1200), (43, 600)], [(40, 1200), (42, 0), (48, 0), (50, 1200)]],
    ids=["faster", "slower", "restarted"],
)
def test_no_new_speed_or_start_heals_a_flaw_or_has_it_learned(warn_on, profile):
    samples = simulated(100, profile, [("outer_race", ONSET, 0.6)], rpm=1200)
    settings = machine(shaft={"rpm": 1200}, alarms={"warn_on": warn_on}, tachometer=True)
    events = replay(samples, settings)
    assert conditions(events)[:3] == ["unknown", "ok", "warning"]
    assert "ok" not in conditions(events)[3:]
    assert len(select(events, "baseline", state="learned")) == 1


def test_a_repair_closes_the_incident():
    events = replay(simulated(90, faults=[("outer_race", ONSET, 1, 40)]), machine())
    assert 70 < first(select(events, "incident", state="closed")) < 85
    assert events[-1]["condition"] == "ok"


@pytest.mark.parametrize(("unbalance", "advised"), [(1, False), (2, True)])
def test_unbalance_that_comes_with_a_new_speed_is_an_advisory_and_is_not_learned(
    unbalance, advised
):
    profile = [(ONSET, 1900), (ONSET + 2, 2300)]
    added = plain(70, profile, lines=(unbalance - 1, 0, 0), noise=0, hum=0)[:2]
    added -= plain(70, profile, lines=(0, 0, 0), noise=0, hum=0)[:2]
    events = replay(plain(70, profile)[:2] + added * (times(added) > ONSET), machine())
    assert bool(advisories(events)) is advised
    assert len(select(events, "baseline", state="learned")) == 2 - advised
    assert not raised(events)


def test_a_flaw_that_creeps_up_over_new_speeds_is_not_learned_step_by_step():
    speeds = [1900 * (1 + 0.04 * n) for n in range(7)]
    profile = [(ONSET + 30 * n + late, speeds[n + late]) for n in range(6) for late in (0, 1)]
    healthy, flawed = (
        simulated(205, profile, faults)[:2] for faults in ([], [("outer_race", 0, 0.6)])
    )
    share = np.clip((times(healthy) - ONSET) / 180, 0, 1)
    assert raised(replay(healthy + share * (flawed - healthy), machine()), why="pattern")


@pytest.mark.parametrize("rpm", [2900, 3800])
@pytest.mark.parametrize("seconds", [0.01, 0.3])
def test_a_healthy_jump_to_a_far_speed_is_no_danger(rpm, seconds):
    profile = [(ONSET + 2 * seconds, 1900), (ONSET + 3 * seconds, rpm)]
    assert not raised(replay(plain(32, profile, law=2), machine()))


def test_at_a_new_speed_noise_of_three_times_the_rms_is_still_a_danger():
    samples = plain(34, [(22, 1900), (24, 2300)])[:2]
    noise = np.random.default_rng(1).normal(size=samples.shape) * (times(samples) > 30)
    rms = samples[:, -RATE:].std(axis=1, keepdims=True)
    events = replay(samples + 3 * rms * noise, machine())
    assert 30 < first(raised(events, severity="danger")) <= 31


@pytest.mark.parametrize("after", [[], [(75, 1300)]], ids=["coasts to rest", "settles"])
def test_a_slowly_falling_speed_is_learned_only_if_it_ends_in_running(after):
    course = [(10, 1900), (40, 1300), *(after or [(42, 0)])]
    run = Run(machine(100, channels=[MOTOR, PEDESTAL, KEY]))
    run.feed(plain(50, course))
    assert (run.monitor.learning.seconds > 40) if after else (run.monitor.learning.seconds < 10)


def test_damage_warns_though_the_martingale_detector_is_disabled():
    settings = machine(detectors={"martingale": {"enabled": False}})
    events = replay(simulated(ONSET + 12, faults=[("rub", ONSET, 1)]), settings)
    assert raised(events)[0]["why"] == "pattern"
    assert events[-1]["condition"] == "warning"


def test_a_new_speed_does_not_heal_an_advisory():
    samples = plain(90, [(35, 1900), (37, 2600)])[:2]
    samples += plain(90, [(35, 1900), (37, 2600)], lines=(0, 0, 0.25), noise=0, hum=0)[:2] * (
        times(samples) > ONSET
    )
    events = replay(samples, machine())
    assert [event["state"] for event in advisories(events) if event["state"] != "updated"] == [
        "opened"
    ]
    assert len(select(events, "baseline", state="learned")) == 1


def test_a_line_that_stays_while_the_speed_moves_is_no_longer_excused_once_it_has_grown():
    samples = plain(130, [(40, 1900), (42, 1750)])
    size = np.where(times(samples) < 52, 0.012, 0.05)
    events = replay(with_tone(samples, 245, size), machine(alarms={"advisory_limit": 60}))
    assert any("It comes from" in event["message"] for event in advisories(events))
    assert first(raised(events)) > 52


def test_hum_does_not_keep_the_incident_of_a_passing_danger_open():
    samples = with_tone(plain(130), 150)
    samples *= np.where(abs(times(samples) - 46) < 1, 3, 1)
    events = replay(samples, machine(alarms={"latch_danger": False}))
    assert raised(events, severity="danger")
    assert events[-1]["condition"] == "ok"


def test_a_fifo_that_drops_samples_is_no_damage_and_hides_no_bearing_flaw():
    events = replay(overrun(simulated(110, faults=[("outer_race", 85, 1)])), machine())
    opened = select(events, "incident", state="opened")
    assert 84 < first(opened) < 105
    assert opened[0]["suspects"][0]["fault"] == "outer_race"
    assert not raised(events, severity="fault")


@pytest.mark.parametrize(("size", "warns"), [(0.04, False), (0.12, True)])
def test_a_lone_line_at_half_speed_is_a_pattern_only_if_it_is_large(size, warns):
    events = replay(with_tone(plain(42), 1900 / 120, size), machine())
    assert advisories(events)
    assert bool(raised(events)) is warns
