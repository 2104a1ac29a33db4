import re

import numpy as np
import pytest
import pywt
from scipy import integrate, signal, stats

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.baseline.bands import Bands, band_levels, judged
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.wavelet import Wavelet, random_spectra
from shaftwatch.detectors.wavelet.posterior import (
    Posterior,
    log_spectrum,
    prior_variance,
    scales,
    transform,
)
from support.environment import ROOT
from support.rotor import learned, margin, rotor, warning
from support.ticks import findings

HEALTHY = rotor(60)
NOISE = np.pi**2 / 6


def periodograms(count, bins=256):
    """Equation 3, about a spectrum with detail at every scale."""
    random = np.random.default_rng(0)
    spectrum = np.exp(np.cumsum(random.normal(0, 0.5, bins)))
    return spectrum, spectrum * random.chisquare(2, (count, bins)) / 2


def test_the_transform_is_orthogonal_and_leaves_the_noise_of_equations_6_and_7():
    spectrum, power = periodograms(400)
    coefficients = transform(power)
    np.testing.assert_allclose(log_spectrum(coefficients), np.log(power) + 0.5772157, atol=1e-6)
    matrix = log_spectrum(np.eye(256))
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(256), atol=1e-9)
    noise = coefficients - matrix @ np.log(spectrum)
    assert noise[:, :8].mean() == pytest.approx(0, abs=0.1)
    assert noise.var() == pytest.approx(NOISE, rel=0.03)


def test_the_prior_of_equation_13_is_learned():
    variance = np.full(2**15, 1e6)
    for j, scale in enumerate(scales(len(variance))[1:]):
        variance[scale] = 20 * 2 ** (-1.5 * j)
    sample_mean = np.random.default_rng(0).normal(0, np.sqrt(variance + 0.1))
    prior = prior_variance(sample_mean, 0.1)
    np.testing.assert_allclose(prior[1024:], variance[1024:], rtol=0.1)
    assert np.isinf(prior[:1024]).all()


@pytest.mark.parametrize("k", [9, 40, 200])
def test_the_posterior_and_the_marginal_likelihood_are_the_integrals_of_equations_14_and_16(k):
    *learning, new = transform(periodograms(6)[1])
    learning = np.array(learning)
    posterior = Posterior.fit(learning)

    theta = np.linspace(-40, 40, 40_001)
    density = stats.norm.pdf(theta, 0, prior_variance(learning.mean(axis=0), NOISE / 5)[k] ** 0.5)
    for d in learning[:, k]:
        density *= stats.norm.pdf(d, theta, NOISE**0.5)
    density /= integrate.trapezoid(density, theta)
    mean = integrate.trapezoid(theta * density, theta)
    variance = integrate.trapezoid((theta - mean) ** 2 * density, theta)
    likelihood = integrate.trapezoid(stats.norm.pdf(new[k], theta, NOISE**0.5) * density, theta)
    assert (posterior.mean[k], posterior.variance[k]) == pytest.approx((mean, variance))
    assert posterior.surprise(new)[k] == pytest.approx(-np.log(likelihood))


def test_the_default_forms_bands_are_haar_scaling_coefficients():
    rate = 1112  # The judged bins then number 256, so the bands are of one width.
    samples = np.random.default_rng(0).standard_normal((1, 8 * rate))
    framer = Framer(rate, 1)
    frame, edges = framer.frames(samples)[0], Bands(framer.frequencies).edges
    levels = band_levels(frame, np.zeros(1), np.ones(frame.shape), edges)[0]
    logs = np.log(frame[0, judged(framer.frequencies)])
    haar = [pywt.downcoef("a", logs, "haar", level=n) / 2 ** (n / 2) for n in range(8, 4, -1)]
    np.testing.assert_allclose(levels, np.concatenate(haar) * 10 / np.log(10), atol=0.02)


@pytest.mark.parametrize("db", [8, -8])
def test_a_band_that_moves_is_named(db):
    detector = learned(Wavelet, HEALTHY)
    samples = rotor(10, seed=1, tilt=lambda hz: db * ((hz > 1420) & (hz < 1680)))
    _, reading = warning(detector, samples)
    band = reading.details["bands"][0]
    assert 1400 < band["from_hz"] < band["to_hz"] < 1700
    assert band["db"] == pytest.approx(db, abs=2)
    assert reading.quieter == (db < 0)
    assert f"{band['db']:+.1f} dB over {band['from_hz']}-{band['to_hz']} Hz" in reading.message

    view = detector.view()["channels"]["c0"]
    over = [hz for hz, score in zip(view["scale_hz"], view["score"], strict=True) if score > 1]
    assert 200 < max(over) < 260


def test_the_published_likelihood_sees_a_drop_but_dilutes_a_line():
    detector = learned(Wavelet, HEALTHY, form="published")
    assert margin(detector, rotor(10, seed=1, orders={30.5: 0.005})) < 1
    assert min(r.value for _, r in findings(detector, rotor(3, seed=1) * 0.398)) > 1


def test_the_published_form_refuses_a_rate_that_it_cannot_transform():
    with pytest.raises(LearningError, match="too low"):
        learned(Wavelet, rotor(10, rate=100), rate=100, form="published")


def test_random_spectra_are_like_the_recordings():
    hz, spectra = random_spectra(HEALTHY[0], 4096, 200)
    all_hz, welch = signal.welch(HEALTHY[0], 4096, nperseg=2048)
    error = 10 * np.log10(spectra.mean(axis=0) / np.interp(hz, all_hz, welch))
    assert spectra.shape == (200, len(hz))
    assert np.median(error) == pytest.approx(0, abs=0.1)
    assert np.percentile(np.abs(error), 90) < 0.6
    assert hz[spectra.mean(axis=0).argmax()] == 30


def test_random_spectra_scatter_as_the_posterior_or_as_periodograms_do():
    frames = 4 * 60 - 1
    for noise, variance in ((False, NOISE / frames), (True, NOISE + NOISE / frames)):
        _, spectra = random_spectra(HEALTHY[0], 4096, 200, noise=noise)
        assert np.log(spectra).var(axis=0).mean() == pytest.approx(variance, rel=0.05)


def test_random_spectra_are_seeded():
    one, same, other = (random_spectra(HEALTHY[0], 4096, 2, seed=n)[1] for n in (1, 1, 2))
    assert np.array_equal(one, same)
    assert not np.array_equal(one, other)


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        (HEALTHY, 4096, "pick a channel"),
        (HEALTHY[0, :1000], 4096, "a second or more"),
        (HEALTHY[0], 0, "rate of 140 Hz"),
        (np.ones(9000), 4096, "constant"),
        (np.append(HEALTHY[0], np.nan), 4096, "NaN"),
    ],
)
def test_random_spectra_refuse_what_they_cannot_learn_from(samples, rate, cause):
    with pytest.raises(LearningError, match=cause):
        random_spectra(samples, rate, 1)


def test_the_manuals_example_runs():
    page, names = (ROOT / "docs/methods/wavelet.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["hz"][names["spectra"].mean(axis=0).argmax()] == 120
