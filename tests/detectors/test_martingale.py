import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.detectors.martingale import Martingale, frames
from shaftwatch.detectors.tick import Quality, State
from support.steady import (
    RATE,
    changes,
    frames_between,
    margin,
    over,
    readings,
    simulated,
    stepped,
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
    found = findings(detector, stepped(samples[:, : 13 * RATE], at, 2.5))
    ((t, change),) = changes(found)
    assert 0 < t - at <= 0.25
    assert change.onset / RATE == pytest.approx(at, abs=0.03)
    assert change.value >= change.limit
    assert "above" in change.message
    assert over(found) == frames_between(over(found)[0], 13)
    assert at + 2.5 < over(found)[0] <= at + 4.5


@pytest.mark.parametrize("name", RIGS)
def test_a_drop_of_8_db_is_seen(name):
    detector, samples = split(name)
    found = findings(detector, stepped(samples[:, : 20 * RATE], 10, 0.4))
    ((t, change),) = changes(found)
    assert 10 < t <= 10.5
    assert "below" in change.message
    assert over(found, quieter=True) == frames_between(over(found)[0], 20)
    assert over(found)[0] <= 15
    assert not over(found, quieter=False)


@pytest.mark.parametrize(("form", "alert"), [("default", True), ("published", False)])
def test_only_the_published_form_goes_deaf(form, alert):
    samples = RIGS["simulator"]
    detector = trained(Martingale, samples, form=form)
    found = findings(detector, stepped(samples, 80, 2.5))
    delay = min(t for t, _ in changes(found) if t > 80) - 80
    assert (delay <= 0.25) == alert


def test_looseness_is_over_the_limit_within_four_seconds():
    samples = simulated(70, faults=[{"kind": "looseness", "at": 65}])
    found = findings(trained(Martingale, samples[:, : 60 * RATE]), samples)
    assert 65 < over(found)[0] == over(found, channel="measurement")[0] <= 69


def test_creep_does_not_hide_in_the_sliding_window():
    detector, samples = split("simulator")
    found = findings(detector, samples * np.geomspace(1, 2, samples.shape[1]))
    assert over(found)[0] > 30
    assert over(found)[-8:] == frames_between(58.25, 60)


def with_line(samples, hz, size, at):
    t = np.arange(samples.shape[1]) / RATE
    return samples + size * np.sin(2 * np.pi * hz * t) * (t >= at)


def test_a_faint_line_is_a_change_with_its_onset_and_a_second_fault_is_another():
    detector, samples = split("simulator")
    faulty = with_line(samples, 777, 0.008, 10) + with_line(0 * samples, 15, 0.015, 35)
    assert faulty.std() < 1.2 * samples.std()
    found = findings(detector, faulty)
    (first, one), (second, other) = changes(found)
    assert 10 < first <= 15 and 35 < second <= 40
    assert (one.onset / RATE, other.onset / RATE) == pytest.approx((10, 35), abs=1)
    assert over(found) == frames_between(first, 60)


def test_the_warning_is_lost_when_the_bets_are_taken_out(monkeypatch):
    detector, samples = split("simulator")
    faulty = with_line(samples[:, : 20 * RATE], 777, 0.02, 5)
    assert over(findings(detector, faulty))
    monkeypatch.setattr(frames, "EPSILON", 1.0)  # Every bet then returns its stake.
    detector.use(detector.model)
    assert not over(findings(detector, faulty))


def test_the_p_value_is_the_rank_of_the_kernels_mahalanobis_distance():
    random = np.random.default_rng(0)
    window = random.normal(size=(200, 3)) @ [[2, 1, 0], [0, 1.5, 1], [0, 0, 0.2]]
    width = np.maximum(window.std(axis=0), frames.LEAST_WIDTH_DB)
    for point in random.normal(1, 2, (5, 3)):
        over_mean = np.maximum(np.vstack([window, point]) - window.mean(axis=0), 0)
        away = 1 - np.exp(-((over_mean / width) ** 2) / 2)
        scatter = away[:-1].T @ away[:-1] / len(window) + frames.RIDGE * np.eye(3)
        distances = np.einsum("ni,ij,nj->n", away, np.linalg.inv(scatter), away)
        expected = np.mean(distances >= distances[-1])
        assert frames.p_value(point, window) == pytest.approx(expected, abs=0.03)


def test_a_run_up_is_a_handful_of_changes_and_no_reading():
    detector, _ = split("simulator")
    run_up = simulated(30, profile=[{"at": 5, "rpm": 0}, {"at": 25, "rpm": 1900}])
    found = findings(detector, run_up, state=State.TRANSIENT)
    assert 2 <= len(changes(found)) <= 8
    assert not readings(found)


def test_a_rig_that_comes_back_louder_does_not_hide():
    detector, samples = split("simulator")
    findings(detector, samples[:, : 3 * RATE] / 30, state=State.STOPPED)
    assert over(findings(detector, 2 * samples[:, : 8 * RATE]))[-8:] == frames_between(6.25, 8)


def test_nothing_is_compared_across_a_gap():
    detector, samples = split("simulator")
    findings(detector, samples[:, : 5 * RATE])
    assert not changes(findings(detector, 4 * samples[:, : 8 * RATE]))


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


def test_the_view_shows_each_channels_martingale_against_its_threshold():
    detector, samples = split("simulator")
    findings(detector, samples[:, : 8 * RATE] * [[1], [2]])
    view = detector.view()
    won = [one["log10_martingale"] > view["log10_threshold"] for one in view["channels"].values()]
    assert won == [False, True]
    assert [max(one["features"]) > 0 for one in view["channels"].values()] == won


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
