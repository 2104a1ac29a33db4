"""What holds for both `spectrum` and `wavelet`."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr

from shaftwatch.config.errors import LearningError
from shaftwatch.config.schema import Config
from shaftwatch.detectors.spectrum import Spectrum
from shaftwatch.detectors.tick import Quality, State
from shaftwatch.detectors.wavelet import Wavelet
from support.environment import shared
from support.rotor import knocked, learned, margin, rotor, warning
from support.ticks import findings, ticks, train

pytestmark = pytest.mark.parametrize("kind", [Spectrum, Wavelet])
both_forms = pytest.mark.parametrize("form", ["default", "published"])

HEALTHY = rotor(60)
CLEAR = 0.7
"""An alarm clears below this margin, so a healthy machine must sit under it."""


def values(detector, samples, **options):
    return [reading.value for _, reading in findings(detector, samples, **options)]


@pytest.mark.parametrize("seconds", [5, 10, 60])
def test_a_healthy_rig_stays_well_under_the_limit(kind, seconds):
    detector = learned(kind, HEALTHY[:, : seconds * 4096])
    margins = values(detector, rotor(120, seed=1) * 1.05)
    assert max(margins) < 1
    assert np.quantile(margins, 0.997) < CLEAR


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize("speed", [0.98, 1.007, 1.02])
@pytest.mark.parametrize("noise", [0.03, 0])
def test_lines_may_move_with_the_speed_while_hum_stays(kind, noise, speed, told):
    detector = learned(kind, rotor(10, noise=noise))
    samples = rotor(15, seed=1, speed=speed, noise=noise)
    assert margin(detector, samples, speed=speed + 0.003 if told else 1, told=told) < CLEAR


@pytest.mark.parametrize("gain", [0.71, 1.41])
def test_a_restart_may_come_back_3_db_off(kind, gain):
    assert margin(learned(kind, HEALTHY), rotor(60, seed=1) * gain) < 1


def test_the_noise_floor_may_come_back_3_db_off_in_places(kind):
    samples = rotor(60, seed=1, tilt=lambda hz: 3 * np.sin(hz / 100))
    assert margin(learned(kind, HEALTHY), samples) < 1


@pytest.mark.parametrize("at", [5, 5.06, 5.13, 5.19])
def test_a_knock_raises_nothing(kind, at):
    assert warning(learned(kind, HEALTHY), knocked(rotor(10, seed=1), at, size=200)) is None


def test_a_knock_while_learning_does_not_deafen(kind):
    fault = rotor(10, seed=1) * 2.2
    clean, despite = (margin(learned(kind, x), fault) for x in (HEALTHY, knocked(HEALTHY, 5)))
    assert despite == pytest.approx(clean, rel=0.1)


def test_a_machine_that_always_knocks_is_healthy(kind):
    def knocking(seconds, seed):
        samples = rotor(seconds, seed)
        for at in np.arange(0.3, seconds - 1, 1.3):
            samples = knocked(samples, at, size=2)
        return samples

    assert warning(learned(kind, knocking(30, 0)), knocking(30, 1)) is None


def test_the_leakage_and_rounding_of_a_pure_tone_raise_nothing(kind):
    def tone(hz):
        return np.round(128 * np.sin(2 * np.pi * hz * np.arange(20 * 4096) / 4096))[None]

    # 32 Hz is the middle of a bin, where nothing leaks.
    assert margin(learned(kind, tone(32)), tone(32.6), told=False) < CLEAR
    assert margin(learned(kind, tone(32.6)), tone(32), told=False) < CLEAR


def test_the_dead_band_of_an_upsampled_board_raises_nothing(kind):
    def upsampled(seed):
        return soxr.resample(rotor(20, seed, rate=3200).T, 3200, 4096).T

    assert margin(learned(kind, upsampled(0)), upsampled(1)) < CLEAR


def test_a_drop_of_8_db_warns_within_10_s(kind):
    t, reading = warning(learned(kind, HEALTHY), rotor(10, seed=1) * 0.398)
    assert t <= 10
    assert reading.quieter
    assert next(iter(reading.details.values()))[0]["db"] == pytest.approx(-8, abs=1.5)


def test_a_lasting_fault_stays_over_the_limit_and_a_mended_one_does_not(kind):
    detector = learned(kind, HEALTHY)
    found = findings(detector, rotor(40, seed=1) * 2.5)
    lasting = [reading for t, reading in found if t > 5 and not reading.quieter]
    assert all(reading.value > 1 and "dB" in reading.message for reading in lasting)
    mended = findings(detector, rotor(15, seed=2))
    assert max(reading.value for t, reading in mended if t > 10) < CLEAR


@both_forms
@pytest.mark.parametrize(("rate", "channels"), [(200, 1), (1600, 8), (4266.67, 3), (50_000, 1)])
def test_any_rate_and_number_of_channels(kind, form, rate, channels):
    samples = rotor(16, rate=rate, channels=channels)
    past, later = np.array_split(samples, [round(10 * rate)], axis=1)
    detector = learned(kind, past, rate=rate, form=form)
    if form == "default":  # As published, a line that wanders past the mask is a fault.
        assert margin(detector, later, start=2**40) < CLEAR
    later[-1] *= 8
    assert warning(detector, later, start=2**41)[1].channel == f"c{channels - 1}"
    assert len(detector.view()["channels"]["c0"]["hz"]) <= 1025


@both_forms
def test_the_unit_of_the_samples_does_not_matter(kind, form):
    samples = np.hstack([rotor(4, seed=1), rotor(4, seed=2) * 3])
    in_g, in_mg = (values(learned(kind, HEALTHY * u, form=form), samples * u) for u in (1, 1000))
    np.testing.assert_allclose(in_mg, in_g, rtol=1e-3, atol=1e-4)


@both_forms
def test_flat_input_leaves_readings_and_view_finite(kind, form):
    detector = learned(kind, HEALTHY, form=form)
    found = [reading for _, reading in findings(detector, np.zeros((2, 20 * 4096)))]
    json.dumps([[r.value for r in found], found[-1].details, detector.view()], allow_nan=False)


@both_forms
def test_the_view_shows_the_present_only_while_judging(kind, form):
    detector = learned(kind, HEALTHY, form=form)
    assert detector.view()["channels"]["c1"]["now"] is None
    findings(detector, rotor(5, seed=1))
    view = detector.view()["channels"]["c1"]
    assert len(view["hz"]) == len(view["mean"]) == len(view["now"])
    if form == "default":
        assert np.less(view["lower"] or -np.inf, view["now"]).all()
        assert np.less(view["now"], view["upper"]).all()
    detector.use(None)
    assert detector.view() == {"channels": {}}
    assert findings(detector, rotor(1)) == []


@both_forms
def test_constant_or_too_little_data_is_refused(kind, form):
    detector = kind(Config(machine="rig", detectors={kind.name: {"form": form}}))
    with pytest.raises(LearningError, match="too little"):
        train(detector, rotor(2))
    for level in (0, 1):
        samples = HEALTHY[:, : 8 * 4096].astype(np.float32)
        samples[1] = level
        with pytest.raises(LearningError, match="measurement is constant"):
            train(detector, samples)


@pytest.mark.parametrize(
    "interruption",
    [{"joined": False}, {"state": State.TRANSIENT}, {"quality": (Quality.BAD, Quality.CLIPPED)}],
)
def test_evidence_is_forgotten_after_an_interruption(kind, interruption):
    detector = learned(kind, HEALTHY)
    *fault, last = ticks(rotor(6, seed=1) * 5, profile=detector.profile)
    assert max(r.value for tick in fault for r in detector.update(tick)) > 1
    detector.update(replace(last, **interruption))
    after = (
        replace(tick, joined=True) for tick in ticks(rotor(2, seed=2), profile=detector.profile)
    )
    assert max(r.value for tick in after for r in detector.update(tick)) < CLEAR


def test_only_good_channels_of_a_steady_rig_are_judged(kind):
    detector = learned(kind, HEALTHY)
    assert findings(detector, rotor(2), state=State.STOPPED) == []
    found = findings(detector, rotor(2), quality=(Quality.BAD, Quality.GOOD))
    assert {reading.channel for _, reading in found} == {"c1"}


def test_a_tighter_false_alarm_budget_widens_the_limits(kind):
    loose, tight = (learned(kind, HEALTHY, alarms={"false_alarm_every": t}) for t in ("1h", "999d"))
    samples = rotor(20, seed=1)
    assert margin(tight, samples) < margin(loose, samples)


def test_the_belt_rigs_later_runs_agree_with_its_first(kind):
    samples, rate = soundfile.read(shared("recordings/belt-rig-five-starts.wav"))
    steady = [(6, 10), (20, 23), (30, 33), (33, 36), (44.5, 48), (54.5, 58)]  # Model-labelled.
    runs = [samples[round(start * rate) : stop * rate].T for start, stop in steady]
    detector = train(kind(Config(machine="belt", sample_rate=rate)), *runs[:3])
    assert max(margin(detector, run) for run in runs[3:]) < CLEAR
