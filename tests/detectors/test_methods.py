"""The public methods on arrays."""

import doctest
import inspect
import pickle
from functools import partial

import numpy as np
import pytest

from shaftwatch.detectors import methods
from shaftwatch.detectors.extremes import Extremes
from shaftwatch.detectors.martingale import Martingale
from shaftwatch.detectors.methods import (
    ChangeMartingale,
    ExtremeLimits,
    RunUpSignature,
    SpectrumMask,
    WaveletLikelihood,
)
from shaftwatch.detectors.spectrum import Spectrum
from shaftwatch.detectors.wavelet import Wavelet
from support.runs import MAX_RPM, Bench, reports, rotor, scattered, up_and_down
from support.steady import RATE, changes, readings, simulated, stepped, trained
from support.ticks import findings

STEADY = {
    "martingale": ChangeMartingale,
    "extremes": ExtremeLimits,
    "spectrum": partial(SpectrumMask, RATE),
    "wavelet": partial(WaveletLikelihood, RATE),
}
HEALTHY, LATER = np.split(stepped(simulated(12), 9, 3).T, [8 * RATE])
each_steady = pytest.mark.parametrize("make", STEADY.values(), ids=STEADY)


def flat(results):
    """What several updates returned, as one table."""
    if isinstance(results[0], list):
        return np.array([found for result in results for found in result])
    return np.vstack([np.column_stack(scores) for scores in results])


@pytest.mark.parametrize(
    "name", [n for n in methods.__all__ if hasattr(getattr(methods, n), "fit")]
)
def test_the_docstrings_example_runs(name):
    text = inspect.getdoc(getattr(methods, name))
    example = doctest.DocTestParser().get_doctest(text, dict(vars(methods)), name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried
    assert not failed


@each_steady
def test_blocks_do_not_matter_and_reset_starts_again(make):
    method = make().fit(HEALTHY)
    whole = flat([method.update(LATER)])
    assert len(whole)
    method.reset()
    cuts = np.sort([0, 1, 2, 2, *np.random.default_rng(0).integers(0, len(LATER), 30)])
    assert flat([method.update(block) for block in np.split(LATER, cuts)]) == pytest.approx(whole)


def test_a_long_recording_is_scored_in_pieces_without_a_seam():
    samples = np.random.default_rng(0).standard_normal(600_000)
    limits = ExtremeLimits(segment=300).fit(samples[:9000])
    samples[[262_150, 599_999]] = 50
    scores = limits.update(samples)
    assert scores.ends[scores.values[:, 0] > 5].tolist() == [262_200, 600_000]


@each_steady
def test_unit_offset_and_type_do_not_matter_and_nothing_given_is_changed(make):
    counts = [np.rint(20_000 * samples).astype(np.int16) for samples in (HEALTHY, LATER)]
    volts = [np.asfortranarray(samples / 4096 + 2.5) for samples in counts]
    for samples in volts:
        samples.flags.writeable = False
    expected = flat([make().fit(counts[0]).update(counts[1].tolist())])
    assert flat([make().fit(volts[0]).update(volts[1])]) == pytest.approx(expected, abs=1e-4)


@each_steady
def test_a_fitted_method_can_be_saved_and_go_on(make):
    method = make().fit(HEALTHY[:, 1])
    method.update(LATER[:777, 1])
    copy = pickle.loads(pickle.dumps(method))
    expected = flat([method.update(LATER[777:, 1])])
    assert len(expected)
    assert np.array_equal(flat([copy.update(LATER[777:, 1:])]), expected)


@each_steady
@pytest.mark.parametrize(
    ("healthy", "complaint"),
    [
        (HEALTHY.T, "transpose"),
        (HEALTHY[None], r"shaped \(samples, channels\)"),
        (3.0, r"shaped \(samples, channels\)"),
        ([], "no samples"),
        ([0.1], "too few"),
        (HEALTHY * (1, 0), "column 1 is constant"),
        (HEALTHY * (1, np.nan), "sample 0 of column 1 is nan"),
        (HEALTHY * 1j, "real numbers"),
        ("run.wav", "real numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_samples_that_cannot_be_learned_from_are_refused(make, healthy, complaint):
    with pytest.raises(ValueError, match=complaint):
        make().fit(healthy)


@each_steady
def test_a_refused_block_loses_nothing(make):
    method = make()
    with pytest.raises(ValueError, match="call fit"):
        method.update(LATER)
    first = method.fit(HEALTHY).update(LATER[:999])
    for block, complaint in (LATER.T, "transpose"), (LATER[:, 0], r"\(samples, 2\)"):
        with pytest.raises(ValueError, match=complaint):
            method.update(block)
    with pytest.raises(ValueError, match="is inf"):
        method.update(np.vstack((LATER, [0, np.inf])))
    expected = flat([make().fit(HEALTHY).update(LATER)])
    assert flat([first, method.update(LATER[999:])]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("make", "parameter"),
    [
        (ChangeMartingale, {"epsilon": 1}),
        (ChangeMartingale, {"step": 0}),
        (ChangeMartingale, {"threshold": np.nan}),
        (ExtremeLimits, {"segment": 2.5}),
        (ExtremeLimits, {"quantile": 99}),
        (SpectrumMask, {"rate": 1 / RATE}),
        (STEADY["wavelet"], {"risk": "1e-3"}),
        (partial(RunUpSignature, RATE, 3000), {"direction": "up"}),
        (partial(RunUpSignature, RATE, 3000), {"normalisation": "none"}),
    ],
)
def test_an_impossible_parameter_is_named(make, parameter):
    with pytest.raises(ValueError, match=f"^{next(iter(parameter))} must be"):
        make(**parameter)


def test_the_wavelet_model_names_the_rate_that_it_needs():
    assert len(WaveletLikelihood(140).fit(HEALTHY[:2000]).update(LATER[:140]).ends)
    with pytest.raises(ValueError, match="140 Hz"):
        WaveletLikelihood(120).fit(HEALTHY[:2000])


@pytest.mark.parametrize("quantile", [0.9, 0.99])
def test_the_quantile_is_the_share_of_healthy_maxima_under_the_limit(quantile):
    healthy, more = np.random.default_rng(0).standard_normal((2, 400_000)) + 7
    limits = ExtremeLimits(segment=50, quantile=quantile).fit(healthy)
    segments = more.reshape(-1, 50)
    crossed = (segments > limits.upper_).any(axis=1) | (segments < limits.lower_).any(axis=1)
    assert np.array_equal(limits.update(more).novel[:, 0], crossed)
    assert crossed.mean() == pytest.approx(1 - quantile**2, rel=0.5)


def test_the_daemons_published_limits_are_the_same():
    view = trained(Extremes, HEALTHY.T, form="published").view()
    limits = ExtremeLimits().fit(np.column_stack((HEALTHY, HEALTHY[:, 1] - HEALTHY[:, 0])))
    assert limits.segment_ == view["segment"]
    assert limits.upper_ == pytest.approx([s["upper"] for s in view["signals"]], rel=0.002)
    assert limits.lower_ == pytest.approx([s["lower"] for s in view["signals"]], rel=0.002)


@pytest.mark.parametrize(("kind", "make"), [(Spectrum, SpectrumMask), (Wavelet, WaveletLikelihood)])
def test_the_daemons_published_spectra_score_alike(kind, make):
    found = readings(findings(trained(kind, HEALTHY.T, form="published"), LATER.T))
    theirs = np.array([(t, r.value) for t, r in found if r.channel == "measurement"])
    scores = make(RATE).fit(HEALTHY).update(LATER)
    assert np.array_equal(scores.ends / RATE, theirs[:, 0])
    # The daemon takes its risk from the false-alarm budget, which only scales the scores.
    ours = scores.values[:, 1]
    assert ours / ours.max() == pytest.approx(theirs[:, 1] / theirs[:, 1].max(), abs=1e-3)
    assert not scores.novel[scores.ends <= RATE].any()
    assert scores.novel[scores.ends >= 1.5 * RATE].all()


def test_the_daemons_published_martingale_finds_the_same_change():
    detector = trained(Martingale, HEALTHY.T, form="published", threshold=1000)
    _, theirs = changes(findings(detector, LATER.T))[0]
    ours = ChangeMartingale(threshold=1000).fit(HEALTHY).update(LATER)[0]
    assert (ours.onset, ours.log_martingale / np.log(10)) == pytest.approx(
        (theirs.onset, theirs.value)
    )
    assert RATE < ours.position < 1.25 * RATE


@pytest.fixture(scope="module")
def runs():
    random = np.random.default_rng(0)
    healthy = np.hstack([scattered(random) for _ in range(10)])
    return healthy, np.hstack([scattered(random), scattered(random, critical=1550)])


def fitted_to(rows, **parameters):
    return RunUpSignature(RATE, MAX_RPM, **parameters).fit(rows[:2].T, rows[2])


@pytest.mark.parametrize("direction", ["run-up", "coast-down"])
def test_the_daemons_published_signature_scores_alike_in_any_blocks(runs, direction):
    healthy, later = runs
    bench = Bench(form="published")
    bench.play(healthy)
    theirs = [r["score"] for r in reports(bench.play(later)) if r["direction"] == direction]

    signature = fitted_to(healthy + 100, direction=direction)
    blocks = np.array_split(later.T + 100, 301)
    ours = [run for block in blocks for run in signature.update(block[:, :2], block[:, 2])]
    assert signature.runs_ == 10
    assert [3 * run.values[1] for run in ours] == pytest.approx(theirs, rel=0.05)
    assert ours[0].values[1] < 1 < ours[1].values[1]
    assert signature.rpm_[ours[1].amplitude[:, 1].argmax()] == pytest.approx(1550, rel=0.04)


def test_recordings_that_end_at_full_speed_may_be_joined(runs):
    cut_off = np.hstack([run[:, : 9 * RATE + 77] for run in np.hsplit(runs[0], 10)])
    assert fitted_to(cut_off).runs_ == 10


def test_a_run_that_is_cut_short_says_why_and_has_no_score(runs):
    short = rotor(np.random.default_rng(1), up_and_down(top=2000))
    (run,) = fitted_to(runs[0]).update(short[:2].T, short[2] > 1)
    assert "no further than" in run.flaw
    assert np.isnan(run.values).all()


def test_the_signature_says_what_its_runs_lack(runs):
    healthy = runs[0]
    with pytest.raises(ValueError, match=r"there are 0; .* no further than .* max_rpm"):
        RunUpSignature(RATE, 2 * MAX_RPM).fit(healthy[1], healthy[2])
    with pytest.raises(ValueError, match="a value for each sample"):
        RunUpSignature(RATE, MAX_RPM).fit(healthy[1], healthy[2, 1:])
