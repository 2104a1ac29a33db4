import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.detectors.roc import auc, roc

SCORES = st.lists(st.integers(-5, 5), min_size=1, max_size=20)


def test_a_curve_with_a_tie():
    curve = roc([0.1, 0.4, 0.4, 0.8], [False, False, True, True])
    assert curve.thresholds.tolist() == [np.inf, 0.8, 0.4, 0.1]
    assert curve.false_positive_rate.tolist() == [0, 0, 0.5, 1]
    assert curve.true_positive_rate.tolist() == [0, 0.5, 1, 1]


@given(SCORES, SCORES)
def test_the_area_is_the_chance_that_a_fault_scores_higher(healthy, faulty):
    wins = np.mean([(f > h) + (f == h) / 2 for h in healthy for f in faulty])
    assert auc(healthy + faulty, [0] * len(healthy) + [1] * len(faulty)) == pytest.approx(wins)


@pytest.mark.parametrize(
    ("scores", "labels", "cause"),
    [
        ([1, 2], [1, 1], "both healthy and faulty"),
        ([], [], "both healthy and faulty"),
        ([1, 2, 3], [0, 1], "one finite score"),
        ([1, np.nan], [0, 1], "one finite score"),
    ],
)
def test_what_has_no_curve_is_refused(scores, labels, cause):
    with pytest.raises(ValueError, match=cause):
        roc(scores, labels)
