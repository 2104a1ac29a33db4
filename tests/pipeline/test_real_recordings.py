"""The defaults on real bearings and a real rig, through the command line."""

import json

import pytest

from support.environment import shaftwatch, shared
from support.pipeline import first, raised, select


def replayed(name, learn, *flags):
    path = shared(f"recordings/{name}.wav")
    result = shaftwatch("replay", path, "--learn", learn, "--json", *flags)
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_the_failing_ims_bearing():
    events = replayed("ims-test2-bearings-1-3", 120)
    assert 500 < first(select(events, "advisory")) <= 545
    assert 500 < first(raised(events)) <= 690
    assert raised(events)[0]["why"] == "growth"
    assert first(raised(events, detector="martingale")) < 900
    assert first(raised(events, detector="extremes")) < 900
    assert 530 < first(raised(events, severity="danger")) <= 980
    assert not raised(events, severity="fault")
    assert select(events, "state")[-1]["state"] == "stopped"
    assert events[-1]["kind"] == "end"


def test_the_ims_bearing_warns_sooner_when_its_geometry_is_given():
    warning = raised(
        replayed("ims-test2-bearings-1-3", 120, "--config", shared("recordings/ims.yaml"))
    )[0]
    assert 500 < warning["t"] <= 590
    assert (warning["why"], warning["suspects"][0]["fault"]) == ("pattern", "outer_race")


@pytest.mark.parametrize(
    ("bearing", "window"), [("1_2", (80, 87.2)), ("1_4", (106, 142.9)), ("1_5", (239, 246.4))]
)
def test_danger_comes_at_the_end_of_a_femto_bearings_life(bearing, window):
    events = replayed(f"femto-bearing{bearing}", 35)
    assert window[0] < first(raised(events, severity="danger")) <= window[1]
    assert first(select(events, "baseline", state="learned")) < window[0]


def test_five_starts_of_the_belt_rig_raise_nothing():
    events = replayed("belt-rig-five-starts", 10)
    assert not raised(events) + select(events, "advisory")
    assert len(select(events, "baseline", state="learned")) == 1
    assert len(select(events, "state", state="stopped")) == 5
