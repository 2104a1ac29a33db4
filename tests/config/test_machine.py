"""Describing a machine: bearings, further shafts, bands, and limits for each channel."""

import pytest

from shaftwatch.config.errors import ConfigError
from shaftwatch.config.loader import load_config

CHANNELS = "channels: [{name: a, scale: 1}, {name: b, scale: 1, limits: %s}]"
MACHINE = """\
shaft: {rpm: 1480}
forcing: [{name: vanes, order: 6}, {name: hum, hz: 100}]
bands: [{name: pass, orders: [5.8, 6.2], quantity: velocity}]
detectors:
  levels:
    limits:
      machine_class: II
      velocity: {warning: 3}
      rms: {warning: 1, danger: 2}
      indicators: [{name: vanes, warning: 0.2, danger: 0.5 g}]
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "pump.yaml").write_text(f"machine: pump\n{text}\n")
        return load_config(tmp_path / "pump.yaml")

    return load


def limited(limits):
    return MACHINE + CHANNELS % limits


def in_force(config, row):
    channel = config.channels[row]
    bounds = config.limits_of(channel).bounds | config.indicator_limits(channel)
    return {name: (one.warning, one.danger) for name, one in bounds.items()}


@pytest.mark.parametrize(
    ("limits", "changed"),
    [
        ("{velocity: {warning: 0.15 in/s}}", {"velocity": (pytest.approx(3.81), 7.1)}),
        ("{velocity: {danger: 9mm/s}, rms: {danger: 3}}", {"velocity": (3, 9), "rms": (1, 3)}),
        ("{machine_class: IV}", {"velocity": (7.1, 18)}),
        ("{indicators: [{name: 'forcing:vanes', warning: 0.3}]}", {"forcing:vanes": (0.3, 0.5)}),
        ("{indicators: [{name: pass, danger: 0.5 in/s}]}", {"band:pass": (None, 12.7)}),
    ],
)
def test_a_channel_s_limits_take_the_place_of_the_machine_s_one_by_one(load, limits, changed):
    config = load(limited(limits))
    general = {"velocity": (3, 7.1), "rms": (1, 2), "forcing:vanes": (0.2, 0.5)}
    assert (in_force(config, 0), in_force(config, 1)) == (general, general | changed)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("bearings: [{name: a}]", "balls: is required; add `balls: ...`, or give `bpfo`"),
        ("bearings: [{name: a, bpfo: 3.5}]", "bpfi: is required with `bpfo`"),
        ("bearings: [{name: a, bpfo: 5.4, bpfi: 3.6}]", "swap them"),
        ("bearings: [{name: a, bpfo: 89, bpfi: 135, ftf: 9.9}]", "and not Hz"),
        ("bearings: [{name: a, bpfo: 3.6, bpfi: 5.4, balls: 9}]", "in place of the geometry"),
        ("bearings: [{name: a, bpfo: 3.6, bpfi: 5.4, shaft: fan}]", "'fan' is not an entry"),
        ("bearings: [{name: a, bpfo: 3.6, bpfi: 5.4, shaft: 0}]", "shaft: must be"),
        (
            "channels: [{name: x}]\nbearings: [{name: a, bpfo: 3.6, bpfi: 5.4, channels: [y]}]",
            "'y' is no accelerometer; choose from x",
        ),
        ("forcing: [{name: a, order: 3, shaft: a}]", "'a' is not an entry above"),
        ("forcing: [{name: a}]", "or `hz` for a fixed frequency"),
        ("forcing: [{name: a, hz: 50, order: 2}]", "is a fixed frequency"),
        ("bands: [{name: a, hz: [900, 500]}]", "the lower first"),
        ("bands: [{name: a, hz: [900, 5000]}]", "over half the `sample_rate`"),
        ("bands: [{name: x1, hz: [5, 50]}]", "another indicator's"),
        ("channels: [{name: a, limits: {rms: {danger: 1}}}]", "give a `scale` to a"),
        ("channels: [{name: a}, {name: b, role: load, limits: {rms: {danger: 1}}}]", "the load"),
        (limited("{velocity: {warning: 1 ft/s}}"), "write it like 2.8, 2.8 mm/s or 0.15 in/s"),
        (limited("{velocity: {warning: 9}}"), "give this channel both numbers"),
        (limited("{indicators: [{name: vane, danger: 1}]}"), "'vane' is no indicator"),
        (limited("{indicators: [{name: x1}]}"), "sets no limit"),
        (limited("{indicators: [{name: x1, danger: 3 mm/s}]}"), "`quantity: velocity`"),
        (limited("{indicators: [{name: pass, danger: 3 g}]}"), "is a velocity"),
        (CHANNELS % "{indicators: [{name: x1, danger: 1}]}", "needs the shaft's speed"),
    ],
)
def test_a_mistake_is_named(load, text, complaint):
    with pytest.raises(ConfigError) as refusal:
        load(text)
    assert complaint in str(refusal.value)
