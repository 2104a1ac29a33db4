"""Velocity is measured over a band that takes in 1X."""

import re

import numpy as np
import pytest
from pydantic import ValidationError

from support.pipeline import KEY, MOTOR, RATE, config, raised, replay, select


def rotor(rpm, velocity, seconds=24):
    """One accelerometer with so many mm/s of 1X, and a tachometer."""
    angle = 2 * np.pi * rpm / 60 * np.arange(seconds * RATE) / RATE
    size = velocity * 2**0.5 * 2 * np.pi * rpm / 60 / 9806.65
    noise = np.random.default_rng(0).normal(0, 0.001, len(angle))
    return np.array([1 + size * np.sin(angle) + noise, 5.0 * (np.sin(angle) > 0.9)])


def settings(rpm=None, tachometer=False, learn=16, **levels):
    channels = [MOTOR | {"scale": 1}] + [KEY] * tachometer
    levels = {"limits": {"machine_class": "II"}} | levels
    return config(learn, channels=channels, shaft={"rpm": rpm}, detectors={"levels": levels})


def verdict(events):
    (learned,) = select(events, "baseline", state="learned")
    return learned


@pytest.mark.parametrize("rpm", [120, 186, 300, 420, 600, 670, 1500])
@pytest.mark.parametrize("tachometer", [False, True])
def test_the_velocity_of_1x_is_read_whole_at_any_speed(rpm, tachometer):
    samples = rotor(rpm, 8)
    events = replay(samples, settings(None if tachometer else rpm, tachometer))
    assert select(events, "trend")[-1]["channels"]["motor"]["velocity"] == pytest.approx(
        8, rel=0.04
    )
    assert "Velocity" in raised(events, severity="danger")[0]["message"]
    assert not raised(events, severity="fault")


@pytest.mark.parametrize(
    ("rpm", "told", "levels", "zone", "words"),
    [
        (300, True, {}, "B", "over 2-1000 Hz is 2 mm/s"),
        (300, True, {"velocity_band": [10, 1000]}, None, "1X at 5 Hz lies outside"),
        (75, True, {}, None, "lies outside"),
        (75, True, {"velocity_band": [1, 500]}, "B", "over 1-500 Hz is 2"),
        (200, False, {}, None, "`shaft.rpm`"),
    ],
)
def test_a_zone_is_given_only_where_1x_was_measured(rpm, told, levels, zone, words):
    learned = verdict(replay(rotor(rpm, 2, 36), settings(rpm if told else None, **levels)))
    assert learned["zone"] == zone
    assert words in learned["message"]


@pytest.mark.parametrize("band", [[10], [0.1, 1000], [1000, 10], [2, 10, 1000]])
def test_what_is_no_band_is_refused(band):
    with pytest.raises(ValidationError, match=r"two frequencies like \[2, 1000\]"):
        settings(velocity_band=band)


def test_an_alarm_names_a_slow_shafts_1x_once():
    samples = rotor(186, 1, 70)
    samples[0, 45 * RATE :] = rotor(186, 4, 70)[0, 45 * RATE :]
    events = replay(
        samples, config(25, channels=[MOTOR], shaft={"rpm": 186}, alarms={"warn_on": "change"})
    )
    alarm = raised(events, detector="spectrum")[0]
    named = [float(hz) for hz in re.findall(r"([\d.]+) Hz", alarm["message"])]
    assert named == pytest.approx([3.1], abs=0.15)
