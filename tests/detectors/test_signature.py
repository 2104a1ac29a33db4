"""The signature detector, from samples to findings."""

import io
import json
import pickle

import numpy as np
import pytest

from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.errors import ConfigError
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.detectors.findings import Basis
from shaftwatch.detectors.signature import Signature
from shaftwatch.detectors.signature.model import SignatureModel
from shaftwatch.detectors.tick import Quality
from support.runs import (
    Bench,
    alarms,
    baseline_views,
    readings,
    reports,
    response,
    rotor,
    scattered,
    up_and_down,
)

WHOLE = [("run-up", True), ("coast-down", True)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def taught(rng, runs=3, **settings):
    bench = Bench(runs, **settings)
    for _ in range(runs):
        bench.play(scattered(rng))
    return bench


def outcomes(findings, channel="pedestal"):
    return [(report["direction"], report["complete"]) for report in reports(findings, channel)]


def flagged(findings):
    return {alarm.measure for alarm in alarms(findings) if alarm.channel == "pedestal"}


@pytest.mark.parametrize("seed", range(3))
def test_the_simulated_rig_is_quiet_for_fifty_runs_and_its_faults_are_flagged(seed):
    corners = up_and_down(12)
    lap = corners[-1][0]
    laps = {
        3: ("unbalance", 1),
        60: ("unbalance", 1),
        61: ("stiffness", -0.1),
        62: ("stiffness", 0.1),
    }
    settings = SimulatorSettings(
        seed=seed,
        profile=[{"at": at, "rpm": rpm} for at, rpm in corners],
        repeat=True,
        faults=[
            {"kind": kind, "size": size, "at": n * lap, "until": (n + 1) * lap}
            for n, (kind, size) in laps.items()
        ],
    )
    rig, bench = Rig(settings), Bench(peak_limit=0.045)
    learning, *later = (bench.play(rig.read(n * lap * 4096)) for n in (10, *[1] * 53))
    *healthy, unbalanced, softer, stiffer = later

    fitted = [lesson.message for lesson in baseline_views(learning) if lesson.complete]
    assert ["on motor, left out run 4 as" in message for message in fitted] == [True, True]
    for findings in healthy:
        assert outcomes(findings) == WHOLE
        assert not alarms(findings)
    assert flagged(unbalanced) == {"run-up", "coast-down", "run-up peak", "coast-down peak"}
    assert flagged(softer) == flagged(stiffer) == {"run-up", "coast-down"}


@pytest.mark.parametrize(
    ("seed", "rig"), list(enumerate([{}, {"damping": 0.02}, {"power": 4}, {"noise": 1.5}]))
)
def test_so_is_another_rotor_with_more_scatter(seed, rig):
    rng, bench = np.random.default_rng(seed), Bench(rate=1600)

    def run(**fault):
        return bench.play(scattered(rng, rate=1600, **rig, **fault))

    learning = [run(unbalance=2 if n == 6 else 1) for n in range(10)]
    assert "on pedestal, left out run 7 as" in baseline_views(learning[-1])[0].message
    assert not [alarm for _ in range(50) for alarm in alarms(run())]
    for fault in {"unbalance": 2}, {"critical": 1620}, {"critical": 1980}:
        assert flagged(run(**fault)) == {"run-up", "coast-down"}


def test_scatter_and_noise_that_the_learning_runs_did_not_show_raise_nothing(rng):
    bench = Bench()
    for _ in range(10):
        bench.play(rotor(rng, noise=0.001))
    for unbalance, critical, noise in (1.15, 1750, 0.001), (0.85, 1850, 0.001), (1, 1800, 0.5):
        findings = bench.play(rotor(rng, unbalance=unbalance, critical=critical, noise=noise))
        assert max(r.value / r.limit for r in readings(findings)) < 0.7


@pytest.mark.parametrize(("rate", "pulses"), [(4096, 1), (1600, 1), (25600, 4)])
def test_amplitude_and_phase_of_both_orders_are_tracked(rng, rate, pulses):
    bench = Bench(rate=rate, pulses=pulses, start=2**40)
    bench.play(rotor(rng, up_and_down(20), noise=0, rate=rate, pulses=pulses))
    view = bench.detector.view()
    rpm = np.array(view["rpm"])
    for signature in view["signatures"][1::2]:
        once, twice = signature["latest"]["1X"], signature["latest"]["2X"]
        assert once["amplitude"] == pytest.approx(abs(response(rpm)), rel=0.04)
        leak = 0.015 * abs(response(rpm))  # 1X changes within a turn, most at the critical speed.
        assert (abs(twice["amplitude"] - rpm / 10000) < 0.01 + leak).all()
        # With several pulses a turn, any of them may be the one that angles are counted from.
        error = (once["phase"] + np.angle(response(rpm), deg=True) + 45) % (360 / pulses) - 45
        assert error == pytest.approx(0, abs=8)


def exponential(tau):
    seconds = np.linspace(0, 5 * tau, 100)
    up = zip(1 + seconds, 3000 * (1 - np.exp(-seconds / tau)), strict=True)
    down = zip(1.1 + 5 * tau + seconds, 2980 * np.exp(-seconds / tau), strict=True)
    return (0, 0), *up, *down, (4 + 10 * tau, 0)


@pytest.mark.parametrize(
    "corners",
    [
        up_and_down(4),
        up_and_down(150),
        up_and_down(top=2870),
        up_and_down(top=3400),
        exponential(2),
        exponential(10),
        [(0, 0), (5, 1500), (60, 1500), (61, 1400), (66, 3000), (90, 3000), (99, 0), (101, 0)],
        [(0, 900), (5, 900), (12, 3000), (19, 900), (24, 900), (25, 1300)],
    ],
    ids=["fast", "slow", "just", "beyond", "exponential", "long tail", "pauses", "from idle"],
)
def test_runs_of_any_profile_are_whole_and_alike(rng, corners):
    findings = taught(rng).play(rotor(rng, corners))
    assert outcomes(findings) == WHOLE
    assert len(readings(findings)) == 4
    assert not alarms(findings)


def test_runs_may_follow_each_other_with_no_stop(rng):
    corners = [(6 * n, 3000 if n % 2 else 450) for n in range(7)]
    assert outcomes(Bench().play(rotor(rng, corners))) == 3 * WHOLE


@pytest.mark.parametrize("top", [1500, 2780])
def test_an_aborted_run_is_reported_and_not_scored(rng, top):
    findings = taught(rng).play(rotor(rng, up_and_down(top=top), unbalance=3))
    (report,) = reports(findings)
    assert (report["complete"], report["score"], report["shape"]) == (False, None, None)
    assert "went no further than" in report["message"]
    assert not readings(findings)


def test_an_aborted_coast_down_is_incomplete(rng):
    corners = (0, 3000), (2, 3000), (6, 1700), (10, 3000), (18, 0)
    assert outcomes(Bench().play(rotor(rng, corners))) == [("coast-down", False), WHOLE[1]]


def test_a_working_speed_is_one_incomplete_run_in_constant_memory(rng):
    bench = Bench(rate=800)
    findings = bench.play(rotor(rng, [(0, 0), (10, 1800), (20, 1800)], rate=800))
    minute = rotor(rng, [(0, 1800), (60, 1800)], rate=800)
    sizes = []
    for _ in range(70):
        findings += bench.play(minute)
        sizes.append(len(pickle.dumps(bench.detector)))
    findings += bench.play(rotor(rng, [(0, 1800), (10, 0)], rate=800))
    assert outcomes(findings) == [("run-up", False)]
    assert max(sizes) < 1.2 * sizes[0]


def test_a_gap_spoils_the_run_and_a_bad_sensor_only_its_channel(rng):
    odd = {40: {"joined": False}, 100: {"quality": (Quality.BAD, Quality.GOOD)}}
    findings = taught(rng).play(rotor(rng), odd=odd)
    assert outcomes(findings) == [("run-up", False), ("coast-down", True)]
    assert outcomes(findings, "motor") == [("run-up", False), ("coast-down", False)]
    assert [(r.channel, r.measure) for r in readings(findings)] == [("pedestal", "coast-down")]


def test_a_tachometer_that_fails_gives_no_whole_run(rng):
    rows = rotor(rng)
    rows[2, 5 * 4096 : 6 * 4096] = rows[2, 13 * 4096 :] = 0
    assert {complete for _, complete in outcomes(Bench().play(rows))} == {False}


def test_the_alarm_names_the_speeds_that_differ(rng):
    bench, rows = taught(rng), rotor(rng)
    rows[1, 7 * 4096 : 8 * 4096] *= 2.5  # From 2250 to 2625 rpm.
    (alarm,) = alarms(bench.play(rows))
    assert (alarm.channel, alarm.measure, alarm.basis) == ("pedestal", "run-up", Basis.VERDICT)
    assert "between 2175 and 2625 rpm" in alarm.message


def test_the_peak_limit_holds_from_the_first_run_and_in_an_aborted_one(rng):
    bench = Bench(peak_limit=12)
    assert not alarms(bench.play(rotor(rng)))
    assert not readings(bench.play(rotor(rng, up_and_down(top=1500))))
    (alarm,) = alarms(bench.play(rotor(rng, up_and_down(top=2200), unbalance=2)))
    assert alarm.value == pytest.approx(2 / (2 * 0.06), rel=0.03)


def stored(model):
    file = io.BytesIO()
    np.savez(file, **model.to_arrays())
    file.seek(0)
    return SignatureModel.from_arrays(dict(np.load(file, allow_pickle=False)))


def test_learning_adds_up_across_restarts(rng):
    runs = [scattered(rng) for _ in range(4)]
    model, complete = None, []
    for rows in runs:
        bench = Bench(3)
        bench.detector.use(model)
        findings = bench.play(rows)
        for lesson in baseline_views(findings):
            model = stored(lesson.model)
            complete.append(lesson.complete)
    assert complete == [False] * 4 + [True] * 2

    unbroken = Bench(3)
    *learning, last = (unbroken.play(rows) for rows in runs)
    assert {report["score"] for run in learning for report in reports(run)} == {None}
    expected = [reading.value for reading in readings(last)]
    assert [reading.value for reading in readings(findings)] == pytest.approx(expected, abs=0.05)


def test_relearning_or_another_speed_range_starts_afresh(rng):
    bench, other = taught(rng), Bench(3, low_speed=0.3)
    other.detector.use(bench.detector.model)
    bench.detector.use(None)
    for each in bench, other:
        assert baseline_views(each.play(rotor(rng)))[0].message == "Learned 1 of 3 run-ups."


def test_nothing_is_learned_while_an_alarm_stands(rng):
    findings = Bench().play(rotor(rng), odd={40: {"may_learn": False}})
    assert outcomes(findings) == WHOLE
    assert [lesson.message for lesson in baseline_views(findings)] == [
        "Learned 1 of 10 coast-downs."
    ]


@pytest.mark.parametrize("form", ["default", "published"])
def test_scores_do_not_depend_on_the_unit(rng, form):
    rows = np.hstack([scattered(rng) for _ in range(5)])
    in_g, in_mg = (readings(Bench(4, form=form).play(unit * rows)) for unit in (1, 1000))
    assert len(in_g) == 4
    assert [r.value for r in in_mg] == pytest.approx([r.value for r in in_g])


@pytest.mark.parametrize("form", ["default", "published"])
def test_flat_and_identical_runs_leave_everything_finite(rng, form):
    bench, rows = Bench(3, form=form), rotor(rng)
    rows[0] = 0
    findings = bench.play(np.hstack([rows] * 4))
    assert {complete for _, complete in outcomes(findings, "motor")} == {False}
    assert len(readings(findings)) == 2
    json.dumps([reports(findings), bench.detector.view()], allow_nan=False)


def test_the_map_sets_a_novel_run_apart(rng):
    bench = taught(rng, 5)
    bench.play(np.hstack((scattered(rng), scattered(rng, unbalance=2))))
    signature = json.loads(json.dumps(bench.detector.view()))["signatures"][1]
    assert [point["kind"] for point in signature["map"]] == ["learned"] * 5 + ["normal", "novel"]
    *healthy, novel = (complex(point["x"], point["y"]) for point in signature["map"])
    assert abs(novel - np.mean(healthy)) > 10 * np.std(healthy)
    peaks = [max(signature[which]["1X"]["amplitude"]) for which in ("learned", "latest")]
    assert peaks[1] == pytest.approx(2 * peaks[0], rel=0.2)


def test_it_asks_for_the_top_speed():
    with pytest.raises(ConfigError, match="max_rpm"):
        Signature(Config(machine="rig"))
