"""Machines as they really run: wandering speed, load cycles, knocks, warm-up and slow shafts."""

import gc
import weakref

import numpy as np
import pytest

from shaftwatch.acquisition.ring import Chunk
from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.daemon.offline.replay import Replay
from shaftwatch.daemon.pipeline.commands import Commands
from support.pipeline import (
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

WANDER = {"share": 0.1, "period": 60}
LOAD = {"levels": [{"dwell": 12}, {"dwell": 8, "noise_db": 8, "lines_db": 3}], "ramp": 1}


def conditions(events):
    return [event["condition"] for event in select(events, "condition")]


def at_most_an_advisory(samples, learn):
    """Whether the default pipeline advises of anything. It must raise nothing."""
    events = replay(samples, config(learn, alarms={"warn_on": "damage"}))
    assert not raised(events)
    return bool(select(events, "advisory"))


def trend_at(events, t):
    return min(select(events, "trend"), key=lambda event: abs(event["t"] - t))


@pytest.mark.parametrize("role", [None, "tachometer", "speed"])
def test_a_wandering_speed_is_measured_and_judged_and_a_rub_is_seen(role):
    rig = Rig(SimulatorSettings(wander=WANDER, faults=[{"kind": "rub", "at": 130}]))
    samples, channels = rig.read(136 * RATE), [MOTOR, PEDESTAL]
    if role:
        channels.append({"name": "shaft", "role": role})
    if role == "speed":
        samples[2] = rig.process_values(np.arange(136 * RATE) / RATE)[0]
    events = replay(samples, config(60, channels=channels, shaft={"rpm": 1900}))

    trends = [event for event in select(events, "trend") if event["t"] > 3]
    assert [e["speed_rpm"] for e in trends] == pytest.approx(
        [rig.rpm(e["t"]) for e in trends], 0.02
    )
    assert np.ptp([event["speed_rpm"] for event in trends]) > 200
    assert conditions(events) == ["unknown", "ok", "warning"]
    assert 130 < first(raised(events)) <= 134


@pytest.mark.parametrize("channel", [False, True], ids=["found in the signal", "load channel"])
def test_a_load_cycle_is_learned_and_a_fault_at_the_light_load_is_seen(channel):
    rig = Rig(SimulatorSettings(load=LOAD))
    samples, t = rig.read(150 * RATE), np.arange(150 * RATE) / RATE
    samples[2] = rig.process_values(t)[1]
    channels = [MOTOR, PEDESTAL, *([{"name": "amps", "role": "load"}] if channel else [])]
    light = next(at for at in range(120, 140) if not samples[2, at * RATE : (at + 7) * RATE].any())
    # A band rises by less than the load raises it.
    hz = np.fft.rfftfreq(len(t), 1 / RATE)
    band = np.fft.irfft(np.fft.rfft(samples[:2]) * ((hz > 900) & (hz < 1200)), len(t))
    samples[:2] += 1.4 * band * (t >= light)
    events = replay(samples, config(60, channels=channels))
    assert first(select(events, "baseline", state="learned")) < 63
    assert light < first(raised(events)) <= light + 7


def test_with_a_load_channel_the_noise_of_full_load_at_idle_is_a_fault():
    rig = Rig(SimulatorSettings(load=LOAD))
    samples = rig.read(100 * RATE)
    samples[2] = rig.process_values(np.arange(100 * RATE) / RATE)[1]
    samples[2, 70 * RATE :] = 0
    channels = [MOTOR, PEDESTAL, {"name": "amps", "role": "load"}]
    assert 70 < first(raised(replay(samples, config(60, channels=channels)))) < 90


def test_hammer_blows_and_a_slammed_door_warn_from_no_detector():
    knocks = [
        {"kind": "hammer", "at": 40, "size": 3, "blows": 3, "every": 23.1},
        {"kind": "door", "at": 52, "size": 2, "every": 31.3},
    ]
    assert not raised(replay(simulated(120, knocks=knocks), config(30)))


def test_a_fault_that_comes_with_a_new_speed_is_not_learned():
    profile = [(25, 1500), (27, 1750)]
    events = replay(simulated(55, profile, [("rub", 26, 1)]), config(20, shaft={"rpm": 1500}))
    assert 27 < first(raised(events)) < 35
    assert len(select(events, "baseline", state="learned")) == 1


def test_a_new_speed_is_judged_at_once_while_it_is_learned():
    events = replay(plain(48, [(25, 1900), (27, 2300)]), config(20))
    assert conditions(events) == ["unknown", "ok", "unknown", "ok"]
    assert select(events, "condition")[-1]["t"] < 30
    assert any("new steady speed" in event["message"] for event in select(events, "baseline"))


@pytest.mark.parametrize("share", [0.5, 1, 2])
def test_the_speed_is_not_taken_for_the_nominal_one_at_half_or_twice_that(share):
    events = replay(plain(6, [(0, 1900 * share)]), config(shaft={"rpm": 1900}))
    assert trend_at(events, 5)["speed_rpm"] == pytest.approx(1900 * share, rel=0.01)


def test_a_quick_drop_to_a_much_slower_learned_speed_is_no_stop():
    profile = [(14, 900), (20, 3400), (45, 3400), (45.5, 900)]
    events = replay(plain(53, profile, law=1.5), config(10, shaft={"rpm": 900}))
    assert select(events, "state")[-1]["speed_rpm"] == pytest.approx(900, rel=0.01)
    assert conditions(events)[-1] == "ok"


def test_with_no_lines_there_is_no_speed_and_the_machine_is_still_judged():
    events = replay(plain(15, lines=(0,), hum=0), config(10, shaft={"rpm": 1900}))
    assert {event["speed_rpm"] for event in select(events, "trend")} == {None}
    assert conditions(events)[-1] == "ok"


def test_a_rubs_half_orders_do_not_halve_the_speed_even_after_a_restart():
    profile = [(25, 1900), (30, 0), (35, 0), (40, 1900)]
    events = replay(simulated(50, profile, [("rub", 33, 3)]))
    assert trend_at(events, 49)["speed_rpm"] == pytest.approx(1900, rel=0.01)


def test_a_slow_shaft_is_followed_and_its_half_order_is_resolved():
    samples = plain(260, [(0, 120)], lines=(60, 30, 20), noise=2)
    t = np.arange(260 * RATE) / RATE
    samples[:2] += 0.005 * np.sin(2 * np.pi * 3 * t) * (t > 220)
    events = replay(samples, config(150, shaft={"rpm": 120}))
    assert trend_at(events, 100)["speed_rpm"] == pytest.approx(120, rel=0.01)
    alarm = raised(events, detector="spectrum")[0]
    assert 220 < first(raised(events)) <= alarm["t"]
    assert alarm["lines"][0]["hz"] == pytest.approx(3, abs=0.15)


def rotor(seconds, lag, size=0.1):
    """1X at 30 Hz, whose peak lags the tachometer's mark by `lag(t)` degrees, and a small 2X."""
    t = np.arange(seconds * RATE) / RATE
    angle = 2 * np.pi * 30.1 * t
    noise = 0.01 * np.random.default_rng(0).normal(size=(2, len(t)))
    signal = size * np.cos(angle - np.radians(lag(t))) + 0.03 * np.cos(2 * angle)
    return np.vstack([signal + noise, 5.0 * (angle % (2 * np.pi) < 0.6)])


def test_the_trend_has_1x_and_2x_as_vectors_and_a_turn_of_phase_warns():
    samples = rotor(36, lambda t: 40 + 90 * (t > 30))
    events = replay(samples, config(20, tachometer=True))
    before, after = (trend_at(events, t)["channels"]["pedestal"] for t in (25, 35))
    assert (before["x1"], before["x2"], after["x1"]) == pytest.approx((0.1, 0.03, 0.1), rel=0.03)
    assert (before["x1_phase"], after["x1_phase"]) == pytest.approx((40, 130), abs=5)
    assert 30 < first(raised(events)) < 34
    assert "phase of 1X" in raised(events)[0]["message"]

    without = replay(samples, config(20))
    assert trend_at(without, 25)["channels"]["pedestal"]["x1_phase"] is None


def test_unbalance_is_seen_beside_a_twin_that_beats_against_it():
    t = np.arange(110 * RATE) / RATE
    samples = rotor(110, lambda t: 0, size=0.1 * (1 + (t > 90)))
    samples[:2] += 0.05 * np.cos(2 * np.pi * 30.2 * t)
    assert 90 < first(raised(replay(samples, config(40)))) < 102


@pytest.mark.parametrize(("warm_up", "quiet"), [(300, True), (0, False)])
def test_limits_allow_for_warming_up_after_a_start(warm_up, quiet):
    profile = [(25, 1900), (28, 0), (33, 0), (36, 1900)]
    samples, t = plain(60, profile, lines=(1, 0.4, 0.2)), np.arange(60 * RATE) / RATE
    cold = plain(60, profile, seed=1, lines=(0,), hum=0)[:2]
    samples[:2] += 1.6 * cold * (t > 33) * np.exp(-(t - 36) / 200)
    assert (not raised(replay(samples, config(20, learning={"warm_up": warm_up})))) == quiet


def test_a_speed_trace_wired_as_a_tachometer_is_told_its_role():
    samples = simulated(10)
    samples[2] = 3.8 + 0.01 * np.sin(np.arange(10 * RATE) / RATE)
    (fault,) = raised(replay(samples, config(5, tachometer=True)))
    assert "`role: speed`" in fault["message"]


def test_a_machine_that_runs_unjudged_for_long_is_a_fault_that_says_why():
    settings = config(10, learning={"new_speed": "wait", "transient_limit": 8})
    events = replay(plain(55, [(15, 1900), (17, 2400), (40, 2400), (42, 1900)]), settings)
    raise_, clear = select(events, "alarm", id="operating/all/fault")
    assert 30 < raise_["t"] < 34 and "waits for an operator" in raise_["message"]
    assert 42 < clear["t"] < 52


def test_a_rig_that_has_warned_is_never_again_taken_for_switched_off():
    t = np.arange(40 * RATE) / RATE
    samples = np.random.default_rng(0).normal(size=(2, len(t))) * (1 + 0.9 * (t > 15))
    samples += np.clip(t - 30, 0, 3) * 15 * np.sin(2 * np.pi * 170 * t)
    events = replay(samples, config(10))
    assert 15 < first(raised(events)) < 30 < first(raised(events, severity="danger"))
    assert not select(events, "baseline", state="dropped")


def test_every_alarm_carries_the_onset_that_the_martingale_found():
    alarms = raised(replay(simulated(40, faults=[("looseness", 30.3, 1)])))
    assert len({alarm["detector"] for alarm in alarms}) > 2
    assert [alarm["onset"] for alarm in alarms] == pytest.approx([30.3] * len(alarms), abs=0.8)


def with_value(seconds, role, value, **rig):
    samples = simulated(seconds, **rig)
    samples[2] = value
    return samples, config(10, channels=[MOTOR, PEDESTAL, {"name": "drive", "role": role}])


def test_wild_samples_and_an_offset_at_rest_do_not_mislead_a_speed_channel():
    t = np.arange(30 * RATE) / RATE
    rpm = np.interp(t, [20, 22], [1900, 40])
    samples, settings = with_value(30, "speed", rpm, profile=[(20, 1900), (22, 0)])
    samples[2, 1200::RATE], samples[2, 1700::RATE] = np.nan, 9.9e37
    events = replay(samples, settings)
    states = [event["state"] for event in select(events, "state")]
    assert states == ["transient", "steady", "transient", "stopped"]
    assert not raised(events)


def test_a_load_channel_that_dies_is_a_fault_and_the_vibration_stands_in():
    rig = Rig(SimulatorSettings(load=LOAD))
    samples = rig.read(90 * RATE)
    samples[2] = rig.process_values(np.arange(90 * RATE) / RATE)[1]
    samples[2, 9 * RATE], samples[2, 50 * RATE :] = np.nan, np.nan
    channels = [MOTOR, PEDESTAL, {"name": "amps", "role": "load"}]
    alarms = raised(replay(samples, config(45, channels=channels)))
    assert [alarm["id"] for alarm in alarms] == ["sensor/amps/fault"]


def test_a_rumble_of_the_floor_is_only_an_advisory():
    samples, t = plain(45), np.arange(45 * RATE) / RATE
    hz = np.fft.rfftfreq(len(t), 1 / RATE)
    white = np.fft.rfft(np.random.default_rng(1).normal(size=len(t)))
    rumble = np.fft.irfft(white / np.hypot(1, ((hz**2 - 22**2) / (52 * hz + 1e-9)) ** 2), len(t))
    samples[:2] += 0.035 * rumble / rumble.std() / (1 + ((t - 35) / 4) ** 4)
    assert at_most_an_advisory(samples, 20)


def test_a_signal_with_a_gap_every_second_is_not_called_ok():
    events, samples = [], simulated(25)[:2]
    monitor = Replay(config(10), events.append).monitor
    for n, at in enumerate(range(0, samples.shape[1], 512)):
        lost = 8 if at > 15 * RATE and n % 8 == 0 else 0
        monitor.process(Chunk(at, samples[:, at : at + 512], lost))
    assert conditions(events) == ["unknown", "ok", "unknown"]
    assert "gaps" in select(events, "condition")[-1]["message"]


def test_accepted_lines_stay_quiet_as_they_become_the_usual_ones():
    samples, events = simulated(75, faults=[("outer_race", 30, 1)])[:2], []
    run = Replay(config(20), events.append)
    run.monitor.start()
    run.feed(samples[:, : 40 * RATE])
    assert raised(events)
    Commands(run.monitor).accept("kim")
    run.feed(samples[:, 40 * RATE :])
    assert raised(events)[-1]["t"] <= 40
    assert len(select(events, "baseline", state="learned")) == 2


TWO_SPEEDS = [(0, 1500), (30, 1500), (32, 1900)]
"""Both lie within a first learning period of 60 s."""


def during(seconds, *spans):
    t = np.arange(seconds * RATE) / RATE
    return sum((start <= t) & (t < stop) for start, stop in spans)


@pytest.mark.parametrize(("since", "advised"), [(40, False), (10, True)])
def test_a_neighbour_that_was_learned_only_at_another_speed_is_an_advisory(since, advised):
    samples, t = plain(90, TWO_SPEEDS), np.arange(90 * RATE) / RATE
    samples[:2] += 0.03 * np.sin(2 * np.pi * 344 * t) * during(90, (since, since + 10), (75, 90))
    assert at_most_an_advisory(samples, 60) is advised


@pytest.mark.parametrize(("order", "alarms"), [(5, False), (2, True)])
def test_a_line_that_swung_at_one_speed_may_do_so_at_another(order, alarms):
    def line(order, size):
        return plain(90, TWO_SPEEDS, lines=size * np.eye(5)[order - 1], noise=0, hum=0)[:2]

    samples = plain(90, TWO_SPEEDS, lines=(1, 0.4, 0.2, 0, 0.4))
    samples[:2] += line(5, 0.6) * during(90, (10, 20)) + line(order, 0.6) * during(90, (75, 90))
    assert bool(raised(replay(samples, config(60)))) is alarms


FURTHER_SPEED = [(0, 1500), (40, 1500), (42, 1900)]
"""The second comes after a first learning period of 30 s."""


def test_a_new_line_at_a_further_speed_is_an_advisory():
    samples, t = plain(100, FURTHER_SPEED), np.arange(100 * RATE) / RATE
    assert not at_most_an_advisory(samples, 30)
    samples[:2] += 0.02 * np.sin(2 * np.pi * 80 * t) * during(100, (85, 100))
    assert at_most_an_advisory(samples, 30)


@pytest.mark.parametrize(("size", "resonance"), [(0.1, 1), (0.15, 2)], ids=["faint", "lifted"])
@pytest.mark.parametrize(("rise", "alarms"), [(1.5, False), (5, True)])
def test_a_line_may_swing_as_far_at_a_further_speed(size, resonance, rise, alarms):
    line = size * plain(100, FURTHER_SPEED, lines=np.eye(5)[4], noise=0, hum=0)[:2]
    line -= size * plain(100, FURTHER_SPEED, lines=np.zeros(5), noise=0, hum=0)[:2]
    line *= 1 + 1.5 * during(100, (10, 20)) + rise * during(100, (85, 100))
    samples = plain(100, FURTHER_SPEED)[:2] + line * np.where(during(100, (41, 100)), resonance, 1)
    assert bool(raised(replay(samples, config(30)))) is alarms


@pytest.mark.parametrize("healthy", ["a neighbour on its order", "idling"])
def test_what_was_healthy_at_one_speed_hides_no_growing_line_at_another(healthy):
    def line(size):
        return size * plain(90, TWO_SPEEDS, lines=(0, 0, 0, 0, 0, 1), noise=0, hum=0)[:2]

    t = np.arange(90 * RATE) / RATE
    samples = plain(90, TWO_SPEEDS, lines=(1, 0.4, 0.2, 0, 0, 0))[:2]
    if healthy == "idling":
        samples += line(0.5) * (1 - 0.7 * during(90, (10, 20)))
    else:
        samples += 0.1 * np.sin(2 * np.pi * 150 * t) * during(90, (10, 20))
        samples += line(0.5) * during(90, (31, 90))
    samples += line(0.7) * during(90, (75, 90))
    assert 75 < first(raised(replay(samples, config(60)), detector="spectrum")) < 80


def test_a_profile_that_is_replaced_is_freed_without_a_collection():
    """Python's full collection hardly ever runs in a daemon that has settled."""
    player = Replay(config(10), lambda event: None)
    samples = plain(60, [(0, 1500), (20, 1500), (22, 1650)])[:2]
    player.run([samples[:, : 20 * RATE]])
    profile = player.monitor.learning.models.profile
    kept = [weakref.ref(profile), weakref.ref(profile.usual())]
    del profile
    gc.disable()
    try:
        player.feed(samples[:, 20 * RATE :])
        assert [period.complete for period in player.monitor.learning.periods] == [True, True]
        assert [reference() for reference in kept] == [None, None]
    finally:
        gc.enable()


@pytest.mark.parametrize(
    ("teeth", "size", "rpm"), [(41, 1, 1760), (21, 4, 1800)], ids=["quick lines", "crowded lines"]
)
def test_a_gear_mesh_and_its_sidebands_are_learned_while_the_speed_moves(teeth, size, rpm):
    """They are no knocks for passing through the bins. A crowd of them may be an advisory."""
    lines = np.zeros(teeth + 2)
    lines[:3], lines[-5:] = (1, 0.4, 0.2), size * np.array([0.25, 0.5, 1, 0.5, 0.25])
    sweep = [(0, 1650), (20, 1950), (40, 1650), (55, rpm)]
    assert not at_most_an_advisory(plain(80, sweep, lines=lines), 40) or size > 1


def test_a_waveform_may_be_lopsided_the_other_way_at_another_speed():
    """As it is when a harmonic has passed through a resonance."""
    t = np.arange(100 * RATE) / RATE
    rpm = np.interp(t, *np.transpose(TWO_SPEEDS))
    angle, turn = 2 * np.pi * np.cumsum(rpm) / 60 / RATE, np.pi * (rpm - 1500) / 400
    wave = (np.cos(angle) + 0.6 * np.cos(2 * angle + turn)) * (rpm / 1900) ** 2
    samples = 0.1 * wave + np.random.default_rng(0).normal(0, 0.003, (2, len(t)))
    events = replay(samples, config(20))
    assert len(select(events, "baseline", state="learned")) == 2 and not raised(events)


def test_a_line_that_crept_up_while_a_further_speed_was_learned_widens_no_other_limit():
    profile = [(0, 1900), (25, 1900), (27, 2100), (60, 2100), (62, 1900)]
    t = np.arange(80 * RATE) / RATE
    size = np.interp(t, [27, 47, 60, 61, 70, 70.1], [0, 0.9, 0.9, 0, 0, 0.9])
    samples = plain(80, profile) + size * plain(80, profile, lines=(1, 0, 0), noise=0, hum=0)
    events = replay(samples, config(20))
    assert len(select(events, "baseline", state="learned")) == 2
    assert 70 < first(raised(events, detector="spectrum")) < 75
