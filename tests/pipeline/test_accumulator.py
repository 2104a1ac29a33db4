"""The accumulator by itself."""

import numpy as np
import pytest

from shaftwatch.config.monitoring import Alarms
from shaftwatch.daemon.pipeline.damage.accumulator import Accumulator, Why


def seconds_to_trip(p_values, why=Why.PATTERN, step=1, **settings):
    accumulator, key = Accumulator(Alarms(**settings)), ("a", "x1", why)
    for count, p in enumerate(p_values, 1):
        accumulator.bet(key, p, step)
        if key in accumulator.accounts and accumulator.accounts[key].tripped:
            return count * step
    return None


def test_the_plainer_the_evidence_and_the_looser_the_budget_the_sooner_it_trips():
    plain, faint, none = (seconds_to_trip([p] * 1000) for p in (1e-9, 0.05, 0.3))
    assert (plain, faint, none) == (5, 29, None)
    assert seconds_to_trip([0.05] * 1000, false_alarm_every=3600) == 16


def test_no_warning_rests_on_fewer_than_three_frames():
    assert seconds_to_trip([0] * 9, step=30) == 90


@pytest.mark.parametrize("limit", [60, 3600])
def test_time_alone_trips_it_at_the_advisory_limit(limit):
    assert seconds_to_trip([0] * 4000, Why.TIME, advisory_limit=limit) == pytest.approx(
        limit, abs=1
    )


def test_spells_that_are_shorter_than_their_pauses_never_add_up():
    assert seconds_to_trip(([0] * 80 + [1] * 90) * 20, Why.SIZE) is None
    assert seconds_to_trip(([0] * 80 + [1] * 20) * 20, Why.SIZE) < 200


def test_uniform_p_values_do_not_trip_it_in_a_day():
    assert seconds_to_trip(np.random.default_rng(0).random(86400 // 4).tolist(), step=4) is None
