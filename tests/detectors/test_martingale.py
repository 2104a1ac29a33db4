import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.detectors.martingale import Martingale
from shaftwatch.detectors.tick import Quality, State
from support.steady import (
    RATE,
    changes,
    margin,
    over,
    readings,
    simulated,
    stepped,
    ticks_between,
    tones,
    trained,
)
from support.ticks import findings

RIGS = {"simulator": simulated(90), "tones": tones(90)}


def split(name):
    samples = RIGS[name]
    return trained(Martingale, samples[:, : 30 * RATE]), samples[:, 30 * RATE :]


@given(st.sampled_from(list(RIGS)), st.floats(2, 8))
def test_a_jump_is_a_change_within_a_quarter_second_and_stays_over_the_limit(name, at):
    detector, samples = split(name)
    found = findings(detector, stepped(samples[:, : 12 * RATE], at, 2.5))
    ((t, change),) = changes(found)
    assert 0 < t - at <= 0.25
    assert change.onset / RATE == pytest.approx(at, abs=0.03)
    assert change.value >= change.limit
    assert "above" in change.message
    assert over(found, quieter=False)[-len(ticks_between(t, 12)) :] == ticks_between(t, 12)


@pytest.mark.parametrize("name", RIGS)
def test_a_drop_of_8_db_is_seen(name):
    detector, samples = split(name)
    found = findings(detector, stepped(samples[:, : 20 * RATE], 10, 0.4))
    ((t, change),) = changes(found)
    assert 10 < t <= 10.5
    assert "below" in change.message
    assert over(found, quieter=True) == ticks_between(t, 20)
    assert not over(found, quieter=False)


@pytest.mark.parametrize(("form", "alert"), [("default", True), ("published", False)])
def test_only_the_published_form_goes_deaf(form, alert):
    samples = RIGS["simulator"]
    detector = trained(Martingale, samples, form=form)
    found = findings(detector, stepped(samples, 80, 2.5))
    delay = min(t for t, _ in changes(found) if t > 80) - 80
    assert (delay <= 0.25) == alert


def test_looseness_is_over_the_limit_within_a_second():
    samples = simulated(70, faults=[{"kind": "looseness", "at": 65}])
    found = findings(trained(Martingale, samples[:, : 60 * RATE]), samples)
    assert 65 < over(found)[0] == over(found, channel="measurement")[0] <= 66


def test_creep_makes_no_change_but_does_not_hide():
    detector, samples = split("simulator")
    found = findings(detector, samples * np.geomspace(1, 1.75, samples.shape[1]))
    assert not changes(found)
    assert over(found)[0] > 30
    assert over(found)[-8:] == ticks_between(59.125, 60)


def test_a_run_up_is_a_handful_of_changes_and_no_reading():
    detector, _ = split("simulator")
    run_up = simulated(30, profile=[{"at": 5, "rpm": 0}, {"at": 25, "rpm": 1900}])
    found = findings(detector, run_up, state=State.TRANSIENT)
    assert 2 <= len(changes(found)) <= 8
    assert not readings(found)


def test_a_rig_that_comes_back_louder_does_not_hide():
    detector, samples = split("simulator")
    findings(detector, samples[:, : 3 * RATE] / 30, state=State.STOPPED)
    assert over(findings(detector, 2 * samples[:, : 3 * RATE])) == ticks_between(0.125, 3)


def test_nothing_is_compared_across_a_gap():
    detector, samples = split("simulator")
    findings(detector, samples[:, : 5 * RATE])
    assert not changes(findings(detector, 4 * samples[:, : 5 * RATE]))


@pytest.mark.parametrize("form", ["default", "published"])
def test_the_good_channel_goes_on_beside_a_bad_one(form):
    samples = RIGS["simulator"][:, : 10 * RATE]
    detector = trained(Martingale, samples, form=form, threshold=1e6)
    broken = stepped(samples, 5, 2.5)
    broken[0] = stepped(samples, 2, 50)[0]
    found = findings(detector, broken, quality=(Quality.BAD, Quality.GOOD))
    t, change = changes(found)[0]
    assert 5 < t < 6
    assert "at measurement" in change.message
    assert not findings(detector, broken, quality=(Quality.BAD, Quality.BAD))


def test_a_signal_that_grows_until_it_clips_is_still_a_change():
    detector, samples = split("simulator")
    clipped = stepped(samples[:, : 6 * RATE], 5, 10).clip(-0.2, 0.2)
    found = findings(detector, clipped, quality=(Quality.CLIPPED,) * 2)
    assert [t for t, _ in found] == [t for t, _ in changes(found)] == [5.125]


def test_the_view_shows_each_signal_against_its_limit():
    detector, samples = split("simulator")
    findings(detector, samples[:, : 2 * RATE] * [[1], [2]])
    signals = detector.view()["signals"]
    assert [(s["channel"][0], s["signal"]) for s in signals[1:3]] == [
        ("r", "jerk"),
        ("m", "acceleration"),
    ]
    assert [s["level_db"] for s in signals[::2]] == pytest.approx([0, 6], abs=0.5)
    assert [s["level_db"] > s["limit_db"] for s in signals] == [False, False, True, True]


def test_narrow_band_noise_weighs_less_and_makes_no_change():
    random = np.random.default_rng(0)
    frequencies = np.fft.rfftfreq(120 * RATE, 1 / RATE)
    spectrum = np.fft.rfft(random.standard_normal((2, 120 * RATE)))
    samples = np.fft.irfft(spectrum / (1 + ((frequencies - 150) / 5) ** 2))
    detector = trained(Martingale, samples[:, : 20 * RATE])
    found = findings(detector, samples)
    assert detector.model.weight.max() < 0.2
    assert not changes(found)
    assert margin(found) < 1
