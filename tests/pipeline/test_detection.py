"""The whole pipeline with its defaults: how early it warns, and that it keeps quiet otherwise."""

import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shaftwatch.acquisition.ring import Chunk
from shaftwatch.acquisition.simulator import BEARING, FAINT, Rig
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.daemon.offline.replay import Replay
from support.pipeline import RATE, config, first, raised, replay, select, simulated
from support.protocol import validator


@pytest.mark.parametrize(
    ("kind", "size", "within", "suspect"),
    [
        ("looseness", 1, 2, "looseness"),
        ("rub", 1, 5, "rub"),
        ("unbalance", 1, 5, "unbalance"),
        ("outer_race", FAINT, 10, None),
        ("level", 0.4, 10, None),
    ],
)
def test_a_fault_is_seen_in_time(kind, size, within, suspect):
    machine = config(120, shaft={"rpm": 1900}, bearings=[BEARING])
    alarms = raised(replay(simulated(311, faults=[(kind, 300, size)]), machine))
    assert 300 < first(alarms) <= 300 + within
    if suspect:
        assert alarms[0]["suspects"][0]["fault"] == suspect


@pytest.mark.parametrize("quiet", [60.06, 7200.06])
def test_a_jump_is_seen_as_quickly_after_two_quiet_hours_as_after_a_minute(quiet):
    jump = {"kind": "level", "at": quiet, "size": 2.5}
    rig, events = Rig(SimulatorSettings(drift=0.03, faults=[jump])), []
    blocks = (rig.read(2 * RATE)[:2] for _ in range(int(quiet) // 2 + 1))
    Replay(config(30), events.append).run(blocks)
    assert quiet < first(select(events, "change")) <= quiet + 0.25
    assert quiet < first(raised(events))
    assert first(raised(events, severity="danger")) <= quiet + 1


@pytest.mark.parametrize("seed", range(3))
def test_ten_seconds_of_learning_give_no_false_alarm(seed):
    events = replay(simulated(400, seed=seed), config(10))
    assert first(select(events, "baseline", state="learned")) < 13
    assert not raised(events)


def test_a_provisional_baseline_catches_a_jump_and_learning_stops():
    events = replay(simulated(90, faults=[("level", 15, 2.5)]), config(60))
    assert 15 < first(raised(events, severity="danger")) <= 16
    assert not select(events, "baseline", state="learned")


def test_learning_goes_on_once_a_jump_is_over():
    events = replay(simulated(110, faults=[("level", 15, 2.5, 25)]), config(50))
    assert 15 < first(raised(events, severity="danger")) <= 16
    assert raised(events)[-1]["t"] <= 16
    assert 90 < first(select(events, "baseline", state="learned")) < 100


def test_a_lasting_fault_raises_each_alarm_once_and_one_condition_sums_them_up():
    events = replay(simulated(240, faults=[("looseness", 30, 1)]))
    counts = Counter(alarm["id"] for alarm in raised(events))
    assert len(counts) > 1
    assert set(counts.values()) == {1}
    assert not select(events, "alarm", state="cleared")
    words = [event["condition"] for event in select(events, "condition")]
    assert words in (["unknown", "ok", "warning"], ["unknown", "ok", "warning", "danger"])


def test_warnings_clear_after_a_repair_and_danger_waits_for_an_operator():
    events = replay(simulated(120, faults=[("level", 25, 2.5, 35)]))
    cleared = {alarm["id"] for alarm in select(events, "alarm", state="cleared")}
    assert cleared == {alarm["id"] for alarm in raised(events, severity="warning")} != set()
    assert events[-1]["condition"] == "danger"


@pytest.fixture(scope="module")
def failing():
    samples = simulated(30, [(8, 1900), (9, 0), (11, 0), (13, 1900)], [("rub", 24, 2)])[:2]
    return samples, replay(samples, config(10))


@settings(max_examples=6)
@given(block=st.integers(37, 100_000))
def test_events_do_not_depend_on_the_size_of_blocks(failing, block):
    samples, events = failing
    assert raised(events)
    assert replay(samples, config(10), block) == events


@settings(max_examples=6)
@given(factor=st.sampled_from([1000, 1e-3]) | st.floats(1e-4, 1e6), offset=st.sampled_from([0, 1]))
def test_decisions_do_not_depend_on_the_unit_or_on_gravity(failing, factor, offset):
    def decisions(events):
        return [(e["t"], e["kind"], e.get("id"), e.get("state")) for e in events]

    samples, events = failing
    assert decisions(replay((samples + offset) * factor, config(10))) == decisions(events)


def test_every_event_fits_the_protocol(failing):
    for event in failing[1]:
        validator("event").validate(json.loads(json.dumps(event, allow_nan=False)))


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 5.0])
@pytest.mark.parametrize("rows", [[1], [0, 1]], ids=["one channel", "both"])
@pytest.mark.parametrize("at", [10.3, 35.3], ids=["while learning", "afterwards"])
def test_a_sensor_fault_raises_no_vibration_alarm_and_leaves_detectors_working(value, rows, at):
    samples = simulated(58, faults=[("level", 50, 2.5)])
    samples[rows, round(at * RATE) : round((at + 5) * RATE)] = value
    events = replay(samples)
    json.dumps(events, allow_nan=False)
    early = [alarm for alarm in raised(events) if alarm["t"] < 50]
    assert [alarm["severity"] for alarm in early] == ["fault"] * len(rows)
    assert at < first(early) <= at + 2
    assert first(select(events, "change")) > 50
    late = {alarm["detector"] for alarm in raised(events, severity="warning")}
    assert late >= {"martingale", "extremes", "spectrum", "wavelet"}


def test_the_good_channel_is_judged_while_the_other_is_flat():
    samples = simulated(40, faults=[("level", 35, 2.5)])
    samples[1, 25 * RATE :] = 0
    assert 35 < first(raised(replay(samples), id="levels/motor/danger")) <= 36


def test_one_wild_sample_raises_nothing():
    samples = simulated(35)
    samples[0, [10 * RATE, 30 * RATE]] = 1e6
    events = replay(samples)
    assert not raised(events)
    assert not select(events, "change")


def test_vibration_that_grows_until_it_clips_is_danger():
    samples = simulated(35, faults=[("level", 25, 6)])
    events = replay(np.clip(samples, -0.2, 0.2))
    assert 25 < first(raised(events, severity="danger")) <= 26
    assert raised(events, severity="fault")


@pytest.mark.parametrize("gap", [100, 60 * RATE])
def test_gaps_and_counts_past_32_bits_leave_detectors_working(gap):
    samples, events = simulated(45, faults=[("level", 37, 2.5)])[:2], []
    monitor, tick, origin = Replay(config(20), events.append).monitor, RATE // 8, 2**32 - 25 * RATE
    for at in range(0, samples.shape[1], tick):
        skipped = gap if at >= 30 * RATE else 0
        lost = gap if at == 30 * RATE else 0
        monitor.process(Chunk(origin + at + skipped, samples[:, at : at + tick], lost))
    onset = (origin + gap) / RATE + 37
    assert onset < first(select(events, "change")) <= onset + 0.25
    assert onset < first(raised(events)) <= onset + 1
    assert len({alarm["detector"] for alarm in raised(events)}) == 5
    assert (monitor.gaps, monitor.lost) == (1, gap)


@pytest.mark.parametrize(
    ("samples", "reason"), [(np.ones((2, 30 * RATE)), "motor"), (simulated(8), "Too little data")]
)
def test_constant_or_too_little_data_is_refused_with_the_reason(samples, reason):
    (refusal,) = select(replay(samples), "baseline", state="refused")
    assert reason in refusal["message"]


def test_absolute_limits_apply_while_learning():
    limits = {"levels": {"limits": {"rms": {"danger": 0.01}}}}
    channels = [{"name": name, "scale": 1} for name in ("motor", "pedestal")]
    events = replay(simulated(5), config(600, channels=channels, detectors=limits))
    assert first(raised(events, severity="danger")) < 2


def run_ups(count, faults=()):
    profile = [(0, 0), (2, 0), (14, 3000), (18, 3000), (30, 0), (31, 0)]
    points = [{"at": at, "rpm": rpm} for at, rpm in profile]
    faults = [
        {"kind": k, "at": 31 * run, "until": 31 * run + 31, "size": s} for k, run, s in faults
    ]
    rig, events = Rig(SimulatorSettings(profile=points, repeat=True, faults=faults)), []
    machine = config(20, tachometer=True, shaft={"max_rpm": 3000})
    Replay(machine, events.append).run(rig.read(31 * RATE) for _ in range(count))
    return events


def test_fifty_healthy_runs_raise_nothing_from_any_detector_and_a_moved_critical_speed_does():
    events = run_ups(61, [("stiffness", 60, 0.1)])
    assert first(raised(events)) > 60 * 31
    assert "rpm" in raised(events, detector="signature")[0]["message"]
    scored = [event for event in select(events, "signature") if event["score"] is not None]
    assert len(scored) == 51 * 2 * 2


def test_doubled_unbalance_is_flagged_although_one_learning_run_had_it_too():
    events = run_ups(12, [("unbalance", 0, 1), ("unbalance", 11, 1)])
    assert 11 * 31 < first(raised(events, detector="signature")) < 11 * 31 + 18
