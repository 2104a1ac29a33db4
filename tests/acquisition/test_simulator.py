import time
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import signal, stats

from shaftwatch.acquisition.simulator import FAINT, Rig, SimulatorSource
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import FaultKind, SimulatorSettings

RATE = 4096
RUN_UP = [{"at": 0, "rpm": 0}, {"at": 60, "rpm": 3000}]
LEVELS = [{"dwell": 6}, {"dwell": 4, "noise_db": 6, "lines_db": 3}]


def run(seconds, rate=RATE, pulses=1, **settings):
    return Rig(SimulatorSettings(**settings), rate, pulses).read(round(seconds * rate))


def edges(volts):
    before = np.flatnonzero((volts[:-1] < 2.5) & (volts[1:] >= 2.5))
    return before + (2.5 - volts[before]) / (volts[before + 1] - volts[before])


def order(samples, multiple, turns=slice(None)):
    """The pedestal's phasor at a multiple of the angle that the tachometer gives."""
    marks = edges(samples[2])[turns]
    at = np.arange(int(marks[0]) + 1, int(marks[-1]))
    angle = np.interp(at, marks, np.arange(len(marks)))
    return 2 * np.mean(samples[1, at] * np.exp(-2j * np.pi * multiple * angle))


def decibels(ratio):
    return 20 * np.log10(ratio)


@given(st.lists(st.integers(0, 20_000), min_size=1, max_size=6))
def test_the_stream_does_not_depend_on_how_it_is_read(counts):
    settings = SimulatorSettings(
        profile=RUN_UP,
        wander={"share": 0.1, "period": 5},
        load={"levels": LEVELS},
        knocks=[{"kind": "hammer", "blows": 3, "every": 3}],
        faults=[{"kind": "inner_race", "at": 1}, {"kind": "rub", "lasts": 0.3, "every": 2}],
    )
    rig = Rig(settings)
    pieces = np.concatenate([rig.read(count) for count in counts], axis=1)
    assert np.array_equal(pieces, Rig(settings).read(sum(counts)))


def test_seeds_differ():
    assert abs(np.corrcoef(run(4, seed=1)[0], run(4, seed=2)[0])[0, 1]) < 0.3


@pytest.mark.parametrize("kind", get_args(FaultKind))
def test_a_fault_acts_from_its_time_until_it_is_mended(kind):
    change = run(6, faults=[{"kind": kind, "at": 2, "until": 4, "size": 0.5}]) - run(6)
    assert np.abs(change[:, : round(1.95 * RATE)]).max() < 1e-5
    assert change[1, 2 * RATE : 4 * RATE].std() > 0.005
    assert np.abs(change[:, round(4.2 * RATE) :]).max() < 1e-5


@pytest.mark.parametrize("kind", ["rub", "unbalance", "level"])
def test_an_intermittent_fault_comes_and_goes(kind):
    fault = {"kind": kind, "size": 2, "at": 2, "lasts": 0.45, "every": 3, "until": 10}
    change = (run(13, faults=[fault]) - run(13))[1].reshape(-1, RATE // 4).std(axis=1)
    assert list(np.flatnonzero(change > 0.01) / 4) == [2, 2.25, 5, 5.25, 8, 8.25]


@pytest.mark.parametrize("seed", range(3))
def test_the_speed_wanders_smoothly_within_its_share_and_at_its_period(seed):
    rig = Rig(SimulatorSettings(seed=seed, wander={"share": 0.2, "period": 20}))
    offsets = np.array([rig.rpm(t) for t in np.arange(0, 1000, 0.5)]) / 1900 - 1
    assert -0.21 < offsets.min() < -0.18
    assert 0.18 < offsets.max() < 0.21
    close = np.array([rig.rpm(t) for t in np.arange(0, 40, 0.05)])
    assert np.abs(np.diff(close, 2)).max() < 0.1 * np.abs(np.diff(close)).max()  # No corners.
    assert 12 < 2000 / np.count_nonzero(np.diff(offsets > 0)) < 24

    samples = rig.read(20 * RATE)
    marks = edges(samples[2]) / RATE
    true = [rig.rpm(t) for t in (marks[1:] + marks[:-1]) / 2]
    assert 60 / np.diff(marks) == pytest.approx(true, rel=0.002)
    assert abs(order(samples, 2)) == pytest.approx(0.006, rel=0.25)


def test_a_load_raises_the_noise_and_the_lines_each_by_its_own_decibels():
    loaded, steady = run(18, load={"levels": LEVELS, "ramp": 2, "scatter": 0}), run(18)

    def rise(start, end):
        pair = [samples[:, round(start * RATE) : round(end * RATE)] for samples in (loaded, steady)]
        hz, density = signal.welch(np.array(pair)[:, 1], RATE)
        noise = np.sqrt(density[:, hz > 800].sum(axis=1))
        lines = [abs(order(samples, 1)) for samples in pair]
        return decibels(noise[0] / noise[1]), decibels(lines[0] / lines[1])

    assert rise(0, 6) == pytest.approx((0, 0), abs=0.01)
    assert rise(6.75, 7.25) == pytest.approx((3, 1.5), abs=0.3)
    assert rise(8, 12) == pytest.approx((6, 3), abs=0.1)
    assert rise(14.2, 18) == pytest.approx((0, 0), abs=0.01)


@pytest.mark.parametrize("start", [0, 30 * 86400])
def test_dwells_scatter_by_the_seed_and_keep_their_mean(start):
    def dwells(seed):
        load = {"levels": LEVELS, "ramp": 0, "scatter": 0.5}
        rig = Rig(SimulatorSettings(seed=seed, load=load))
        noise = [rig.load(start + t)[0] for t in np.arange(3, 203, 0.2)]
        assert set(noise) == {0, 6}
        return np.diff(np.flatnonzero(np.diff(noise)))[::2] * 0.2

    loaded = dwells(1)
    assert len(loaded) == 20
    assert 1.8 < loaded.min() < 3.5 < loaded.mean() < 4.5 < loaded.max() < 6.2
    assert not np.array_equal(loaded, dwells(2))


@pytest.mark.parametrize("profile", [[], [{"at": 0, "rpm": 0}]], ids=["running", "stopped"])
def test_hammer_blows_come_in_bursts_and_change_nothing_else(profile):
    knock = {"kind": "hammer", "at": 3, "blows": 3, "every": 4}
    change = (run(41, knocks=[knock], profile=profile) - run(41, profile=profile))[1]
    peaks, found = signal.find_peaks(np.abs(change), height=0.1, distance=RATE // 4)
    bursts = peaks[:27].reshape(9, 3) / RATE
    assert bursts[:, 0] == pytest.approx(np.arange(3, 39, 4), abs=0.005)
    assert 0.34 < np.diff(bursts).min() < np.diff(bursts).max() - 0.1 < 0.56
    assert np.mean(found["peak_heights"]) == pytest.approx(0.8, rel=0.2)
    assert not change[: 3 * RATE].any()
    assert np.abs(change[round(4.5 * RATE) : 7 * RATE]).max() < 1e-4


def test_a_door_shakes_both_ends_once_and_at_low_frequency():
    change = (run(9, knocks=[{"kind": "door", "at": 3.5}]) - run(9))[:2]
    assert np.abs(change).max(axis=1) == pytest.approx([0.35, 0.35], rel=0.4)
    assert np.abs(np.diff(change)[:, round(3.7 * RATE) :]).max() < 0.01  # No block cuts it off.
    assert not change[:, round(4.5 * RATE) :].any()
    power = np.abs(np.fft.rfft(change[1])) ** 2
    assert power[: 100 * 9].sum() > 0.9 * power.sum()


def test_a_level_jump_is_sharp_and_a_ramp_is_straight():
    healthy = run(12)[1]
    jump = run(12, faults=[{"kind": "level", "at": 2, "size": 2.5}])[1]
    assert np.flatnonzero(jump != healthy)[0] == 2 * RATE
    assert jump[2 * RATE :].std() / healthy[2 * RATE :].std() == pytest.approx(2.5, rel=0.01)
    ramp = run(12, faults=[{"kind": "level", "at": 1, "size": 3, "ramp": 10}])[1]
    middle = slice(round(5.5 * RATE), round(6.5 * RATE))
    assert ramp[middle].std() / healthy[middle].std() == pytest.approx(2, rel=0.02)


def test_unbalance_of_size_one_doubles_1x():
    ratio = order(run(20, faults=[{"kind": "unbalance"}]), 1) / order(run(20), 1)
    assert ratio == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize(("moved", "critical"), [(0, 2000), (-0.1, 1800)])
def test_1x_peaks_and_turns_its_phase_at_the_critical_speed(moved, critical):
    samples = run(60, profile=RUN_UP, faults=[{"kind": "stiffness", "size": moved}])
    marks = edges(samples[2])
    starts = np.arange(200, len(marks) - 41, 20)
    rpm = 40 * 60 * RATE / (marks[starts + 40] - marks[starts])
    phasors = np.array([order(samples, 1, slice(at, at + 41)) for at in starts])
    assert rpm[np.abs(phasors).argmax()] == pytest.approx(critical, rel=0.04)
    lag = -np.degrees(np.angle(phasors))
    below, at, above = np.interp(critical * np.array([0.75, 1, 1.3]), rpm, lag)
    assert below < 35
    assert at == pytest.approx(90, abs=10)
    assert above > 140


@pytest.mark.parametrize("kind", ["outer_race", "inner_race", "ball"])
def test_a_faint_bearing_fault_shows_in_lines_and_hardly_in_rms(kind):
    healthy, faulty = run(30)[1], run(30, faults=[{"kind": kind, "size": FAINT}])[1]
    assert 1.01 < faulty.std() / healthy.std() < 1.04
    before, after = signal.welch(np.array([healthy, faulty]), nperseg=RATE // 2)[1]
    assert 5 < 10 * np.log10(after / before).max() < 9


def test_the_healthy_rig_is_untidy():
    samples = run(600)
    speeds = 1 / np.diff(edges(samples[2])[::30])
    assert 0.001 < speeds.std() / speeds.mean() < 0.003
    levels = samples[1].reshape(20, -1).std(axis=1)
    assert 0.02 < np.ptp(levels) / levels.mean() < 0.15
    hz, coherence = signal.coherence(*samples[:2, : 60 * RATE], RATE)
    assert 0.1 < np.median(coherence[(hz > 300) & (hz < 1800)]) < 0.6
    density = signal.welch(samples[1, : 60 * RATE], RATE)[1]
    assert np.interp(860, hz, density) > 8 * np.interp(1200, hz, density)


def test_a_stopped_rig_leaves_sensor_noise_and_hum():
    stopped = run(8, profile=[{"at": 0, "rpm": 0}])
    drop = decibels(run(8)[:2].std(axis=1) / stopped[:2].std(axis=1))
    assert np.all((drop > 25) & (drop < 35))
    assert np.abs(np.fft.rfft(stopped[0])).argmax() / 8 == 50
    assert 0 < np.ptp(stopped[2]) < 0.1
    assert stats.normaltest(stopped[2]).pvalue > 0.001


def test_each_run_differs_a_little():
    lap = [(0, 0), (1, 0), (2, 2900), (19, 2900), (20, 0)]
    profile = [{"at": at, "rpm": rpm} for at, rpm in lap]
    settings = {"profile": profile, "repeat": True, "drift": 0}
    samples = run(300, faults=[{"kind": "unbalance", "size": 20}], **settings)
    runs = np.array([abs(order(lap[:, 3 * RATE : 18 * RATE], 1)) for lap in np.hsplit(samples, 15)])
    assert 0.01 < runs.std() / runs.mean() < 0.04


@pytest.mark.parametrize(("rate", "pulses"), [(1600, 1), (4096, 12), (51_200, 60)])
def test_the_tachometer_counts_the_true_speed_at_any_rate(rate, pulses):
    marks = edges(run(1, rate, pulses)[2])
    rpm = 60 * rate / np.diff(marks) / pulses
    assert rpm.mean() == pytest.approx(Rig(SimulatorSettings()).rpm(0.5), rel=0.001)
    assert rpm.std() < 0.002 * rpm.mean()


def test_the_noise_density_does_not_depend_on_the_rate():
    def band(rate):
        hz, density = signal.welch(run(10, rate)[1], rate, nperseg=rate // 4)
        return density[(hz > 300) & (hz < 700)].mean()

    assert band(2000) == pytest.approx(band(20_000), rel=0.15)


def test_it_is_as_exact_after_a_month():
    rig = Rig(SimulatorSettings(drift=0))
    rig._position, rig._turns = 30 * 86400 * RATE, 30 * 1440 * 1900.0
    late = rig.read(20 * RATE)
    assert np.diff(edges(late[2]), 2).std() < 0.02
    assert order(late, 2) == pytest.approx(order(run(20, drift=0), 2), abs=0.001)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"profile": RUN_UP[::-1]}, "order"),
        ({"repeat": True}, "needs a `profile`"),
        ({"faults": [{"kind": "rub", "at": 5, "until": 5}]}, "later"),
        ({"faults": [{"kind": "rub", "size": -1}]}, "0 or more"),
        ({"faults": [{"kind": "stiffness", "size": -1}]}, "above -1"),
        ({"faults": [{"kind": "rub", "lasts": 1}]}, "both `lasts` and `every`"),
        ({"faults": [{"kind": "rub", "lasts": 2, "every": 1}]}, "shorter"),
    ],
)
def test_impossible_settings_are_refused(settings, complaint):
    with pytest.raises(ValidationError, match=complaint):
        SimulatorSettings(**settings)


def test_the_source_gives_rows_by_role_and_never_runs_ahead_of_its_pace():
    channels = [
        {"name": "key", "role": "tachometer", "pulses_per_turn": 2},
        {"name": "pedestal", "role": "measurement"},
        {"name": "motor", "role": "reference"},
    ]
    config = Config(machine="rig", source={"kind": "simulator", "pace": 8}, channels=channels)
    began = time.monotonic()
    with SimulatorSource(config) as source:
        samples = np.concatenate([source.read().samples for _ in range(8)], axis=1)
    assert time.monotonic() - began >= 0.499
    assert np.array_equal(samples, run(4, pulses=2)[::-1])


def test_a_load_level_needs_its_dwell():
    with pytest.raises(ValueError, match="dwell\n  Field required"):
        SimulatorSettings(load={"levels": [{"noise_db": 3}]})
