"""What holds for every detector of steady running, in both forms."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from shaftwatch.daemon.pipeline.workers.registry import STEADY
from shaftwatch.detectors.findings import Reading
from shaftwatch.detectors.signature import Signature
from shaftwatch.detectors.tick import Quality, State
from support.pipeline import RATE, config, simulated
from support.ticks import findings, ticks, train

HEALTHY = simulated(30)[:2]
LATER = simulated(12, faults=[("level", 6, 2.5)], seed=1)[:2]
FORMS = [(kind, "default") for kind in STEADY] + [
    (kind, "published")
    for kind in STEADY
    if "form" in type(getattr(config().detectors, kind.name)).model_fields
]


@pytest.fixture(params=FORMS, ids=lambda p: f"{p[0].name}-{p[1]}", scope="module")
def make(request):
    kind, form = request.param
    settings = config(detectors={kind.name: {"form": form}} if form != "default" else {})
    fitted = train(kind(settings), HEALTHY)

    def make(learned=True):
        detector = kind(settings)
        if learned:
            detector.profile = fitted.profile
            detector.use(fitted.model)
        return detector

    return make


def readings(found):
    return [finding for _, finding in found if isinstance(finding, Reading)]


def test_the_shares_of_the_false_alarm_budget_add_up():
    assert sum(kind.budget_share for kind in (*STEADY, Signature)) == pytest.approx(1)


def test_nothing_is_judged_without_a_model_a_steady_speed_or_a_good_channel(make):
    assert any(one.value >= one.limit for one in readings(findings(make(), LATER)))
    assert not readings(findings(make(learned=False), LATER))
    assert not readings(findings(make(), LATER, state=State.TRANSIENT))
    assert not readings(findings(make(), LATER, quality=(Quality.BAD, Quality.BAD)))


def test_a_flat_signal_leaves_everything_finite(make):
    detector = make()
    found = readings(findings(detector, np.zeros((2, 5 * RATE))))
    assert np.isfinite([(reading.value, reading.limit) for reading in found]).all()
    json.dumps(detector.view(), allow_nan=False)


def test_memory_does_not_grow(make):
    detector = make()
    loop = list(ticks(simulated(10)[:2], profile=detector.profile))

    def run(rounds):
        for number in rounds:
            for tick in loop:
                detector.update(replace(tick, start=tick.start + number * 10 * RATE))
        return tracemalloc.get_traced_memory()[0]

    run(range(6))
    tracemalloc.start()
    try:
        settled = run(range(6, 12))
        assert run(range(12, 30)) - settled < 8000
    finally:
        tracemalloc.stop()
