"""The whole pipeline on a machine with gears, bands and limits of its own for each channel."""

import numpy as np
import pytest

from shaftwatch.config.loader import config_from
from support.gearbox import RATE, SHAFT_HZ, WHEEL, gearbox
from support.pipeline import raised, replay, select
from support.protocol import validator

MESH = {"name": "mesh", "order": 23, "mating_teeth": 67}


def machine(limits=None, **more):
    return config_from({
        "machine": "pump",
        "channels": [{"name": "motor", "scale": 1}, {"name": "pump", "scale": 1, "limits": limits}],
        "shaft": {"rpm": 1490},
        "forcing": [MESH, {"name": "hum", "hz": 110}],
        "learning": {"seconds": 10},
        **more,
    })  # fmt: skip


def tone(hz, seconds, start=0, end=np.inf):
    t = np.arange(seconds * RATE) / RATE
    return np.sin(2 * np.pi * hz * t) * (t >= start) * (t < end)


def limit_alarms(events):
    return [alarm for alarm in raised(events) if "limit of" in alarm["message"]]


def test_a_damaged_tooth_is_a_warning_that_names_its_gear():
    samples = gearbox(32)
    samples[:, 14 * RATE :] = gearbox(32, [(WHEEL, (0.3, 0.6), 0)])[:, 14 * RATE :]
    events = replay(samples, machine())
    (opened,) = select(events, "incident", state="opened")
    assert opened["t"] > 14
    assert [suspect["fault"] for suspect in opened["suspects"]] == ["gear"]
    assert "the wheel of 'mesh'" in opened["suspects"][0]["evidence"]
    assert "a damaged gear tooth" in raised(events, detector="martingale")[0]["message"]
    validator().validate(opened | {"machine": "pump", "time": "2026-01-01T00:00:00.000Z"})


def test_a_channel_s_limit_is_its_own_and_is_told_in_inches():
    config = machine({"velocity": {"warning": "0.05 in/s"}}, velocity_unit="in/s")
    events = replay(gearbox(12), config)
    (alarm,) = raised(events)
    assert alarm["id"] == "levels/pump/warning"
    assert alarm["limit"] == pytest.approx(1.27)
    assert (
        f"is {alarm['value'] / 25.4:.3g} in/s, over the warning limit of 0.05 in/s"
        in alarm["message"]
    )


def test_the_verdict_on_a_baseline_takes_the_channel_s_own_class():
    events = replay(gearbox(16), machine({"machine_class": "IV"}, velocity_unit="in/s"))
    (learned,) = select(events, "baseline", state="learned")
    assert (learned["channel"], learned["zone"]) == ("pump", "A")
    assert f"{learned['velocity'] / 25.4:.2g} in/s on pump" in learned["message"]


@pytest.mark.parametrize(
    ("name", "hz", "limit", "level"),
    [
        ("mesh", 69 * SHAFT_HZ, 0.17, 0.2),
        ("hum", 110, "0.1 g", 0.2),
        ("hiss", 1530, 0.1, 0.2 / 2**0.5),
        ("vane pass", 6 * SHAFT_HZ, "0.03 in/s", 0.2 * 9806.65 / (12 * np.pi * SHAFT_HZ) / 2**0.5),
    ],
)
def test_a_limit_on_an_indicator_is_an_absolute_alarm(name, hz, limit, level):
    bands = [
        {"name": "hiss", "hz": [1500, 1600]},
        {"name": "vane pass", "orders": [5.8, 6.2], "quantity": "velocity"},
    ]
    config = machine({"indicators": [{"name": name, "warning": limit}]}, bands=bands)
    events = replay(gearbox(21) + 0.2 * tone(hz, 21, start=13), config)
    (alarm,) = limit_alarms(events)
    assert (alarm["id"], alarm["value"]) == ("levels/pump/warning", pytest.approx(level, rel=0.1))
    assert 13 < alarm["t"] < 19
    assert f"'{name}' on pump" in alarm["message"]
    trended = select(events, "trend")[-1]["indicators"]["motor"][config.indicator_named(name)]
    assert trended["value"] == pytest.approx(level, rel=0.1)


def test_a_limit_in_hz_needs_no_speed_or_baseline_and_outlasts_a_knock():
    limits = {"indicators": [{"name": "hum", "warning": 0.05}]}
    config = machine(limits, shaft=None, learning={"seconds": 600}, alarms={"clear_delay": 2})
    hum = 0.1 * tone(110, 24, end=12)
    events = replay(gearbox(24) + hum, config)
    states = [(e["state"], e["t"] > 12) for e in select(events, "alarm", id="levels/pump/warning")]
    assert states == [("raised", False), ("cleared", True)]
    first = next(e["t"] for e in select(events, "trend") if e.get("indicators"))
    knock = 3 * tone(110, 12, first - 2, first - 1.8)
    assert not limit_alarms(replay(gearbox(12) + knock, config))
