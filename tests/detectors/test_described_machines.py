"""Suspects on a machine whose bearings, sensors, shafts and gears are described."""

from functools import cache

import numpy as np
import pytest
import soundfile

from shaftwatch.acquisition.simulator import BEARING
from shaftwatch.config.loader import config_from
from shaftwatch.config.machine import Bearing, Forcing
from shaftwatch.detectors.diagnosis import Reference, defect_orders, diagnose
from support.environment import shared
from support.gearbox import RATE, SHAFT_HZ, TEETH, WHEEL, gearbox
from support.ticks import healthy

SKF_6205 = {"bpfo": 3.585, "bpfi": 5.415, "bsf": 2.357, "ftf": 0.398}
TWINS = [
    {"name": "motor DE", "channels": ["motor"], **SKF_6205},
    {"name": "pump DE", "channels": ["pump"], **SKF_6205},
]
OUTPUT = {"name": "output", "shaft": "mesh", "bpfo": 4.62, "bpfi": 6.38}
LOUDEST = ", whose sensor hears it loudest."


@cache
def reference(teeth):
    return Reference.fit(healthy(gearbox(8, seed=99, teeth=teeth)), 60 * SHAFT_HZ)


def suspects(samples, bearings=(*TWINS, OUTPUT), teeth=TEETH, compared=True, forcing=()):
    config = config_from({
        "machine": "pump",
        "channels": [{"name": "motor"}, {"name": "pump"}],
        "forcing": [{"name": "mesh", "order": teeth[0], "mating_teeth": teeth[1]}, *forcing],
        "bearings": list(bearings),
    })  # fmt: skip
    against = reference(teeth) if compared else None
    names = ["motor", "pump"]
    return diagnose(samples, RATE, names, 1490, config.bearings, against, config.forcing)


@pytest.mark.parametrize("more", [{}, {"bsf": 2.357, "ftf": 0.398}, {"bsf": 4.714}])
def test_catalogue_orders_come_to_the_same_as_the_geometry(more):
    listed = Bearing(name="6205", bpfo=3.585, bpfi=5.415, **more)
    assert defect_orders(listed) == pytest.approx(defect_orders(BEARING), rel=2e-3)


@pytest.mark.parametrize("compared", [True, False])
@pytest.mark.parametrize(
    ("flaw", "fault", "ending"),
    [
        ((3.585, (0.4, 0.15), 0), "outer_race", f"of 'motor DE'{LOUDEST}"),
        ((3.585, (0.5, 1.2), 0), "outer_race", f"of 'pump DE'{LOUDEST}"),
        ((5.415, (0.3, 0.8), 1), "inner_race", f"of 'pump DE'{LOUDEST}"),
        ((3.585, (0.4, 0.4), 0), "outer_race", "of 'motor DE' or 'pump DE'."),
        ((4.62 * WHEEL, (0.2, 0.5), 0), "outer_race", "of 'output'."),
        ((6.38 * WHEEL, (0.3, 0.8), WHEEL), "inner_race", "of 'output'."),
    ],
)
def test_the_bearing_is_named_by_its_sensor_and_its_shaft(flaw, fault, ending, compared):
    (suspect,) = suspects(gearbox(4, [flaw]), compared=compared)
    assert (suspect.fault, suspect.evidence[-len(ending) :]) == (fault, ending)
    if LOUDEST in ending:
        assert f"'{suspect.channel} DE'" in ending


def test_a_bearing_whose_sensor_is_dead_is_not_ruled_out():
    samples = gearbox(4, [(3.585, (0.3, 1), 0)]) * [[1], [0]]
    assert suspects(samples)[0].evidence.endswith("'motor DE' or 'pump DE'.")


def test_the_sensor_tells_one_bearing_s_race_from_another_s_ball():
    other = {"name": "pump DE", "channels": ["pump"], "bpfo": 4.72, "bpfi": 7.28}
    samples = gearbox(4, [(4.715, (0.15, 0.5), 0)])
    assert suspects(samples, [TWINS[0], other])[0].fault == "outer_race"
    unplaced = [bearing | {"channels": []} for bearing in (TWINS[0], other)]
    assert suspects(samples, unplaced)[0].fault == "bearing"


def test_a_bearing_beyond_a_belt_and_a_gear():
    belt = {"name": "fan", "shaft": "mesh", "order": 1.8}
    bearing = {"name": "fan DE", "shaft": "fan", **SKF_6205}
    samples = gearbox(4, [(3.585 * 1.8 * WHEEL, (0.2, 0.5), 0)])
    (suspect,) = suspects(samples, [*TWINS, bearing], forcing=[belt])
    assert suspect.evidence.endswith("outer race of 'fan DE'.")


@pytest.mark.parametrize(
    ("teeth", "knocking", "gear", "compared"),
    [
        ((23, 67), 67, "wheel", True),
        ((23, 67), 67, "wheel", False),
        ((23, 67), 23, "pinion", True),
        ((20, 40), 40, "wheel", True),
        ((20, 40), 20, "pinion", True),
        ((19, 127), 127, "wheel", True),
        ((19, 127), 127, "wheel", False),
        ((41, 17), 17, "pinion", True),
    ],
)
def test_a_knock_in_each_turn_names_the_gear(teeth, knocking, gear, compared):
    order = teeth[0] / knocking
    samples = gearbox(4, [(order, (0.3, 0.6), 0)], teeth=teeth)
    (suspect,) = suspects(samples, teeth=teeth, compared=compared)
    assert (suspect.fault, suspect.order) == ("gear", pytest.approx(order, abs=1e-3))
    assert suspect.evidence.endswith(f"the {gear} of 'mesh' ({knocking} teeth).")
    assert suspects(gearbox(4, teeth=teeth), teeth=teeth, compared=compared) == []


@pytest.mark.parametrize("load", [50, 60, 90])
def test_a_real_healthy_gearbox_knocks_too_little_to_be_blamed(load):
    samples, rate = soundfile.read(shared(f"diagnosis/gearbox-healthy-{load}.wav"))
    mesh = [Forcing(name="mesh", order=32, mating_teeth=95)]
    assert diagnose(samples.T[:2], rate, ["a", "b"], 1782, forcing=mesh) == []


def test_a_knock_hides_no_bearing():
    samples = gearbox(4, [(WHEEL, (0.5, 1), 0), (3.585, (0.4, 0.15), 0)])
    assert [one.fault for one in suspects(samples)] == ["gear", "outer_race"]


def test_a_loose_part_that_knocks_comes_before_the_pinion():
    angle = 2 * np.pi * SHAFT_HZ * np.arange(4 * RATE) / RATE
    row = sum(0.03 * np.sin(order * angle) for order in range(3, 9))
    found = suspects(gearbox(4, [(1, (0.3, 0.6), 0)]) + row)
    assert [one.fault for one in found] == ["looseness", "gear"]


def test_a_line_that_is_fixed_in_hz_is_not_blamed():
    samples = gearbox(4) + 0.1 * np.sin(2 * np.pi * 11 * np.arange(4 * RATE) / RATE)
    assert [one.fault for one in suspects(samples)] == ["oil_whirl"]
    assert suspects(samples, forcing=[{"name": "screen", "hz": 11}]) == []
