"""A speed sensor is held against the vibration."""

import re

import numpy as np
import pytest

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
)

DRIVE = {"name": "key", "role": "speed"}
STOP = [(0, 1900), (20, 1900), (24, 0), (40, 0), (43, 1900)]


def settings(sensor, learn=12, scale=None, **shaft):
    channels = [MOTOR | {"scale": scale}, PEDESTAL | {"scale": scale}, sensor]
    return config(learn, channels=channels, shaft=shaft)


def vibration_alarms(events):
    return [alarm for alarm in raised(events) if alarm["severity"] != "fault"]


def state_at(events, t):
    return [event for event in select(events, "state") if event["t"] <= t][-1]["state"]


def speed_at(events, t):
    return next(event for event in select(events, "trend") if event["t"] >= t)["speed_rpm"]


@pytest.mark.parametrize("learn", [12, 40])
@pytest.mark.parametrize("shaft", [{}, {"stopped_below": 0.01}])
def test_a_value_that_is_stuck_at_its_setpoint_hides_no_stop(learn, shaft):
    samples = plain(75, STOP)
    samples[2] = 1900
    events = replay(samples, settings(DRIVE, learn, scale=1, **shaft))
    assert [state_at(events, t) for t in (19, 26, 39, 50)] == [
        "steady",
        "stopped",
        "stopped",
        "steady",
    ]
    (fault,) = raised(events)
    assert fault["t"] < 32 and "key reads 1900 rpm" in fault["message"]
    assert "stopped rig" in fault["message"]
    assert 43 < first(select(events, "alarm", state="cleared")) < 55
    learned = first(select(events, "baseline", state="learned"))
    assert learned > 60 if learn == 40 else learned < 20
    assert select(events, "condition")[-1]["condition"] == "ok"


@pytest.mark.parametrize("shaft", [{}, {"stopped_below": 0.01}])
def test_a_start_is_no_fault_after_a_setpoint_was_taken_for_running(shaft):
    samples = plain(50, [(0, 0), (20, 0), (23, 1900)])
    samples[2] = 1900
    events = replay(samples, settings(DRIVE, scale=1, **shaft))
    assert not vibration_alarms(events)
    assert select(events, "baseline", state="learned")[-1]["t"] > 32
    assert select(events, "condition")[-1]["condition"] == "ok"


@pytest.mark.parametrize("misread", [0.5, 0.8, 1.1, 1.25, 2])
@pytest.mark.parametrize("louder", [1, 2.5])
def test_a_value_that_misreads_is_a_fault_and_excuses_nothing(misread, louder):
    samples = plain(40)
    samples[2] = 1900
    samples[:, 20 * RATE :] *= [[louder], [louder], [misread]]
    events = replay(samples, settings(DRIVE))
    (fault,) = raised(events, severity="fault")
    assert fault["t"] < 30 and f"reads {1900 * misread:.0f} rpm" in fault["message"]
    assert speed_at(events, 25) == pytest.approx(1900, rel=0.01)
    assert all(event["t"] < 20 for event in select(events, "baseline"))
    if louder > 1:
        assert 20 < first(raised(events, severity="danger")) < 25
    else:
        assert not vibration_alarms(events)


def test_a_value_that_stays_while_the_speed_moves():
    samples = plain(45, [(20, 1900), (23, 2400)])
    samples[2] = 1900
    events = replay(samples, settings(DRIVE))
    (fault,) = raised(events, severity="fault")
    assert "setpoint" in fault["message"]
    assert speed_at(events, 30) == pytest.approx(2400, rel=0.01)


@pytest.mark.parametrize("lines", [(1,), (1, 0.4, 0.2), (1, 1, 0.8, 0.8, 0.6, 0.6, 0.5, 0.5)])
@pytest.mark.parametrize(("pulses", "cause"), [(2, "second mark"), (0.5, "missed")])
def test_a_tachometer_that_doubles_or_halves_for_a_while(lines, pulses, cause):
    samples = plain(45, lines=lines)
    wrong = plain(45, [(0, 1900 * pulses)])[2]
    samples[2, 20 * RATE : 32 * RATE] = wrong[20 * RATE : 32 * RATE]
    events = replay(samples, settings(KEY))
    (fault,) = raised(events)
    assert cause in fault["message"]
    assert speed_at(events, 26) == pytest.approx(1900, rel=0.01)
    assert select(events, "condition")[-1]["condition"] == "ok"


@pytest.mark.parametrize(("sensor", "misread"), [(KEY, 2), (KEY, 0.5), (DRIVE, 1.25), (DRIVE, 0.7)])
def test_a_sensor_that_was_always_wrong_is_outvoted_by_the_lines_and_the_nameplate(sensor, misread):
    samples = plain(40)
    wrong = np.arange(40 * RATE) < 20 * RATE
    readings = plain(40, [(0, 1900 * misread)])[2] if sensor is KEY else 1900 * misread
    samples[2] = np.where(wrong, readings, samples[2] if sensor is KEY else 1900)
    events = replay(samples, settings(sensor, rpm=1880))
    (fault,) = raised(events)
    assert fault["t"] < 12 and re.search("shows 1(89|90). rpm", fault["message"])
    (learned,) = select(events, "baseline", state="learned")
    assert learned["t"] > 30 and learned["speed_rpm"] == pytest.approx(1900, rel=0.01)


@pytest.mark.parametrize("share", [0.5, 0.7, 1.6])
def test_a_sensor_is_believed_away_from_the_nominal_speed_though_a_twin_runs_at_that(share):
    samples = plain(16, [(0, 1900 * share)])
    samples[:2] += 0.5 * plain(16, seed=1)[:2]
    events = replay(samples, settings(KEY, rpm=1900))
    assert not raised(events)
    assert speed_at(events, 15) == pytest.approx(1900 * share, rel=0.01)


@pytest.mark.parametrize("sensor", [KEY, DRIVE])
@pytest.mark.parametrize("lines", [(1,), (1, 1, 0.8, 0.8, 0.6, 0.6, 0.5, 0.5)])
def test_a_true_change_of_speed_is_believed_beside_a_neighbour(sensor, lines):
    speeds = [1900, 3800, 1900, 950, 400, 1900]
    profile = [(15 + 10 * n + end, rpm) for n, rpm in enumerate(speeds) for end in (-9, 0)]
    samples, t = plain(65, profile, lines=lines, law=2), np.arange(65 * RATE) / RATE
    samples[:2] += sum(0.02 * np.sin(2 * np.pi * 47.3 * k * t) for k in (1, 2, 3))
    if sensor is DRIVE:
        samples[2] = 1.02 * np.interp(t, *np.transpose(profile))  # A drive does not know the slip.
    events = replay(samples, settings(sensor))
    assert not raised(events, severity="fault")
    assert [speed_at(events, 13 + 10 * n) for n in range(6)] == pytest.approx(speeds, rel=0.03)
