import numpy as np
import pytest
import soxr

from shaftwatch.detectors.frontend.tachometer import Tachometer
from shaftwatch.detectors.tick import tick_length

RATE = 4096


def profile(*points, rate=RATE):
    """The speed in rpm and the angle in turns at each sample, from (seconds, rpm) corners."""
    seconds, speeds = zip(*points, strict=True)
    rpm = np.interp(np.arange(round(seconds[-1] * rate)) / rate, seconds, speeds)
    return rpm, 0.5 + np.cumsum(rpm) / 60 / rate


def steady(rpm, seconds=6, rate=RATE):
    return profile((0, rpm), (seconds, rpm), rate=rate)[1]


def square(turns, duty=0.5):
    return (turns % 1 < duty).astype(float)


def needle(turns):
    return np.diff(np.floor(turns), prepend=0)


def ringing(turns):
    fine = np.interp(np.arange(4 * len(turns)) / 4, np.arange(len(turns)), turns)
    return soxr.resample(np.convolve(needle(fine), np.ones(5))[: len(fine)], 4, 1)


def bipolar(turns):
    angle = ((turns + 0.5) % 1 - 0.5) / 0.02
    return angle * np.exp(-(angle**2))


SHAPES = {
    "square": square,
    "needle": needle,
    "notch": lambda turns: -8000 - 3000 * square(turns, 0.05),
    "sine": lambda turns: 1e-3 * np.sin(2 * np.pi * turns),
    "ringing": ringing,
    "bipolar": bipolar,
}


def noisy(signal, share=0.01):
    return signal + np.random.default_rng(0).normal(0, share * np.ptp(signal), len(signal))


def follow(signal, rate=RATE, pulses_per_turn=1, start=0, lost=()):
    """The speed after each tick, and all marks with their turns. `lost` ticks are a gap."""
    tachometer, length = Tachometer(rate, pulses_per_turn), tick_length(rate)
    seen = [
        tachometer.update(signal[i * length :][:length], start + i * length, i - 1 not in lost)
        for i in range(len(signal) // length)
        if i not in lost
    ]
    marks = np.concatenate([rotation.marks for rotation in seen]) - start
    turns = np.concatenate([rotation.turns for rotation in seen])
    return np.array([rotation.rpm for rotation in seen]), marks, turns


def slip(marks, turns, true_turns):
    """How far the counted angle strays from the true one, in turns."""
    return np.ptp(np.interp(marks, np.arange(len(true_turns)), true_turns) - turns)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("rpm", [310, 1900, 2930, 5000])
def test_a_steady_speed_reads_steady_from_any_waveform(shape, rpm):
    angle = steady(rpm)
    speeds, marks, turns = follow(noisy(SHAPES[shape](angle)))
    assert speeds[24:] == pytest.approx(rpm, rel=0.01 if shape == "sine" and rpm < 500 else 0.003)
    assert slip(marks, turns, angle) < 0.04


@pytest.mark.parametrize(("rate", "pulses"), [(1600, 1), (4096, 3), (4096, 16), (50000, 60)])
def test_any_rate_pulses_per_turn_and_position(rate, pulses):
    angle = steady(1900, rate=rate)
    speeds, marks, turns = follow(square(angle * pulses), rate, pulses, start=2**40)
    assert speeds[8:] == pytest.approx(1900, rel=0.003)
    assert slip(marks, turns, angle) < 0.03


def test_edges_are_placed_between_samples():
    _, marks, _ = follow(np.sin(2 * np.pi * steady(1900)))
    assert np.diff(marks[40:]) == pytest.approx(60 * RATE / 1900, abs=0.02)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seconds", [4, 30])
def test_runs_are_followed_and_end_at_zero(shape, seconds):
    corners = np.cumsum([0, 2, seconds, seconds, 3, seconds, seconds, 3])
    rpm, angle = profile(*zip(corners, [0, 0, 3000, 0, 0, 3000, 0, 0], strict=True))
    speeds, _, _ = follow(noisy(SHAPES[shape](angle)))
    true = rpm[511::512]
    quarter_second = 3000 / seconds / 4
    assert speeds[true > 1200] == pytest.approx(true[true > 1200], abs=quarter_second)
    assert not speeds[:16].any()
    assert not speeds[-12:].any()


def test_a_pickup_whose_output_grows_with_speed():
    rpm, angle = profile((0, 0), (20, 3000), (25, 3000), (45, 0), (60, 0))
    hum = 10 * np.sin(2 * np.pi * 50 * np.arange(len(rpm)) / RATE)
    speeds, _, _ = follow(rpm * np.sin(2 * np.pi * angle) + hum)
    true = rpm[511::512]
    assert speeds[true > 700] == pytest.approx(true[true > 700], rel=0.03)
    assert not speeds[-100:].any()


def test_missed_pulses_are_counted():
    angle = steady(1900, 20)
    kept = np.random.default_rng(1).random(1000) > 0.1
    speeds, marks, turns = follow(square(angle, 0.1) * kept[angle.astype(int)])
    assert speeds[16:] == pytest.approx(1900, rel=0.003)
    assert np.diff(turns).max() >= 3
    assert slip(marks, turns, angle) < 0.02


@pytest.mark.parametrize(("delay", "share"), [(0.08, 1), (0.3, 0.1), (0.5, 0.1), (0.7, 0.1)])
def test_double_pulses_are_ignored(delay, share):
    angle = steady(1900, 20)
    doubled = np.random.default_rng(2).random(1000) < share
    signal = square(angle, 0.03) + square(angle - delay, 0.03) * doubled[angle.astype(int)]
    speeds, marks, turns = follow(signal)
    assert speeds[16:] == pytest.approx(1900, rel=0.003)
    assert slip(marks, turns, angle) < 0.02


@pytest.mark.parametrize("after", [950, 1400, 2300, 3800])
def test_a_step_in_speed_is_not_taken_for_missed_or_double_pulses(after):
    _, angle = profile((0, 1900), (3, 1900), (3.01, after), (6, after))
    speeds, _, turns = follow(square(angle, 0.1))
    assert speeds[4:].all()
    assert speeds[32:] == pytest.approx(after, rel=0.003)
    assert (np.diff(turns) > 0).all()


def flat_lines(seconds):
    rng = np.random.default_rng(3)
    white = rng.normal(size=seconds * RATE)
    mains = 2 * np.pi * np.arange(len(white)) / RATE
    return {
        "constant": 0 * white,
        "white": white,
        "rumble": np.convolve(white, np.hanning(200), "same") / 9,
        "drift": np.cumsum(white) / 100,
        "flicker": np.round(white / 6),
        "busy flicker": 1.0 * (white > 0),
        "hum": np.sin(50.1 * mains),
        "noisy hum": np.sin(59.9 * mains) + 0.15 * white,
        "buried hum": np.sin(50 * mains) + 0.5 * white,
        "buzz": np.sin(50 * mains) + 0.3 * np.sin(150 * mains) + 0.05 * white,
        "ripple": np.abs(np.sin(50 * mains)) + 0.02 * white,
    }


@pytest.mark.parametrize("pulses_before", [False, True])
def test_nothing_on_a_flat_line_is_a_pulse(pulses_before):
    before = square(steady(1900, 3)) if pulses_before else np.empty(0)
    for name, line in flat_lines(120).items():
        speeds, marks, _ = follow(np.concatenate((before, 0.01 * line)))
        assert (marks < len(before)).all(), name
        assert not speeds[len(before) // 512 + 4 :].any(), name


@pytest.mark.parametrize("shape", ["square", "needle", "notch", "ringing", "bipolar"])
def test_pulses_at_the_mains_frequency_are_not_hum(shape):
    speeds, _, _ = follow(noisy(SHAPES[shape](steady(3000))))
    assert speeds[8:] == pytest.approx(3000, rel=0.003)


def test_a_loose_cable_full_of_noise_reads_zero():
    noise = np.random.default_rng(4).normal(0.5, 1, 10 * RATE)
    speeds, _, _ = follow(np.concatenate((square(steady(1900, 3)), noise)))
    assert not speeds[32:].any()


@pytest.mark.parametrize("lost", [[20], range(20, 60), range(20, 60, 2)])
def test_a_gap_does_not_disturb_the_speed(lost):
    speeds, _, turns = follow(square(steady(1900, 12), 0.1), lost=lost)
    assert speeds[8:] == pytest.approx(1900, rel=0.003)
    assert (np.diff(turns) > 0).all()


def test_nan_and_wild_samples_do_not_disturb_the_speed():
    signal = square(steady(1900, 10), 0.1)
    signal[[9000, 12000, 15000, 18000]] = np.nan, np.inf, 1e9, -1e9
    signal[22000:23000] = np.nan
    signal[-2 * RATE :] = np.nan
    speeds, marks, _ = follow(signal)
    assert speeds[8:64] == pytest.approx(1900, rel=0.01)
    assert np.isfinite(marks).all()
    assert speeds[-1] == 0


def test_new_levels_are_found():
    signal = square(steady(1900, 10))
    signal[4 * RATE :] = 7 + 0.3 * signal[4 * RATE :]
    assert follow(signal)[0][-24:] == pytest.approx(1900, rel=0.003)


@pytest.mark.parametrize("where", [0.82, 0.9, 0.95])
@pytest.mark.parametrize(("rpm", "share"), [(1470, 0.3), (1470, 0.7), (400, 0.3), (2950, 0.3)])
def test_an_echo_just_before_the_pulse_is_not_taken_for_it(where, rpm, share):
    angle = steady(rpm, 20)
    echoed = (np.random.default_rng(2).random(1000) < share)[angle.astype(int)]
    echoed[: 4 * RATE] = False
    speeds, marks, turns = follow(square(angle, 0.1) + square(angle - where, 0.02) * echoed)
    assert speeds[24:] == pytest.approx(rpm, rel=0.003)
    assert slip(marks, turns, angle) < 0.02


@pytest.mark.parametrize("joint", [0.5, 0.8, 1.15, 1.5, 2, 2.6])
@pytest.mark.parametrize(("rpm", "stripes"), [(1470, 8), (1470, 2), (500, 30), (2950, 5)])
def test_striped_tape_with_an_uneven_joint_gives_the_true_speed(joint, rpm, stripes):
    true, angle = profile((0, rpm), (8, rpm), (12, 1.3 * rpm), (14, 1.3 * rpm))
    place = angle % 1 * (stripes - 1 + joint)
    speeds, _, _ = follow(square(place, 0.3) * (place < stripes - 0.5), pulses_per_turn=stripes)
    assert speeds[32:64] == pytest.approx(rpm, rel=0.003)
    assert speeds[64:] == pytest.approx(true[511::512][64:], rel=0.02)


def test_a_stripe_that_never_triggers_is_a_missed_pulse_and_no_joint():
    angle = 8 * steady(1470)
    speeds, _, _ = follow(square(angle) * ((angle % 8 >= 1) | (angle < 400)), pulses_per_turn=8)
    assert speeds[8:] == pytest.approx(1470, rel=0.003)
