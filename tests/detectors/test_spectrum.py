import math

import numpy as np
import pytest
import soundfile
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from shaftwatch.acquisition.simulator import FAINT, Rig
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.detectors.baseline.leakage import noise_floor, raised
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.spectrum import Spectrum
from shaftwatch.detectors.spectrum.masks import NOISE_VARIANCE, thresholds
from shaftwatch.detectors.spectrum.pareto import Pareto
from shaftwatch.detectors.spectrum.published import MaxMask
from support.environment import shared
from support.rotor import ORDERS, SHAFT_HZ, learned, margin, rotor, warning
from support.ticks import findings

HEALTHY = rotor(60)


@pytest.mark.parametrize("shape", [-0.4, -0.05, 0, 0.3])
def test_the_pareto_fit_is_scipys(shape):
    excesses = stats.genpareto.rvs(shape, scale=0.72, size=1000, random_state=1)
    expected_shape, _, expected_scale = stats.genpareto.fit(excesses, floc=0)
    assert Pareto.fit(excesses) == pytest.approx((expected_shape, expected_scale), abs=0.005)
    ours, theirs = Pareto(shape, 0.72), stats.genpareto(shape, scale=0.72)
    assert ours.exceeded_by(1e-6) == pytest.approx(theirs.isf(1e-6))
    np.testing.assert_allclose(ours.density(np.arange(0.1, 5)), theirs.pdf(np.arange(0.1, 5)))


def test_the_published_form_takes_the_papers_three_steps():
    framer = Framer(4096, 1)
    *frames, new = framer.frames(np.random.default_rng(0).standard_normal((1, 42 * 1024)))[:, 0]
    model = MaxMask.learn(np.array(frames), risk=1e-3)

    logs = [[math.log(power + model.dead) for power in frame[2:-1]] for frame in [*frames, new]]
    mask = [max(column) for column in zip(*logs[:20], strict=True)]
    excesses = [x - m for row in logs[20:40] for x, m in zip(row, mask, strict=True) if x > m]
    shape, _, scale = stats.genpareto.fit(excesses, floc=0)
    a_frame = len(excesses) / 20
    np.testing.assert_allclose(model.mask, mask)
    assert model.threshold == pytest.approx(
        stats.genpareto.isf(1e-3 / a_frame, shape, 0, scale), 0.01
    )
    assert model.excess(new).max() == pytest.approx(max(np.subtract(logs[40], mask)))


def test_smoothed_noise_scatters_as_the_masks_assume():
    frames = Framer(4096, 1).frames(np.random.default_rng(0).standard_normal((1, 4097 * 100)))[:, 0]
    smoothed = frames[:384, 2:-4] + 2 * frames[:384, 3:-3] + frames[:384, 4:-2]
    averages = smoothed.reshape(24, 16, -1).mean(axis=1)
    assert 16 * averages.var() / averages.mean() ** 2 == pytest.approx(NOISE_VARIANCE, rel=0.05)


def test_a_heavy_tail_raises_the_thresholds_and_a_light_one_does_not_lower_them():
    gaussian = stats.norm.isf(1e-11)
    np.testing.assert_allclose(thresholds(Pareto(-0.3, 0.4), 2000, 10**5, 1e-11), gaussian)
    fast, medium, slow = thresholds(Pareto(0.1, 0.4), 2000, 10**5, 1e-11)
    assert fast == pytest.approx(2 + stats.expon.isf(1e-11 / 0.02, scale=0.4))
    assert fast > medium > slow > gaussian


def test_the_noise_floor_is_the_running_median():
    rows = np.random.default_rng(0).exponential(size=(2, 90)).round(1)
    windows = sliding_window_view(np.pad(rows, ((0, 0), (15, 15)), "reflect"), 31, axis=1)
    np.testing.assert_array_equal(noise_floor(rows), np.median(windows, axis=2))


def test_masks_are_widened_by_a_share_of_each_frequency():
    row = np.random.default_rng(0).random(300) + 0.1
    row[[25, 111]] = 2

    def near(bin, reach):
        return row[max(bin - reach, 0) : bin + reach + 1]

    assert raised(row[None], 0.02)[0].tolist() == [
        near(bin, math.ceil(bin * 0.02)).max() for bin in range(300)
    ]


@pytest.mark.parametrize("seconds", [10, 60])
def test_a_doubled_line_is_named(seconds):
    detector = learned(Spectrum, HEALTHY[:, : seconds * 4096])
    t, reading = warning(detector, rotor(5, seed=1, orders={1: 2 * ORDERS[1]}))
    assert t <= 2
    assert reading.details == {
        "lines": [{"hz": pytest.approx(SHAFT_HZ, abs=0.5), "db": pytest.approx(6, abs=0.3)}]
    }
    assert "dB at 29 Hz." in reading.message


def test_a_line_that_fades_is_named():
    _, reading = warning(learned(Spectrum, HEALTHY), rotor(10, seed=1, orders={2: 0.01}))
    assert reading.quieter
    assert reading.details["lines"][0]["hz"] == pytest.approx(2 * SHAFT_HZ, abs=1)


def test_a_new_line_is_seen_over_a_floor_that_has_drifted():
    samples = rotor(10, seed=1, orders={30.5: 0.005}) * 1.3
    _, reading = warning(learned(Spectrum, HEALTHY), samples)
    assert [line["hz"] for line in reading.details["lines"]] == [pytest.approx(893.6, abs=3)]


def test_the_mask_covers_a_line_where_it_was_and_where_the_speed_takes_it():
    detector, line = learned(Spectrum, HEALTHY), 23 * SHAFT_HZ

    def mask_near(hz, speed, told=True):
        findings(detector, rotor(1, speed=speed), speed=speed, told=told)
        view = detector.view()["channels"]["c0"]
        return np.max(view["upper"], where=np.abs(np.subtract(view["hz"], hz)) < 3, initial=-999)

    height = mask_near(line, 1.0)
    assert mask_near(1.02 * line, 1.0) < height - 10
    for covered in (mask_near(1.02 * line, 1.02), mask_near(line, 1.02)):
        assert covered == pytest.approx(height, abs=1)
    assert mask_near(1.02 * line, 1.0, told=False) == pytest.approx(height, abs=0.1)


@pytest.mark.parametrize("speed", [0.98, 1.02])
def test_a_weak_line_may_move_unforeseen(speed):
    weak = {30.5: 0.0025}
    detector = learned(Spectrum, rotor(60, orders=weak))
    assert margin(detector, rotor(120, seed=1, speed=speed, orders=weak), told=False) < 0.7


@pytest.mark.parametrize("speed", [0.98, 1.02])
def test_the_flank_of_a_line_that_moves_is_not_a_fall(speed):
    samples = rotor(30, seed=1, speed=speed) * 0.71
    assert margin(learned(Spectrum, HEALTHY[:, : 10 * 4096]), samples, speed=speed) < 1


def test_a_speed_estimate_may_lag():
    samples = rotor(4, seed=1, speed=1.02)
    assert margin(learned(Spectrum, HEALTHY), samples, speed=1.015) < 0.7


def test_a_line_that_comes_and_goes_while_learning_may_do_so_later():
    def cycling(seed):
        samples, t = rotor(60, seed), np.arange(60 * 4096) / 4096
        return samples + 0.1 * np.sin(2 * np.pi * 777 * t) * ((t + 9 * seed) % 30 < 8)

    assert warning(learned(Spectrum, cycling(0)), cycling(1)) is None


def test_the_view_shows_a_sudden_line_over_the_mask_at_once():
    detector = learned(Spectrum, HEALTHY)
    findings(detector, rotor(1, seed=1, orders={4: 0.1}))
    view = detector.view()["channels"]["c0"]
    assert view["hz"][np.subtract(view["now"], view["upper"]).argmax()] == pytest.approx(117, abs=1)
    assert np.subtract(view["now"], view["upper"]).max() > 20


def test_the_view_holds_the_pareto_fit_over_its_excesses():
    fit = learned(Spectrum, HEALTHY).view()["channels"]["c0"]["pareto"]
    assert sum(fit["observed"]) * 2 * fit["excess"][0] == pytest.approx(1, abs=0.01)
    # Single bars scatter, so the distributions are compared as Kolmogorov and Smirnov do.
    apart = np.cumsum(np.subtract(fit["observed"], fit["fitted"])) * 2 * fit["excess"][0]
    assert np.abs(apart).max() < 0.04


@pytest.mark.parametrize(
    ("kind", "size", "within"),
    [
        ("looseness", 1, 2),
        ("rub", 1, 5),
        ("unbalance", 1, 5),
        ("outer_race", FAINT, 10),
        ("inner_race", FAINT, 10),
        ("ball", FAINT, 10),
    ],
)
def test_simulated_faults_warn_in_time(kind, size, within):
    rig = Rig(SimulatorSettings(seed=11, faults=[{"kind": kind, "size": size, "at": 150.1}]))
    detector = learned(Spectrum, rig.read(120 * 4096)[:2])
    t, _ = warning(detector, rig.read(42 * 4096)[:2])
    assert 0 < t - 30.1 <= within


@pytest.mark.parametrize(("seconds", "due"), [(30, 560), (120, 540), (300, 560)])
def test_the_ims_bearing_warns_early_at_a_harmonic_of_its_outer_race(seconds, due):
    path = shared("recordings/ims-test2-bearings-1-3.wav")
    samples = soundfile.read(path, frames=due * 4096)[0].T
    past, later = np.hsplit(samples, [seconds * 4096])
    t, reading = warning(learned(Spectrum, past), later)
    assert 500 < seconds + t <= due
    assert reading.channel == "c0"
    assert reading.details["lines"][0]["hz"] == pytest.approx(8 * 236, abs=4)
