import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from pydantic import ValidationError
from scipy import stats

from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.detectors.findings import Basis, Reading, Report, Severity
from shaftwatch.detectors.levels import Levels
from shaftwatch.detectors.tick import Quality, State
from support.environment import shared
from support.ticks import findings, ticks, train

RATE = 4096
DANGER, WARNING = Severity.DANGER, Severity.WARNING
DANGER_DELAY = 0.375


def detector(rate=RATE, scale=1, **settings):
    channels = [{"name": name, "scale": scale} for name in ("motor", "pedestal")]
    return Levels(
        Config(machine="m", sample_rate=rate, channels=channels, detectors={"levels": settings})
    )


def trained(samples, rate=RATE, provisional=False, **settings):
    levels = train(detector(rate, **settings), samples, provisional=provisional)
    findings(levels, samples[:, :rate])  # It takes up its limits with the first tick.
    return levels


def tone(hertz, seconds, rate=RATE):
    return np.tile(np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate), (2, 1))


def running(seconds, seed=0):
    noise = np.random.default_rng(seed).standard_normal((2, seconds * RATE))
    return 0.05 * tone(31.7, seconds) + 0.05 * noise


def shaking(velocity, seconds, hertz=31.7, rate=RATE):
    """A tone in g with a velocity RMS of so many mm/s."""
    return velocity * 2**0.5 * 2 * np.pi * hertz / 9806.65 * tone(hertz, seconds, rate)


def readings(found, severity=None, channel="pedestal"):
    return [
        (t, one)
        for t, one in found
        if isinstance(one, Reading) and one.channel == channel and severity in (None, one.severity)
    ]


def over(found, severity=None, channel="pedestal"):
    return [(t, one) for t, one in readings(found, severity, channel) if one.value >= one.limit]


def margin(found):
    return max(one.value / one.limit for _, one in found if isinstance(one, Reading))


def trends(found):
    return [one.fields["channels"] for _, one in found if isinstance(one, Report)]


@pytest.fixture
def levels():
    return trained(running(60, seed=1))


# The trend


@pytest.mark.parametrize("state", State)
def test_a_trend_comes_each_second_in_every_state(state):
    samples = np.random.default_rng(0).laplace(size=(2, 3 * RATE))
    found = findings(detector(), samples, state=state, start=2**33)
    assert [(t, one.kind) for t, one in found] == [(1, "trend"), (2, "trend"), (3, "trend")]
    last, trend = (samples[1] - samples[1].mean())[-RATE:], trends(found)[-1]["pedestal"]
    assert trend["rms"] == pytest.approx(np.sqrt(np.mean(last**2)))
    assert trend["peak"] == pytest.approx(np.abs(last).max())
    assert trend["crest"] == pytest.approx(trend["peak"] / trend["rms"])
    assert trend["kurtosis"] == pytest.approx(stats.kurtosis(last, fisher=False), rel=0.01)


@pytest.mark.parametrize("rate", [1600, 4096, 50000])
@pytest.mark.parametrize("hertz", [14, 31.7, 160, 700])
def test_velocity_is_that_of_the_tone(rate, hertz):
    found = findings(detector(rate), shaking(2.8, 2, hertz, rate))
    assert trends(found)[-1]["motor"]["velocity"] == pytest.approx(2.8, rel=0.015)


@pytest.mark.parametrize("hertz", [4, 1100])
def test_velocity_leaves_out_what_is_beyond_its_band(hertz):
    assert trends(findings(detector(), shaking(2.8, 2, hertz)))[-1]["motor"]["velocity"] < 0.03


def test_velocity_needs_samples_in_g():
    trend = trends(findings(detector(scale=None), running(1)))[0]["motor"]
    assert trend["velocity"] is None and trend["rms"] > 0


def test_a_bad_channel_has_nulls_and_no_readings_while_the_other_goes_on(levels):
    found = findings(levels, 3 * running(7), quality=(Quality.GOOD, Quality.BAD))
    assert set(trends(found)[-1]["pedestal"].values()) == {None}
    assert not readings(found)
    assert over(found, DANGER, "motor") and over(found, WARNING, "motor")


def test_flat_input_leaves_everything_finite(levels):
    found = findings(levels, np.zeros((2, 7 * RATE)))
    json.dumps([trends(found), levels.view(), margin(found)], allow_nan=False)
    assert {one.measure for _, one in over(found)} == {"quieter"}


# Relative limits


@pytest.mark.parametrize("shift", [0, 150, 300, 450])
@pytest.mark.parametrize("provisional", [False, True])
def test_a_jump_is_danger_in_time_for_an_alarm_within_a_second(shift, provisional):
    levels = trained(running(5, seed=1), provisional=provisional)
    samples = running(10)
    samples[1, 2 * RATE + shift :] *= 10 if provisional else 2.5
    found = findings(levels, samples)
    first, reading = over(found, DANGER)[0]
    assert 0 < first - 2 - shift / RATE <= 0.75 - DANGER_DELAY
    assert len(over(found, DANGER)) == (10 - first) * 8 + 1
    assert "pedestal" in reading.message and "times its learned level" in reading.message
    assert not over(found, channel="motor")
    assert bool(readings(found, WARNING)) != provisional


@pytest.mark.parametrize("shift", [0, 200, 400])
@pytest.mark.parametrize("length", [20, RATE // 4])
def test_a_knock_or_a_burst_is_too_short_to_alarm(shift, length):
    limits = {"velocity": {"danger": 5}, "rms": {"danger": 0.2}, "peak": {"danger": 1}}
    levels = trained(running(20, seed=1), limits=limits)
    samples = running(12)
    samples[:, 7 * RATE - 512 + shift :][:, :length] *= 100
    found = findings(levels, samples)
    assert not over(found, WARNING)
    for measure in {one.measure for _, one in readings(found, DANGER)}:
        high = [t for t, one in over(found, DANGER) if one.measure == measure]
        assert not high or high[-1] - high[0] <= 0.125


@pytest.mark.parametrize("hertz", [0.7, 2, 3])
def test_danger_stays_high_while_a_fault_fluctuates(levels, hertz):
    found = findings(levels, running(10) * (2.6 + 1.5 * tone(hertz, 10)))
    assert all(one.value >= one.limit for t, one in readings(found, DANGER) if t >= 2)


def test_a_clipped_channel_gives_danger_and_no_warning(levels):
    samples = (5 * running(8)).clip(-0.2, 0.2)
    found = findings(levels, samples, quality=(Quality.CLIPPED,) * 2)
    assert "at least" in over(found, DANGER)[0][1].message
    assert not readings(found, WARNING)


def impacts(seconds):
    ring = np.exp(-np.arange(30) / 5) * np.sin(np.arange(30) * 1.5)
    return 0.7 * np.convolve(np.arange(seconds * RATE) % 1000 == 0, ring, "same")


@pytest.mark.parametrize(
    ("measures", "fault"),
    [
        ({"rms"}, lambda healthy: 1.6 * healthy),
        ({"velocity"}, lambda healthy: healthy + 0.055 * tone(31.7, 8)),
        ({"peak", "kurtosis"}, lambda healthy: healthy + impacts(8)),
        ({"quieter"}, lambda healthy: 0.4 * healthy),
    ],
)
def test_a_smaller_lasting_departure_is_a_warning(levels, measures, fault):
    high = over(findings(levels, fault(running(8))))
    assert {one.measure for _, one in high} == measures
    assert len(high) == 4 * len(measures)
    for _, one in high:
        assert one.severity is WARNING and "pedestal" in one.message
        assert one.quieter == (one.measure == "quieter")


@pytest.mark.parametrize("decibels", [-3, 3])
def test_a_restart_three_decibels_off_raises_nothing(levels, decibels):
    assert margin(findings(levels, running(20) * 10 ** (decibels / 20))) < 1


@pytest.mark.parametrize("seconds", [5, 60])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_healthy_simulated_rig_keeps_well_clear(seconds, seed):
    rig = Rig(SimulatorSettings(seed=seed))
    levels = trained(rig.read(seconds * RATE)[:2])
    assert margin(findings(levels, rig.read(300 * RATE)[:2])) < 0.7


def test_limits_widen_with_scatter_and_for_short_learning(levels):
    def limits(levels):
        seen = levels.view()["channels"]["motor"]
        return np.array([seen["warning"]["rms"], seen["danger"]]) / seen["learned"]["rms"]

    assert limits(levels) == pytest.approx([1.5, 2], rel=0.02)
    assert limits(trained(running(5)))[0] == pytest.approx(1.5 * 10 ** (1 / 20), rel=0.02)
    surging = running(60) * (1 + 0.6 * tone(0.13, 60))
    assert trained(surging).view()["channels"]["motor"]["danger"] > 2.2 * running(60).std()
    assert margin(findings(trained(surging), surging)) < 0.75


def test_a_knock_during_learning_changes_little():
    knocked = running(10)
    knocked[:, 9000:9300] *= 50
    plain, spoilt = (trained(x).view()["channels"]["motor"] for x in (running(10), knocked))
    assert spoilt["danger"] == pytest.approx(plain["danger"], rel=0.02)
    assert spoilt["warning"] == pytest.approx(plain["warning"], rel=0.1)


@pytest.mark.parametrize(
    "change", [{"joined": False}, {"state": State.TRANSIENT, "expected": None}]
)
def test_evidence_is_forgotten_at_a_gap_or_a_transient(levels, change):
    assert over(findings(levels, 3 * running(6)), DANGER)
    first, *rest = ticks(running(6), profile=levels.profile)
    stream = [replace(first, **{"joined": True} | change), *rest]
    assert margin([(0, one) for tick in stream for one in levels.update(tick)]) < 0.7


@pytest.mark.parametrize("state", [State.STOPPED, State.TRANSIENT])
def test_only_steady_running_is_held_against_the_baseline(levels, state):
    assert not readings(findings(levels, 3 * running(6), state=state))


def test_the_ratio_can_be_set_and_relative_limits_turned_off():
    assert not over(findings(trained(running(5), danger_ratio=3), 2.5 * running(3)))
    assert not readings(findings(trained(running(5), relative=False), 9 * running(7)))


def test_the_unit_changes_no_decision(levels):
    in_mg = trained(1000 * running(60, seed=1))
    samples = running(15) * np.linspace(0.3, 3, 15 * RATE)
    plain, scaled = readings(findings(levels, samples)), readings(findings(in_mg, 1000 * samples))
    assert [one.value / one.limit for _, one in scaled] == pytest.approx(
        [one.value / one.limit for _, one in plain], abs=1e-5
    )


@pytest.mark.parametrize("case", range(4))
def test_the_real_failures(case):
    case = json.loads(shared("recordings/cases.json").read_text())[case]
    samples = soundfile.read(shared(f"recordings/{case['file']}"))[0].T
    learned = 1 + case["learn"]
    levels = trained(samples[:, RATE : learned * RATE])
    found = [(t + learned, one) for t, one in findings(levels, samples[:, learned * RATE :])]
    high = [pair for channel in ("motor", "pedestal") for pair in over(found, channel=channel)]
    danger = min(t for t, one in high if one.severity is DANGER)
    assert case["no_danger_before"] < danger < case["danger_by"] - 1
    assert min(t for t, _ in high) > case.get("no_warning_before", 0)


def test_the_belt_rig_comes_back_from_each_stop_within_its_limits():
    samples, rate = soundfile.read(shared("recordings/belt-rig-five-starts.wav"))
    first, *later = (
        samples[start * rate : stop * rate].T
        for start, stop in [(5, 11), (19, 23), (30, 36), (43, 48), (53, 58)]
    )
    levels = trained(first, rate)
    assert margin([one for stretch in later for one in findings(levels, stretch)]) < 0.8


# Absolute limits


@pytest.mark.parametrize(
    ("velocity", "state", "severities"),
    [
        (2.6, State.STEADY, set()),
        (3, State.STEADY, {WARNING}),
        (7.5, State.STEADY, {WARNING, DANGER}),
        (7.5, State.STOPPED, {WARNING, DANGER}),
        (5, State.TRANSIENT, set()),
        (7.5, State.TRANSIENT, {WARNING}),
        (15, State.TRANSIENT, {WARNING, DANGER}),
    ],
)
def test_a_machine_class_applies_from_the_first_second(velocity, state, severities):
    found = findings(detector(limits={"machine_class": "II"}), shaking(velocity, 1), state=state)
    assert {one.severity for _, one in over(found)} == severities
    assert {one.basis for _, one in readings(found)} == {Basis.ABSOLUTE}
    assert all("mm/s" in one.message for _, one in over(found))


@pytest.mark.parametrize(("level", "value"), [("rms", 0.707), ("peak", 1), ("velocity", 34.8)])
@pytest.mark.parametrize("quality", [Quality.GOOD, Quality.CLIPPED])
def test_limits_by_number_see_a_clipped_channel_too(level, value, quality):
    levels = detector(limits={level: {"warning": 0.9 * value, "danger": 1.1 * value}})
    found = findings(levels, tone(31.7, 2), quality=(quality,) * 2)
    assert over(found, WARNING)[0][1].value == pytest.approx(value, rel=0.01)
    assert readings(found, DANGER) and not over(found, DANGER)


def test_a_resonance_passed_in_a_transient_is_not_held_against_steady_running():
    levels = detector(limits={"machine_class": "I", "rms": {"warning": 0.04}})
    stream = ticks(np.hstack([shaking(3, 3), shaking(1, 3)]))
    stream = (replace(t, state=State.TRANSIENT) if t.start < 3.25 * RATE else t for t in stream)
    assert margin([(0, one) for tick in stream for one in levels.update(tick)]) < 1


def test_a_number_overrides_the_class_and_the_view_shows_both():
    levels = trained(running(5), limits={"machine_class": "III", "velocity": {"warning": 3}})
    findings(levels, running(1))
    view = json.loads(json.dumps(levels.view(), allow_nan=False))
    assert view["absolute"] == {"velocity": {"warning": 3, "danger": 11.2}}
    assert view["zones"] == [1.8, 4.5, 11.2]
    motor = view["channels"]["motor"]
    assert motor["quieter"] < motor["now"]["rms"] < motor["warning"]["rms"] < motor["danger"]


@pytest.mark.parametrize(
    "limits",
    [
        {"peak": {"warning": 5, "danger": 2}},
        {"machine_class": "I", "velocity": {"warning": 5}},
        {"machine_class": "IV", "velocity": {"danger": 5}},
    ],
)
def test_a_warning_above_danger_is_refused(limits):
    with pytest.raises(ValidationError, match="must be below danger"):
        detector(limits=limits)
