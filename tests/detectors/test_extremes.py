import math

import numpy as np
import pytest
from scipy import integrate, stats

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.extremes import Extremes, segments
from shaftwatch.detectors.extremes.batches import BATCH, CONVERGED, IMPULSE, fit_in_batches
from shaftwatch.detectors.extremes.bursts import bursts_needed
from shaftwatch.detectors.extremes.crossings import LEAST_SHARE, WINDOW_TICKS, score, ticks_needed
from shaftwatch.detectors.extremes.gev import Gev
from shaftwatch.detectors.tick import Quality
from support.steady import RATE, over, readings, simulated, stepped, ticks_between, trained
from support.ticks import findings

HEALTHY = simulated(60)


def scipys(fit):
    return stats.genextreme(-fit.shape, fit.location, fit.scale)


def gumbel(count, seed=0):
    return np.random.default_rng(seed).gumbel(2, 0.3, count)


@pytest.mark.parametrize("shape", [-0.6, -0.2, 0, 0.3])
def test_the_gev_agrees_with_scipy(shape):
    truth = stats.genextreme(-shape, 2, 0.5)
    maxima = truth.rvs(4000, random_state=1)
    fit = Gev.fit(maxima)
    c, location, scale = stats.genextreme.fit(maxima, -shape, loc=2, scale=0.5)
    assert fit == pytest.approx((location, scale, -c), abs=0.03)
    assert fit.quantile(0.99) == pytest.approx(scipys(fit).ppf(0.99))
    x = np.linspace(-5, 10, 100)  # Past either end point.
    assert fit.cdf(x) == pytest.approx(scipys(fit).cdf(x), abs=1e-9)


def test_gaussian_maxima_are_near_equation_4():
    m = 1000
    fit = Gev.fit(np.random.default_rng(0).standard_normal((2000, m)).max(axis=1))
    root = math.sqrt(2 * math.log(m))
    location = root - (math.log(math.log(m)) + math.log(4 * math.pi)) / (2 * root)
    assert fit.location == pytest.approx(location, rel=0.02)
    assert fit.scale == pytest.approx(1 / root, rel=0.2)


def test_the_divergence_is_equation_7_and_finite_for_different_supports():
    p, q = Gev(2, 0.3, -0.1), Gev(2.05, 0.33, -0.05)
    first, second = scipys(p), scipys(q)
    exact, _ = integrate.quad(lambda x: first.pdf(x) * (first.logpdf(x) - second.logpdf(x)), 1, 4.9)
    assert p.divergence(q) == pytest.approx(exact, rel=0.03)
    assert p.divergence(p) == 0
    assert IMPULSE < p.divergence(Gev(2, 0.3, -0.8)) < 20


def test_the_multifractal_value_is_equation_6():
    piece = np.random.default_rng(0).standard_normal(200)
    measure, q, h = np.abs(piece) / np.abs(piece).sum(), segments.MOMENT, 1e-5

    def tau(q):  # D_q (q - 1)
        fine, coarse = (np.sum(measure.reshape(-1, box).sum(1) ** q) for box in (1, segments.BOX))
        return math.log(coarse / fine) / math.log(segments.BOX)

    alpha = (tau(q + h) - tau(q - h)) / (2 * h)
    assert segments.multifractal_value(piece) == pytest.approx(q * alpha - tau(q))


def test_the_shortest_segment_that_is_like_the_whole_in_every_signal_is_chosen():
    curve = np.array([[0.9, 0.995, 1, 1, 1, 1, 1], [0.8, 0.9, 0.95, 0.995, 1, 1, 1]])
    assert segments.choose_length(curve[:1], 1000) == 20
    assert segments.choose_length(curve, 1000) == 100
    assert segments.choose_length(curve, 60) == 50


def test_published_batches_follow_the_pseudocode():
    maxima = gumbel(6000)
    maxima[250:255] = 30
    kept, steps = maxima[:BATCH], []
    for batch in maxima[BATCH:].reshape(-1, BATCH):
        steps.append(Gev.fit(kept).divergence(Gev.fit(np.append(kept, batch))))
        if steps[-1] <= CONVERGED:
            break
        if steps[-1] < IMPULSE:
            kept = np.append(kept, batch)
    result = fit_in_batches(maxima, published=True)
    assert (result.fit, result.steps) == (Gev.fit(kept), steps)
    assert np.flatnonzero(result.rejected).tolist() == [1]
    assert len(steps) < 59


@pytest.mark.parametrize("at", [0, 1000, 5000])
def test_an_impulse_anywhere_in_the_learning_leaves_the_default_limits_alone(at, monkeypatch):
    knocked = HEALTHY[:, : 10 * RATE].copy()
    knocked[:, at : at + 100] *= 40
    clean, spoiled = (trained(Extremes, s, segment=50) for s in (HEALTHY[:, : 10 * RATE], knocked))
    assert spoiled.model.limits == pytest.approx(clean.model.limits, rel=0.07)
    assert len(spoiled.profile.segments) == len(clean.profile.segments) - 1

    # Should the baseline's screen let it through, the paper's rejects its batch.
    monkeypatch.setattr("shaftwatch.detectors.baseline.segments.KNOCK", np.inf)
    spoiled = trained(Extremes, knocked, segment=50)
    assert spoiled.model.rejected.any(axis=2).all()
    assert spoiled.model.limits == pytest.approx(clean.model.limits, rel=0.07)


def test_scoring_is_the_plain_comparison():
    samples = np.random.default_rng(0).standard_normal((2, 512))
    scores = np.empty((2, 1))
    score(samples, np.array([[-1.0, 1.0]]), np.array([[3.0, 3.5]]), 50, *scores)
    peak, share = scores[:, 0]
    relative = samples[1] - samples[0]
    pieces = np.split(relative, range(50, 512, 50))
    assert peak == pytest.approx(max(relative.max() / 3, relative.min() / -3.5))
    assert 0 < share == np.mean([p.max() > 3 or p.min() < -3.5 for p in pieces]) < 1


@pytest.mark.parametrize(("share", "chance"), [(0.01, 1e-9), (0.05, 1e-9), (0.01, 1e-4)])
def test_the_rate_needed_is_the_binomial_bound(share, chance):
    assert ticks_needed(share, chance) == stats.binom.isf(chance, WINDOW_TICKS, share) + 1


def test_the_published_form_takes_one_healthy_segment_in_fifty_for_a_novelty():
    detector = trained(Extremes, HEALTHY, form="published", segment=64)
    found = findings(detector, HEALTHY)
    assert len(over(found, channel="reference")) / 480 == pytest.approx(1 - 0.98**8, abs=0.08)


def test_a_jump_is_over_the_limit_within_a_second_and_stays():
    found = findings(trained(Extremes, HEALTHY), stepped(HEALTHY, 10, 2.5))
    for signal in ("reference", "measurement", "measurement-reference"):
        assert over(found, channel=signal) == ticks_between(11, 60)


def test_two_impacts_a_second_are_seen():
    samples = HEALTHY[:, : 10 * RATE].copy()
    samples[1, :: RATE // 2] += 0.5
    found = findings(trained(Extremes, HEALTHY), samples)
    assert over(found, channel="measurement") == ticks_between(3.625, 10)
    assert not over(found, channel="reference")


def bursts(seconds, every, hz=12, size=0.1):
    """The healthy rig, with a low tone for 0.3 s at a time."""
    samples = np.tile(HEALTHY, 3)[:, : seconds * RATE]
    t = np.arange(samples.shape[1]) / RATE
    return samples + size * np.sin(2 * np.pi * hz * t) * ((t + 5) % every < 0.3)


def test_bursts_that_keep_coming_warn_and_a_few_do_not():
    detector = trained(Extremes, HEALTHY)
    found = findings(detector, bursts(130, 10))
    assert 60 < over(found, measure="velocity bursts")[0] <= 120
    assert "times in 2 minutes" in next(r.message for _, r in readings(found) if r.message)
    detector.use(detector.model)
    assert not over(findings(detector, bursts(180, 40)))


def test_bursts_that_come_too_often_to_be_told_apart_warn_too():
    assert over(findings(trained(Extremes, HEALTHY), bursts(110, 2.5)), measure="velocity bursts")


def test_a_machine_that_showed_bursts_while_learning_may_go_on_doing_so():
    assert not over(findings(trained(Extremes, bursts(120, 10)), bursts(180, 10)))


def test_the_warnings_are_lost_when_the_fitted_limits_are_taken_out(monkeypatch):
    monkeypatch.setattr(Gev, "quantile", lambda fit, probability: 1e3 * probability)
    detector = trained(Extremes, HEALTHY)
    assert not over(findings(detector, bursts(130, 10)))
    assert not over(findings(detector, stepped(HEALTHY, 10, 2.5)))


def test_the_quantile_sets_the_limits_and_how_often_they_may_be_crossed():
    low, high = (trained(Extremes, HEALTHY, quantile=q) for q in (0.9, 0.999))
    ticks = HEALTHY.reshape(2, -1, RATE // 8)[0] - HEALTHY[0].mean()
    for detector, share in ((low, 0.1), (high, LEAST_SHARE)):  # None is taken to be rarer.
        upper, lower = detector.model.limits[0]
        crossed = (ticks.max(axis=1) > upper) | (ticks.min(axis=1) < -lower)
        assert crossed.mean() == pytest.approx(share, abs=0.01 + share / 2)
    assert not over(findings(low, bursts(130, 10)))
    assert over(findings(high, bursts(130, 10)))[0] < 70


@pytest.mark.parametrize(("mean", "chance"), [(1.2, 1e-6), (6, 1e-7), (0.12, 1e-3)])
def test_the_bursts_needed_are_the_poisson_bound(mean, chance):
    assert bursts_needed(mean, chance) == stats.poisson.isf(chance, mean) + 1
    assert bursts_needed(mean, chance, 3) == stats.nbinom.isf(chance, 3, 3 / (3 + mean)) + 1


def test_a_change_of_phase_shows_only_in_the_relative_vibration():
    common = 0.1 * np.sin(np.arange(HEALTHY.shape[1]) / 20)
    detector = trained(Extremes, HEALTHY + common)
    found = findings(detector, HEALTHY + common * [[1], [-1]])
    assert {r.channel for _, r in readings(found) if r.message} == {"measurement-reference"}


@pytest.mark.parametrize("difference", [0, 0.01])
def test_a_difference_that_cancels_does_not_magnify_drift(difference):
    alike = HEALTHY[0] + difference * HEALTHY * [[0], [1]]
    assert not over(findings(trained(Extremes, alike), alike * [[1], [1.05]]))


def test_signals_are_named_after_their_channels_and_pause_with_them():
    roles = {"left": "measurement", "motor": "reference", "key": "tachometer", "end": "measurement"}
    config = {"channels": [{"name": name, "role": role} for name, role in roles.items()]}
    samples = np.vstack((HEALTHY, HEALTHY[0, ::-1]))[:, : 5 * RATE]
    detector = trained(Extremes, samples, config=config)
    assert detector.signals == ("left", "motor", "end", "left-motor", "end-motor")
    found = findings(detector, samples, quality=(Quality.BAD, Quality.GOOD, Quality.GOOD))
    assert {reading.channel for _, reading in found} == {"motor", "end", "end-motor"}


def test_a_segment_too_long_for_the_learning_is_refused():
    with pytest.raises(LearningError, match=r"shorten detectors\.extremes\.segment"):
        trained(Extremes, HEALTHY[:, : 5 * RATE], segment=5000)


def test_the_view_holds_the_fits_over_their_data():
    view = trained(Extremes, HEALTHY).view()
    signal = view["signals"][2]
    assert view["segment"] in signal["multifractal"]["lengths"]
    for side, limit in (("maxima", "upper"), ("minima", "lower")):
        fit = signal[side]
        assert fit["x"][0] < signal[limit] < fit["x"][-1]
        assert fit["fitted"] == pytest.approx(fit["observed"], abs=0.15 * max(fit["observed"]))
        assert fit["convergence"]["divergence"][-1] <= CONVERGED
