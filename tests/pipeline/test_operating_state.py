"""Starts, stops and speed steps raise no alarm, and no fault hides behind them."""

import numpy as np
import pytest

from support.pipeline import RATE, config, first, plain, raised, replay, select, simulated

RIGS = pytest.mark.parametrize("rig", [simulated, plain])
TACHOMETER = pytest.mark.parametrize("tachometer", [False, True], ids=["vibration", "tachometer"])


def states(events):
    return [event["state"] for event in select(events, "state")]


def louder(samples, at, factor=2.5):
    samples[:2, round(at * RATE) :] *= factor
    return samples


@RIGS
@TACHOMETER
@pytest.mark.parametrize("off", [8, 30], ids=["briefly off", "off for longer than learning"])
def test_a_start_a_stop_and_a_restart_raise_nothing_and_a_fault_afterwards_is_seen(
    rig, tachometer, off
):
    times = np.cumsum([0, off, 20, 30, 10, 10, 20])
    profile = list(zip(times.tolist(), [0, 0, 1900, 1900, 0, 0, 1900], strict=True))
    fault = times[-1] + 10
    events = replay(louder(rig(fault + 2, profile), fault), config(20, tachometer))

    assert fault < first(raised(events)) <= fault + 1
    assert states(events)[-4:] == ["transient", "stopped", "transient", "steady"]
    assert times[-1] - 1 < select(events, "state")[-1]["t"] <= times[-1] + 3
    dropped = select(events, "baseline", state="dropped")
    assert len(dropped) == (0 if tachometer else 1)


@RIGS
@TACHOMETER
def test_each_steady_speed_gets_one_baseline(rig, tachometer):
    profile = [(20, 1900), (22, 2400), (42, 2400), (44, 1500), (64, 1500), (66, 1900)]
    settings = config(10, tachometer, shaft={"rpm": 1900})
    events = replay(louder(rig(78, profile), 76), settings)

    learned = [event["speed_rpm"] for event in select(events, "baseline", state="learned")]
    assert learned == pytest.approx([1900, 2400, 1500], rel=0.015)
    assert sum("new steady speed" in e["message"] for e in select(events, "baseline")) == 2
    assert 76 < first(raised(events)) <= 77


@RIGS
def test_a_slow_change_of_speed_raises_nothing(rig):
    events = replay(rig(100, [(25, 1900), (85, 2300)]))
    assert not raised(events)
    assert states(events)[-1] == "steady"


@pytest.mark.parametrize("kind", ["rub", "looseness", "oil_whirl", "misalignment", "outer_race"])
def test_a_severe_fault_is_no_change_of_speed(kind):
    events = replay(simulated(45, faults=[(kind, 25, 4)]))
    assert 25 < first(raised(events)) < 30
    assert states(events) == ["transient", "steady"]


@TACHOMETER
@pytest.mark.parametrize("at", [27, 35, 43], ids=["coasting", "stopped", "running up"])
def test_a_fault_that_begins_unwatched_is_seen_when_the_rig_is_back(tachometer, at):
    profile = [(25, 1900), (30, 0), (40, 0), (45, 1900)]
    events = replay(simulated(60, profile, [("rub", at, 1)]), config(20, tachometer))
    assert 45 < first(raised(events)) < 55
    assert len(select(events, "baseline", state="learned")) == 1


@TACHOMETER
def test_a_gross_fault_is_not_learned_as_a_new_speed(tachometer):
    samples = louder(plain(60, [(25, 1900), (27, 2100)]), 26, 4)
    events = replay(samples, config(20, tachometer))
    assert first(raised(events)) < 32
    assert len(select(events, "baseline", state="learned")) == 1


@RIGS
@TACHOMETER
@pytest.mark.parametrize("swing", [2, 8], ids=["hunting", "sweeping"])
def test_a_rig_that_never_settles_is_a_warning_and_is_not_learned(rig, tachometer, swing):
    profile = [(20 + swing * step, 2400 if step % 2 else 1900) for step in range(30)]
    events = replay(rig(60, profile), config(10, tachometer, learning={"transient_limit": 30}))
    assert 20 < first(raised(events, severity="warning")) < 58
    assert len(select(events, "baseline", state="learned")) == 1
    if swing == 8:
        assert [alarm["id"] for alarm in raised(events)] == ["operating/all/warning"]


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_no_start_however_long_the_rig_stands(seed):
    events = replay(simulated(1800, [(0, 1900), (30, 1900), (35, 0)], seed=seed))
    assert states(events) == ["transient", "steady", "transient", "stopped"]


def test_a_start_to_a_slow_and_quiet_speed_ends_a_stop():
    profile = [(0, 1900), (30, 1900), (35, 0), (50, 0), (52, 600)]
    events = replay(plain(70, profile, noise=0.1, hum=0, law=2))
    assert states(events)[-3:] == ["stopped", "transient", "steady"]
    assert select(events, "state")[-1]["speed_rpm"] == pytest.approx(600, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_a_coast_down_is_not_steady_where_its_lines_are_lost(seed):
    events = replay(simulated(70, [(0, 1900), (30, 1900), (60, 0)], seed=seed))
    assert states(events) == ["transient", "steady", "transient", "stopped"]


def test_a_stop_does_not_clear_an_alarm():
    samples = simulated(90, [(35, 1900), (40, 0)], [("looseness", 25, 1)])
    events = replay(samples)
    assert raised(events)
    assert not select(events, "alarm", state="cleared")
    assert states(events)[-1] == "stopped"
    assert events[-1]["condition"] in ("warning", "danger")


def test_a_new_speed_can_wait_for_an_operator():
    settings = config(10, learning={"new_speed": "wait"})
    events = replay(plain(50, [(20, 1900), (22, 2400)]), settings)
    assert len(select(events, "baseline", state="learned")) == 1
    assert select(events, "baseline", state="waiting")[-1]["speed_rpm"] == pytest.approx(2400, 0.01)
    assert events[-1]["condition"] == "unknown"


def test_baselines_are_bounded_in_number():
    profile = [(at + dwell, 1500 + 20 * at) for at in (0, 15, 30) for dwell in (0, 14)]
    events = replay(plain(45, profile), config(5, learning={"max_speeds": 2}))
    assert len(select(events, "baseline", state="learned")) == 2
    assert "max_speeds" in select(events, "baseline", state="waiting")[0]["message"]


def test_learning_adds_up_across_stops():
    run = [(0, 1900), (9, 1900), (10, 0), (14, 0), (15, 1900)]
    profile = [(start + at, rpm) for start in (0, 15, 30) for at, rpm in run]
    events = replay(plain(45, profile), config(18))
    assert 30 < first(select(events, "baseline", state="learned")) < 40


def test_stopped_below_tells_a_rig_that_is_off_from_the_start():
    events = replay(plain(20, [(0, 0)]), config(5, shaft={"stopped_below": 0.01}))
    assert states(events) == ["stopped"]
    assert not select(events, "baseline", state="learned")


def test_a_step_is_judged_at_once_even_where_the_baseline_could_be_the_rig_off():
    noise = np.random.default_rng(0).normal(size=(2, 30 * RATE))
    assert 25 < first(raised(replay(louder(noise, 25)), severity="danger")) <= 26


def tones(samples, at, hz, size):
    t = np.arange(samples.shape[1]) / RATE
    samples[1] += (t >= at) * size * sum(np.sin(2 * np.pi * f * t) for f in hz)
    return samples


@pytest.mark.parametrize("hz", [(25, 75), (200, 250, 300)], ids=["rub", "looseness"])
def test_new_lines_are_judged_promptly_on_a_shaft_that_turns_at_the_mains_frequency(hz):
    events = replay(tones(plain(24, [(0, 3000)]), 20, hz, 0.1), config(15))
    assert "may be off" in select(events, "baseline", state="learned")[0]["message"]
    assert 20 < first(raised(events)) <= 22


def test_a_gross_fault_at_the_mains_frequency_is_no_start():
    events = replay(louder(plain(20, [(0, 3000)]), 15, 10), config(10))
    assert 15 < first(raised(events, severity="danger")) <= 16.25
    assert not select(events, "baseline", state="dropped")


def test_a_rig_at_the_mains_frequency_is_steady_within_three_seconds():
    events = replay(plain(26, [(10, 0), (20, 3000)]))
    assert states(events)[-1] == "steady"
    assert 19 < select(events, "state")[-1]["t"] <= 23


def test_a_start_out_of_noise_with_a_resonance_raises_nothing():
    samples = plain(45, [(20, 0), (40, 1900)], hum=0)
    hz = np.fft.rfftfreq(samples.shape[1], 1 / RATE)
    white = np.fft.rfft(np.random.default_rng(1).normal(size=samples[:2].shape))
    samples[:2] += 0.02 * np.fft.irfft(white / (1 + 1j * (hz - 700) / 50))
    events = replay(samples, config(10))
    assert select(events, "baseline", state="dropped")
    assert not raised(events)


def test_a_start_is_not_learned_as_part_of_the_rig_switched_off():
    samples = plain(40, [(8, 0), (28, 1900)], lines=(0,), noise=0.17, hum=0, law=0.5)
    events = replay(samples, config(18))
    assert select(events, "baseline", state="dropped")
    assert not raised(events)


def test_a_slow_coast_down_with_no_plain_line_raises_nothing():
    events = replay(plain(50, [(20, 1900), (45, 0)], lines=(0,), hum=0), config(15))
    assert states(events)[-1] == "stopped"
    assert not raised(events)


def test_a_tachometer_that_fails_is_a_fault_and_judging_goes_on():
    samples = louder(simulated(50), 45)
    samples[2, 25 * RATE :] = 0
    events = replay(samples, config(20, tachometer=True))
    assert 25 < first(raised(events, id="sensor/key/fault")) < 35
    assert 45 < first([a for a in raised(events) if a["severity"] != "fault"]) <= 46


def test_a_tachometer_that_never_worked_is_a_fault():
    samples = simulated(15)
    samples[2] = 0
    assert [a["id"] for a in raised(replay(samples, config(5, True)))] == ["sensor/key/fault"]


def test_a_sensor_that_comes_off_is_a_fault_and_no_stop():
    samples = simulated(50)
    samples[1, 25 * RATE : 35 * RATE] = simulated(10, [(0, 0)])[1]
    events = replay(samples)
    assert [alarm["id"] for alarm in raised(events)] == ["sensor/pedestal/fault"]
    assert 25 < first(raised(events)) <= 27
    assert 35 < first(select(events, "alarm", state="cleared")) < 37
    assert states(events) == ["transient", "steady"]


def test_the_first_slow_turns_of_a_start_are_no_step():
    off = plain(22, [(0, 0)])[:2]
    t = np.maximum(np.arange(off.shape[1]) / RATE - 9, 0)
    for phase in np.arange(0, 3, 0.75):
        assert not raised(replay(off + 0.008 * t * np.sin(np.pi * t**2 / 2 + phase), config(5)))
