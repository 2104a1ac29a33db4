"""Both forms of the martingale against slow, plain transcriptions of their equations."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.martingale import cusum, published
from shaftwatch.detectors.martingale.published import Parameters, PowerMartingale, estimate_k

LEARNED = 500


def transcription(samples, theta, settings, binned=True):
    """Wang et al., equations 3 to 11. Gives the changes, and log M after each sample."""
    start, kernels, strangeness, log_m = 0, [], [], 0.0
    found, path = [], []
    for t in range(samples.shape[1]):
        window = samples[:, start : t + 1]
        if t == start:
            kernels, s = [np.ones(len(samples))], 0.0
        else:
            k = np.exp(-((window[:, -1] - window.mean(1)) ** 2) / (2 * window.var(1)))
            away = k - np.mean(kernels, axis=0)
            kernels.append(k)
            if len(samples) == 1:
                s = abs(away[0])
            else:
                covariance = np.cov(np.transpose(kernels), bias=True)
                covariance += published.RIDGE * np.eye(len(samples))
                s = math.sqrt(away @ np.linalg.solve(covariance, away)) / published.FARTHEST
        strangeness.append(int(s * published.BINS) if binned else s)
        ranked = np.array(strangeness)
        p = ((ranked > ranked[-1]).sum() + theta[t] * (ranked == ranked[-1]).sum()) / len(ranked)
        log_m += math.log(settings.epsilon * p ** (settings.epsilon - 1))

        # The learning data went before: mean 0 and variance 1.
        past, seen = samples[:, :t], LEARNED + t
        variance = (LEARNED + (past**2).sum(1)) / seen - (past.sum(1) / seen) ** 2
        limit = settings.threshold or settings.alpha * settings.k * math.sqrt(variance.mean())
        changed = len(ranked) % settings.step == 0 and log_m >= math.log(limit)
        if changed:
            found.append((t, pytest.approx(math.log(limit))))
        if changed or len(ranked) == settings.window:
            start, strangeness, log_m = t + 1, [], 0.0
        path.append(log_m)
    return found, path


def rising(channels, seed=0):
    random = np.random.default_rng(seed)
    samples = random.standard_normal((channels, 1500)) * np.repeat([1, 3], [1100, 400])
    samples[1:] += 0.5 * samples[0]
    return samples, 1 - random.random(1500)


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize(
    "settings",
    [{}, {"threshold": 7}, {"threshold": 7, "window": 700}, {"step": 16, "epsilon": 0.95}],
    ids=str,
)
def test_the_published_form_follows_the_paper(channels, settings):
    settings = Parameters(**settings)
    samples, theta = rising(channels)
    expected, path = transcription(samples, theta, settings)
    martingale = PowerMartingale(settings, channels, LEARNED)
    found = martingale.push(samples, theta)
    assert expected
    assert [(one.position, one.log_threshold) for one in found] == expected
    assert martingale.log_martingale == pytest.approx(path[-1], abs=1e-6)


def test_binned_ranks_hardly_move_the_martingale():
    settings = Parameters(threshold=1e300)
    samples, theta = rising(1)
    martingale = PowerMartingale(settings, 1, LEARNED)
    martingale.push(samples, theta)
    exact = transcription(samples, theta, settings, binned=False)[1][-1]
    assert exact > 10
    assert martingale.log_martingale == pytest.approx(exact, rel=0.02)


@given(st.lists(st.integers(1, 1499), max_size=8, unique=True))
def test_blocks_do_not_matter(cuts):
    samples, _ = rising(2)
    whole, pieces = (PowerMartingale(Parameters(), 2, LEARNED) for _ in range(2))
    starts = [0, *sorted(cuts)]
    found = [
        (start + one.onset, start + one.position)
        for start, block in zip(starts, np.split(samples, starts[1:], axis=1), strict=True)
        for one in pieces.push(block.copy())
    ]
    assert found == [(one.onset, one.position) for one in whole.push(samples)] != []


def test_doobs_bound_holds_for_independent_samples():
    random = np.random.default_rng(0)
    settings = Parameters(threshold=10)
    runs = [PowerMartingale(settings, 1, LEARNED) for _ in range(400)]
    alarmed = [
        bool(run.push(random.standard_normal((1, 2000)), 1 - random.random(2000))) for run in runs
    ]
    assert 0 < np.mean(alarmed) <= 1 / 10 + 0.03


@pytest.mark.parametrize("channels", [1, 2])
def test_flat_and_equal_channels_stay_finite(channels):
    martingale = PowerMartingale(Parameters(), channels, LEARNED)
    martingale.push(np.zeros((channels, 500)))
    martingale.push(np.tile(rising(1)[0], (channels, 1)))
    assert math.isfinite(martingale.log_martingale)


@pytest.mark.parametrize("shape", [(4096, 2), (4096,), (3, 100)])
def test_a_wrong_shape_never_reaches_the_kernel(shape):
    with pytest.raises(ValueError, match=r"\(2, n\)"):
        PowerMartingale(Parameters(), 2, LEARNED).push(np.ones(shape))


def test_k_comes_from_the_least_threshold_before_precision_first_falls():
    precision = {20: 1, 15: 1, 10.85: 1, 8: 0.9, 6: 1, 4: 0.5}
    assert estimate_k(precision.get, precision) == pytest.approx(2.17)
    assert estimate_k(precision.get, precision, sigma=2) == pytest.approx(1.085)
    with pytest.raises(LearningError, match="higher"):
        estimate_k(precision.get, [4, 8])


@pytest.mark.parametrize("gain", [0.4, 1, 2.5])
def test_the_default_bets_are_power_bets_on_ranks_with_slack(gain):
    random = np.random.default_rng(1)
    window, tick = random.standard_normal(20_000), gain * random.standard_normal(512)

    def plainly(slack_db):
        def kernel(x):  # Equation 8. The smaller it is, the stranger the sample.
            return np.exp(-(x**2) / 2)

        slack = 10 ** (slack_db / 20)
        larger = [(kernel(window) <= kernel(x / slack)).sum() for x in tick]
        smaller = [(kernel(window) >= kernel(x * slack)).sum() for x in tick]
        p = np.maximum((np.array([larger, smaller]) + 1) / (len(window) + 1), cusum.LEAST_P)
        return np.log(cusum.EPSILON * p ** (cusum.EPSILON - 1)).sum(axis=1)

    earned = cusum.earnings(cusum.histogram(tick**2), cusum.histogram(window**2), 0.0)
    # Binning only ever adds slack, and less than two bins of it.
    assert (earned <= plainly(cusum.LEAST_SLACK_DB - 0.1)).all()
    assert (earned >= plainly(cusum.LEAST_SLACK_DB + 2 * cusum.BIN_DB)).all()
    assert [side > 0 for side in earned] == [gain > 1, gain < 1]


def test_the_weight_makes_dependent_bets_fair_again():
    earnings = np.random.default_rng(0).normal(-20, 20, (20_000, 1, 2))
    (weight,) = cusum.calibrate(earnings)
    assert weight == pytest.approx(20 / 20**2, rel=0.05)
    assert np.exp(weight * earnings).mean() < 1 < np.exp(earnings).mean()
