import pytest

from shaftwatch.config.errors import ConfigError
from shaftwatch.config.loader import load_config
from shaftwatch.config.source_checks import baud_warnings
from support.live import configure

SERIAL = {"kind": "serial", "port": "/dev/ttyUSB0"}
BINARY = {"format": "binary", "frame": {"sync": "AA 55"}}
IEPE = "{physical: M/ai0, sensitivity: 100}"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("kind: nidaq, inputs: [{physical: M/ai0}]", "needs `sensitivity`"),
        ("kind: nidaq, inputs: [{physical: M/ai0, type: voltage, sensitivity: 1}]", "g per volt"),
        ("kind: nidaq, inputs: [{physical: 'M/ai0:1', sensitivity: 1}]", "name one input"),
        (f"kind: nidaq, inputs: [{IEPE}]", "one input for each channel"),
        (f"kind: nidaq, inputs: [{IEPE}, {IEPE}]", "twice"),
        (f"kind: nidaq, server: pc, inputs: [{IEPE}]", "a host and a port"),
        ("kind: serial, port: 'tcp://127.0.0.1:1'", "socket://"),
        ("kind: serial, port: p, format: binary", "needs a frame"),
        ("kind: serial, port: p, frame: {sync: AA}", "describes format `binary`"),
        ("kind: serial, port: p, format: binary, frame: {sync: AAB}", "hexadecimal"),
        ("kind: serial, port: p, format: binary, frame: {sync: AA, values: 1}", "need 2"),
        ("kind: serial, port: p, columns: [1, 1]", "2 different columns"),
    ],
)
def test_mistakes_are_refused_with_the_cure(tmp_path, source, words):
    (tmp_path / "rig.yaml").write_text(f"machine: rig\nsource: {{{source}}}")
    with pytest.raises(ConfigError, match=words):
        load_config(tmp_path / "rig.yaml")


@pytest.mark.parametrize(
    ("written", "meant"), [("55", "55"), ("0xAA55", "AA55"), ("00 01", "0001")]
)
def test_sync_bytes_need_no_quotes(tmp_path, written, meant):
    source = f"{{kind: serial, port: p, format: binary, frame: {{sync: {written}}}}}"
    (tmp_path / "rig.yaml").write_text(f"machine: rig\nsource: {source}")
    assert load_config(tmp_path / "rig.yaml").source.frame.sync == meant


@pytest.mark.parametrize(
    ("settings", "enough"),
    [
        ({}, 921600),
        ({"rate": 1600}, 460800),
        ({"columns": [2, 4]}, 2000000),
        (BINARY, 460800),
        ({"format": "framed"}, 230400),
    ],
)
def test_a_slow_baud_rate_is_warned_of_with_one_that_is_enough(settings, enough):
    (warning,) = baud_warnings(configure(SERIAL | settings | {"baud": 115200}))
    assert f"source.baud to {enough}" in warning
    assert baud_warnings(configure(SERIAL | settings | {"baud": enough})) == []


def test_baud_means_nothing_elsewhere():
    assert baud_warnings(configure(SERIAL | {"port": "socket://127.0.0.1:1", "baud": 9600})) == []
    assert baud_warnings(configure({"kind": "simulator"})) == []
