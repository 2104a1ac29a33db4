"""What holds for both `martingale` and `extremes`."""

import json
import math

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.extremes import Extremes
from shaftwatch.detectors.martingale import Martingale
from shaftwatch.detectors.tick import State
from support.environment import shared
from support.steady import (
    RATE,
    changes,
    margin,
    over,
    readings,
    simulated,
    stepped,
    tones,
    trained,
)
from support.ticks import findings

pytestmark = pytest.mark.parametrize("kind", [Martingale, Extremes])
both_forms = pytest.mark.parametrize("form", ["default", "published"])

HEALTHY = simulated(10)
JUMP = stepped(simulated(14), 5.05, 2.5)


def decisions(found):
    return [t for t, _ in changes(found)], over(found)


def longest_hold(times):
    runs = np.split(times, np.flatnonzero(np.diff(times) > 0.26) + 1)
    return max((run[-1] - run[0] for run in runs if len(run)), default=0)


@pytest.mark.parametrize("learning", [5, 60])
@pytest.mark.parametrize("rig", [simulated, tones])
def test_a_healthy_rig_is_quiet(kind, rig, learning):
    samples = rig(300, seed=3)
    found = findings(trained(kind, samples[:, : learning * RATE]), samples)
    assert not changes(found)
    assert margin(found) < 0.7


def test_shorter_learning_gives_wider_limits(kind):
    repeated = np.tile(HEALTHY[:, : 8 * RATE], 8)
    short, long = (trained(kind, repeated[:, : seconds * RATE]) for seconds in (8, 64))
    growing = repeated * np.geomspace(1, 3, repeated.shape[1])
    assert over(findings(long, growing))[0] < over(findings(short, growing))[0]


def test_a_smaller_budget_asks_for_more_evidence(kind):
    def first(every):
        detector = trained(kind, HEALTHY, config={"alarms": {"false_alarm_every": every}})
        found = findings(detector, JUMP)
        return changes(found)[0][1].limit if kind is Martingale else over(found)[0]

    assert first("1h") < first("3650d")


@pytest.mark.parametrize("seconds", [0.01, 0.1, 0.5])
def test_a_single_knock_is_over_before_the_warning_delay(kind, seconds):
    knocked = stepped(stepped(HEALTHY, 5.06, 30), 5.06 + seconds, 1 / 30)
    assert longest_hold(over(findings(trained(kind, HEALTHY), knocked))) < 0.75


@both_forms
@settings(max_examples=6)
@given(unit=st.sampled_from([1e-6, 1e-3, 9.81, 1000]), start=st.sampled_from([0, 2**32, 2**50]))
def test_the_unit_and_the_position_do_not_matter(kind, form, unit, start):
    expected = findings(trained(kind, HEALTHY, form=form), JUMP)
    found = findings(trained(kind, HEALTHY * unit, form=form), JUMP * unit, start=start)
    assert over(expected)
    assert decisions(found) == decisions(expected)
    assert [c.onset - start for _, c in changes(found)] == [c.onset for _, c in changes(expected)]


@pytest.mark.parametrize(("rate", "channels"), [(1600, 1), (1601, 8), (50_000, 2)])
def test_any_rate_and_number_of_channels(kind, rate, channels):
    samples = tones(20, rate=rate, channels=channels, noise=0.5)
    config = {"channels": [{"name": f"point {c}"} for c in range(channels)]}
    detector = trained(kind, samples[:, : 5 * rate], rate, config)
    found = findings(detector, stepped(samples, 12, 2.5, rate))
    assert 12 < over(found)[0] <= (19 if kind is Martingale else 13.5)
    if kind is Martingale:  # Its reading is of frames, but the jump itself is found in the samples.
        assert 12 < changes(found)[0][0] <= 12.25


@both_forms
def test_flat_input_and_gaps_leave_it_finite_and_working(kind, form):
    detector = trained(kind, HEALTHY, form=form)
    for samples in (0 * HEALTHY, stepped(HEALTHY, 3, 0), stepped(HEALTHY, 3, 1e100)):
        assert all(math.isfinite(f.value) for _, f in readings(findings(detector, samples)))
        json.dumps(detector.view(), allow_nan=False)
    assert over(findings(detector, JUMP))[-1] == 14


def test_evidence_is_forgotten_after_a_gap(kind):
    detector = trained(kind, HEALTHY)
    assert over(findings(detector, JUMP))
    assert not over(findings(detector, HEALTHY))


def test_nothing_is_judged_unless_steady_and_with_a_model(kind):
    detector = trained(kind, HEALTHY)
    assert not readings(findings(detector, JUMP, state=State.TRANSIENT))
    detector.use(None)
    assert not findings(detector, JUMP)
    assert detector.view() == {}


def test_constant_or_no_data_is_refused_with_the_reason(kind):
    with pytest.raises(LearningError, match="measurement is constant"):
        trained(kind, HEALTHY * [[1], [0]])
    with pytest.raises(LearningError, match="learn longer"):
        trained(kind, HEALTHY[:, : 2 * RATE])


def test_the_failing_bearing_is_seen_and_not_too_soon(kind):
    samples = soundfile.read(shared("recordings/ims-test2-bearings-1-3.wav"), 900 * RATE)[0].T
    found = findings(trained(kind, samples[:, : 120 * RATE]), samples)
    early = [(t, finding) for t, finding in found if t < 500]
    assert not changes(early)
    assert margin(early) < 0.7
    assert longest_hold(over(found, channel="reference")) >= 0.75


def test_the_belt_rig_is_the_same_after_each_start(kind):
    samples, rate = soundfile.read(shared("recordings/belt-rig-five-starts.wav"))
    steady = [(5, 11.5), (19, 23), (29.5, 36), (43.5, 48), (54.5, 58.5)]  # Model-labelled.
    runs = [samples[round(start * rate) : round(end * rate)].T for start, end in steady]
    detector = trained(kind, np.hstack(runs)[:, : 10 * rate], rate)
    found = [finding for run in runs for finding in findings(detector, run)]
    assert not changes(found)
    assert margin(found) < 0.7
