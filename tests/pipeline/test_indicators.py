"""The indicators, as `trend` events have them."""

import numpy as np
import pytest
from scipy import signal

from shaftwatch.acquisition.simulator import BEARING
from shaftwatch.config.machine_checks import BROADBAND, OF_THE_SHAFT
from shaftwatch.detectors.indicators.measures import KINDS
from support.pipeline import MOTOR, PEDESTAL, RATE, config, plain, replay, select

IN_G = [{**channel, "scale": 1} for channel in (MOTOR, PEDESTAL)]


def indicators(events, t):
    trend = min(select(events, "trend"), key=lambda event: abs(event["t"] - t))
    return trend["indicators"]["pedestal"]


def test_each_has_its_true_size_a_unit_and_an_expected_value():
    lines, t = np.array([1, 0.4, 0.2, 0, 0.1, 0.5]), np.arange(50 * RATE) / RATE
    samples = plain(50, lines=lines, hum=0)[:2] + 0.02 * np.sin(2 * np.pi * 111 * t)
    samples += plain(50, lines=np.eye(6)[1], noise=0, hum=0)[:2] * (t > 30)
    settings = config(15, channels=IN_G, forcing=[{"name": "vanes", "order": 6}])
    events = replay(samples, settings)
    healthy, misaligned = indicators(events, 29), indicators(events, 49)
    amplitudes = {"x1": 0.15, "x2": 0.06, "harmonics": 0.03, "between_orders": 0.02}
    amplitudes |= {
        "forcing:vanes": 0.075,
        "sidebands:vanes": 0.015,
        "rms": samples[1, : 30 * RATE].std(),
    }
    for name, size in amplitudes.items():
        assert healthy[name]["value"] == pytest.approx(size, rel=0.12), name
        assert healthy[name]["expected"] == pytest.approx(size, rel=0.12), name
        assert healthy[name]["unit"] == "g"
    level = select(events, "trend")[28]["channels"]["pedestal"]["velocity"]
    assert healthy["velocity"]["value"] == pytest.approx(level, rel=0.05)
    assert healthy["velocity"]["unit"] == "mm/s"
    assert misaligned["x2"]["value"] == pytest.approx(0.21, rel=0.05)
    assert misaligned["x2"]["expected"] == pytest.approx(0.06, rel=0.05)


def test_with_no_true_speed_those_that_need_it_are_left_out():
    events = replay(plain(30, lines=()), config(10))
    assert list(indicators(events, 29)) == ["rms", "lines", "impacts", "noise"]
    assert indicators(events, 29)["rms"]["unit"] == "raw"


def test_a_stopped_machine_has_none():
    events = replay(plain(25, [(18, 1900), (20, 0)]), config(10))
    assert indicators(events, 15)
    assert select(events, "trend")[-1]["indicators"] == {}


def test_impacts_that_show_only_in_the_envelope_are_seen_to_grow():
    rate, seconds, random = 25600, 75, np.random.default_rng(0)
    t = np.arange(seconds * rate) / rate
    blows = np.zeros(len(t))
    at = np.cumsum(random.normal(1, 0.02, 113 * seconds)) * rate / 113.5
    blows[at[at < len(t)].astype(int)] = 1
    ringing = signal.lfilter(*signal.iirpeak(7000, 8, fs=rate), blows)
    size = 3 * 10 ** (8 / 20 * (t - 15) / 60) * (t > 15)
    healthy = sum(np.sin(2 * np.pi * 31.7 * k * t) / k for k in (1, 2, 3))
    samples = healthy + 0.1 * random.normal(size=(2, len(t))) + size * ringing
    settings = config(10, sample_rate=rate, shaft={"rpm": 1900}, bearings=[BEARING])
    growth = replay(samples, settings)[-1]["incident"]["growth"]
    assert (growth["trend"], growth["steady"]) == ("rising", True)
    assert growth["db"] / growth["seconds"] == pytest.approx(8 / 60, rel=0.4)


def test_a_limit_can_be_set_on_every_plain_indicator():
    with_keys_of_their_own = {"rms", "velocity"}
    named_in_the_config = {"forcing", "sidebands", "band"}
    plain_kinds = set(KINDS) - with_keys_of_their_own - named_in_the_config - {"lines"}
    assert {*OF_THE_SHAFT, *BROADBAND} == plain_kinds
