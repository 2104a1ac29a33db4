from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.acquisition.simulator import BEARING, Rig
from shaftwatch.config.errors import LearningError
from shaftwatch.config.machine import Bearing, Forcing
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.detectors.baseline.profile import Profile, measured
from shaftwatch.detectors.diagnosis import Reference, defect_orders, diagnose, find_speed
from shaftwatch.detectors.indicators.healthy import HealthyIndicators
from shaftwatch.detectors.model import Healthy
from support.ticks import healthy

RATE = 4096
NAMES = ("motor", "pedestal")
PARTS = ["outer_race", "inner_race", "ball", "cage"]
FAULTS = ["unbalance", "misalignment", "looseness", "rub", "oil_whirl", *PARTS]


def rig(seconds, kind="level", *, rate=RATE, rpm=1900, seed=1, **fault):
    settings = SimulatorSettings(seed=seed, rpm=rpm, faults=[{"kind": kind, **fault}])
    return Rig(settings, rate).read(round(seconds * rate))[:2]


@cache
def learned(rate=RATE, rpm=1900):
    return Reference.fit(healthy(rig(24, rate=rate, rpm=rpm, seed=99), rate))


def faults(samples, reference, rpm=1900, bearings=(BEARING,), rate=RATE):
    names = NAMES[: len(samples)]
    return [suspect.fault for suspect in diagnose(samples, rate, names, rpm, bearings, reference)]


def textbook(tones=(), impacts=None, seed=0):
    """Another machine than the simulator: 24.6 Hz, a dominant 1X and white noise."""
    random, t = np.random.default_rng(seed), np.arange(3 * RATE) / RATE
    x = 0.03 * random.standard_normal(len(t))
    for order, amplitude in [(1, 1), (2, 0.3), (3, 0.1), *tones]:
        x += amplitude * np.sin(2 * np.pi * 24.6 * order * t + order)
    if impacts:
        since = t % (1 / (24.6 * impacts))
        x += 0.4 * np.exp(-500 * since) * np.sin(2 * np.pi * 1100 * since)
    return x[None]


def test_defect_orders_are_those_published_for_a_6205():
    published = {"outer_race": 3.5848, "inner_race": 5.4152, "ball": 4.7135, "cage": 0.3983}
    assert defect_orders(BEARING) == pytest.approx(published, rel=1e-3)


def test_a_contact_angle_counts():
    bearing = Bearing(
        name="b", balls=16, ball_diameter=0.331, pitch_diameter=2.815, contact_angle=15.17
    )
    hz = [order * 2000 / 60 for order in defect_orders(bearing).values()]
    assert hz == pytest.approx([236.4, 296.9, 279.8, 14.78], rel=1e-3)


@pytest.mark.parametrize("rpm", [1400, 1900, 2700])
@pytest.mark.parametrize("kind", FAULTS)
def test_each_fault_is_named_a_second_after_it_began(kind, rpm):
    samples = rig(2, kind, at=1, rpm=1.01 * rpm)
    assert faults(samples, learned(rpm=rpm), rpm)[:1] == [kind]


@pytest.mark.parametrize("kind", FAULTS)
def test_half_a_second_is_enough_for_a_gross_fault(kind):
    assert faults(rig(0.5, kind, size=3), learned())[:1] == [kind]


@pytest.mark.parametrize("rate", [1600, 25_600])
@pytest.mark.parametrize("kind", ["unbalance", "rub", "outer_race"])
def test_other_sample_rates(kind, rate):
    assert faults(rig(3, kind, rate=rate), learned(rate), rate=rate)[:1] == [kind]


@pytest.mark.parametrize("kind", FAULTS[1:])
def test_all_but_unbalance_show_with_no_baseline(kind):
    assert faults(rig(4, kind), None)[:1] == [kind]


@pytest.mark.parametrize("kind", PARTS)
def test_a_bearing_with_no_geometry_is_judged_by_its_sidebands(kind):
    (suspect,) = diagnose(rig(4, kind), RATE, NAMES, 1900, (), learned())
    assert suspect.fault == kind
    assert "perhaps" in suspect.evidence


def test_the_evidence_names_the_channel_the_frequency_and_the_bearing():
    other = Bearing(name="other", balls=13, ball_diameter=3.5, pitch_diameter=25.6)
    (suspect,) = diagnose(rig(4, "outer_race"), RATE, NAMES, 1900, (other, BEARING), learned())
    for fact in ("on pedestal", "3.57X", "times the baseline", "suggests", BEARING.name):
        assert fact in suspect.evidence


def test_bearings_of_one_type_cannot_be_told_apart():
    twins = [BEARING.model_copy(update={"name": name}) for name in ("near", "far")]
    (suspect,) = diagnose(rig(4, "ball"), RATE, NAMES, 1900, twins, learned())
    assert "'near' or 'far'" in suspect.evidence


def test_two_faults_are_both_listed():
    both = [{"kind": "misalignment"}, {"kind": "inner_race"}]
    samples = Rig(SimulatorSettings(faults=both)).read(4 * RATE)[:2]
    assert sorted(faults(samples, learned())) == ["inner_race", "misalignment"]


@pytest.mark.parametrize("factor", [1, 2.5, 10, 0.4])
def test_a_change_of_level_alone_points_to_nothing(factor):
    for seed in range(10):
        assert faults(rig(2, size=factor, at=seed / 6, seed=seed), learned()) == []


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"tones": [(1, 1)]}, ["unbalance"]),
        ({"tones": [(2, 0.8), *((k, 0.02) for k in range(4, 9))]}, ["misalignment"]),
        ({"tones": [(k, 0.8 / k) for k in range(2, 9)]}, ["looseness"]),
        ({"tones": [(1 / 3, 0.3), (2 / 3, 0.2)]}, ["rub"]),
        ({"tones": [(0.5, 0.3)]}, ["rub"]),
        ({"tones": [(0.41, 0.3)]}, ["oil_whirl"]),
        ({"tones": [(0.48, 0.3)]}, ["oil_whirl"]),
        ({"tones": [(6.3, 0.5), (50 / 24.6 * 3, 0.2)]}, []),
        ({"tones": [(30, 0.2), (33.585, 0.2)]}, []),
        ({"tones": [(0.397, 0.1)]}, ["cage"]),
        ({"tones": [(5.42 * k, 0.05) for k in (1, 2, 3)]}, ["inner_race"]),
        ({"impacts": 3.56}, ["outer_race"]),
        ({"tones": [(3.57 * k, 0.01) for k in (1, 2, 4, 7, 11)]}, ["outer_race"]),
    ],
)
def test_textbook_patterns_on_another_machine(change, expected):
    reference = Reference.fit(healthy(textbook(seed=1)))
    assert faults(textbook(**change), reference, rpm=1500)[:1] == expected


def test_a_dominant_1x_is_no_fault_without_a_baseline():
    assert faults(textbook(), None, rpm=1500) == []


@pytest.mark.parametrize("kind", FAULTS)
def test_the_unit_and_an_offset_change_nothing(kind):
    in_mg = Reference.fit(healthy(1000 * rig(24, seed=99)))
    expected = diagnose(rig(2, kind), RATE, NAMES, 1900, [BEARING], learned())
    assert diagnose(1000 * rig(2, kind) + 981, RATE, NAMES, 1900, [BEARING], in_mg) == expected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0, 1.1, np.nan, np.inf])
def test_a_dead_channel_is_passed_over(value):
    samples = rig(2, "rub")
    samples[0] = value
    assert faults(samples, learned()) == ["rub"]
    samples[1] = value
    assert faults(samples, learned()) == []
    assert find_speed(samples, RATE, 1900) is None


@pytest.mark.filterwarnings("error")
@given(st.integers(0, 3 * RATE), st.floats(0, 1e6), st.booleans())
def test_noise_of_any_length_at_any_speed_points_to_nothing(length, rpm, with_bearing):
    noise = np.random.default_rng(length).standard_normal((2, length))
    assert faults(noise, None, rpm, [BEARING] * with_bearing) == []
    assert find_speed(noise, RATE, None) is None


def test_a_reference_needs_data():
    with pytest.raises(LearningError, match="at least"):
        Reference.fit(Healthy(RATE, ()))


@pytest.mark.parametrize("nominal", [1900 * 0.95, 1900 / 0.95])
@pytest.mark.parametrize("kind", ["level", *FAULTS])
def test_the_speed_is_found_from_a_nominal_one(kind, nominal):
    assert find_speed(rig(2, kind), RATE, nominal) == pytest.approx(1900, rel=0.005)


def test_with_no_nominal_speed_only_an_unmistakable_family_counts():
    assert find_speed(rig(4), RATE, None) == pytest.approx(1900, rel=0.005)
    assert find_speed(textbook(), RATE, None) == pytest.approx(24.6 * 60, rel=0.001)
    assert find_speed(rig(4, "rub"), RATE, None) is None
    assert find_speed(rig(4, size=0), RATE, None) is None  # Only the mains' hum is left.


def test_a_jump_in_level_names_nothing_on_twenty_seeds():
    for seed in range(20):
        samples = rig(4, size=2.5, at=0.5 + seed / 6, seed=100 + seed)
        for bearings in ((), (BEARING,)):
            assert faults(samples, learned(), bearings=bearings) == []


@pytest.mark.parametrize("kind", ["level", "looseness", "rub", "outer_race", "inner_race"])
def test_a_speed_that_moves_by_four_percent_is_followed(kind):
    profile = [{"at": 0, "rpm": 2940}, {"at": 4, "rpm": 3060}]
    samples = Rig(SimulatorSettings(profile=profile, faults=[{"kind": kind}])).read(4 * RATE)[:2]
    assert faults(samples, learned(rpm=3000), 3000) == [kind][: kind != "level"]


@pytest.mark.parametrize("kind", ["level", "misalignment", "rub", "outer_race"])
@pytest.mark.parametrize("rpm", [2700, 3600])
def test_a_reference_at_another_speed(kind, rpm):
    assert faults(rig(4, kind, rpm=rpm), learned(rpm=3000), rpm) == [kind][: kind != "level"]


def test_unbalance_at_another_speed_says_that_it_may_be_a_critical_one():
    evidence = [
        diagnose(rig(4, "unbalance", rpm=rpm, size=3), RATE, NAMES, rpm, (), learned(rpm=3000))
        for rpm in (3000, 2600)
    ]
    assert ["critical speed" in found[0].evidence for found in evidence] == [False, True]


@pytest.mark.filterwarnings("error")
def test_a_channel_that_was_dead_in_the_reference_is_judged_by_itself():
    reference = Reference.fit(healthy(rig(8, seed=99) * [[1], [0]]))
    assert faults(rig(4), reference) == []
    assert faults(rig(4, "outer_race"), reference) == ["outer_race"]


def test_of_healthy_running_at_many_speeds_the_nearest_is_used():
    speeds = (1500, 1900, 2400, 3000)
    parts = [healthy(rig(8, rpm=rpm, seed=99)).at_speed(rpm / 60) for rpm in speeds]
    stretches, motions = (sum((getattr(p, n) for p in parts), ()) for n in ("stretches", "motions"))
    reference = Reference.fit(Healthy(RATE, stretches, motions=motions), near=2950)
    assert reference.rpm == pytest.approx(3000)
    assert faults(rig(4, rpm=2950), reference, 2950) == []
    assert faults(rig(4, "unbalance", rpm=2950), reference, 2950) == ["unbalance"]


def test_a_reference_of_the_baseline_has_the_excerpts_that_the_indicators_are_judged_by():
    parts = [healthy(rig(24, rpm=rpm, seed=99)).at_speed(rpm / 60) for rpm in (1900, 3000)]
    profile = Profile([segment for part in parts for segment in measured(part)], RATE)
    excerpts = profile.expect(3000 / 60, profile.nearest_class(3000 / 60)).excerpts
    reference = Reference.of(excerpts, RATE)
    assert reference.rpm == pytest.approx(3000)
    indicators = HealthyIndicators(Config(machine="rig"), true=True)
    for shown, segment in zip(reference.surveys(3000 / 60), excerpts, strict=True):
        np.testing.assert_array_equal(shown.plain.power, indicators.survey(segment).plain.power)
    assert faults(rig(4, rpm=3000), reference, 3000) == []
    assert faults(rig(4, "unbalance", rpm=3000), reference, 3000) == ["unbalance"]


def test_what_healthy_running_showed_at_another_load_is_no_fault():
    loaded = {"tones": [(2, 0.5)]}
    light = [textbook(seed=seed).astype(np.float32) for seed in range(1, 6)]
    both = (*light, textbook(**loaded, seed=6).astype(np.float32))
    assert faults(textbook(**loaded), Reference.fit(Healthy(RATE, both)), 1500) == []
    assert faults(textbook(**loaded), Reference.fit(Healthy(RATE, both[:-1])), 1500) != []


def test_a_line_that_rose_no_more_than_others_fell_is_no_fault():
    reference = Reference.fit(healthy(textbook([(k, 0.2) for k in (5, 7, 9)], seed=1)))
    kept, fallen = ([(2, 0.3), *((k, size) for k in (5, 7, 9))] for size in (0.2, 0.07))
    assert faults(textbook(kept), reference, 1500) == ["misalignment"]
    assert faults(textbook(fallen), reference, 1500) == []


@pytest.mark.parametrize(
    ("change", "forcing", "blamed"),
    [
        ({"tones": [(2, 0.8)]}, {"order": 2}, "misalignment"),
        ({"tones": [(0.422, 0.3)]}, {"order": 0.42}, "oil_whirl"),
        ({"tones": [(0.5, 0.3)]}, {"order": 20, "mating_teeth": 40}, "rub"),
        ({"impacts": 3.4}, {"order": 3.4}, "outer_race"),
    ],
)
def test_a_forcing_order_is_not_blamed_and_hides_no_unbalance(change, forcing, blamed):
    reference, own = Reference.fit(healthy(textbook(seed=1))), [Forcing(name="own", **forcing)]
    assert faults(textbook(**change), reference, 1500, ())[:1] == [blamed]
    assert diagnose(textbook(**change), RATE, ["a"], 1500, (), reference, own) == []
    (suspect,) = diagnose(textbook([(1, 1)]), RATE, ["a"], 1500, (), reference, own)
    assert suspect.fault == "unbalance"


@pytest.mark.parametrize("forcing", [{"order": 1}, {"order": 0.4, "mating_teeth": 30}])
def test_an_impossible_forcing_order_is_refused(forcing):
    with pytest.raises(ValueError, match="order"):
        Forcing(name="own", **forcing)


def test_impacts_that_fit_no_configured_bearing_name_no_part():
    (suspect,) = diagnose(textbook(impacts=6.3), RATE, ["a"], 1500, [BEARING])
    assert (suspect.fault, suspect.channel, suspect.plot) == ("bearing", "a", "envelope")
    assert suspect.order == pytest.approx(6.3, abs=0.01)


def test_hammer_blows_name_nothing_and_hide_no_bearing():
    since = (np.arange(4 * RATE) / RATE + 0.3) % 0.7
    blows = 2 * np.exp(-60 * since) * np.sin(2 * np.pi * 860 * since)
    assert faults(rig(4) + blows, learned()) == []
    assert faults(rig(4, "outer_race") + blows, learned()) == ["outer_race"]
