"""The whole pipeline as one call."""

import doctest
import json

import numpy as np
import pytest
import soundfile

from shaftwatch.config.errors import ConfigError
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.offline import arrays
from shaftwatch.daemon.offline.arrays import replay
from support.steady import RATE, simulated

SAMPLES = simulated(32, faults=[{"kind": "looseness", "at": 22, "size": 3}]).T


def first(events, kind, state):
    return next(e for e in events if (e["kind"], e.get("state")) == (kind, state))


def test_the_docstrings_example_runs():
    failed, tried = doctest.testmod(arrays)
    assert tried
    assert not failed


@pytest.mark.parametrize(
    "text",
    [
        "",
        "machine: rig\nsample_rate: 2048\nlearning: {seconds: 10}\n"
        "channels: [{name: motor, role: reference, scale: 2}, {name: foot, scale: 3}]",
        "machine: rig\nlearning: {seconds: 10}",
    ],
    ids=["plain", "scaled and resampled", "no channels"],
)
def test_it_gives_the_events_that_the_command_prints(text, tmp_path, capsys):
    soundfile.write(recording := tmp_path / "run.wav", SAMPLES, RATE, "FLOAT")
    (config := tmp_path / "rig.yaml").write_text(text)
    flags = ["--config", str(config)] if text else []
    assert main(["replay", str(recording), "--json", "--trend", *flags]) == 0
    printed = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    events = replay(*soundfile.read(recording), config if text else None, trend=True)
    assert json.loads(json.dumps(events)) == printed
    assert 22 < first(events, "alarm", "raised")["t"] < 24
    assert sorted(path.name for path in tmp_path.iterdir()) == ["rig.yaml", "run.wav"]


def test_a_dictionary_is_a_config_and_learn_overrides_it():
    config = {"machine": "fan", "channels": ({"name": "foot"},), "learning": {"seconds": "1h"}}
    events = replay(np.rint(SAMPLES[:, 1] * 10_000).astype(np.int16), RATE, config, learn=10)
    alarm = first(events, "alarm", "raised")
    assert (alarm["machine"], alarm["channel"]) == ("fan", "foot")
    assert "trend" not in {event["kind"] for event in events}
    assert first(replay(SAMPLES[: 15 * RATE, 1], RATE, config), "baseline", "refused")


def test_samples_that_are_not_finite_are_a_fault_of_their_sensor():
    samples = SAMPLES[: 15 * RATE].copy()
    samples[9 * RATE :, 1] = np.nan
    alarm = first(replay(samples, RATE), "alarm", "raised")
    assert (alarm["severity"], alarm["channel"]) == ("fault", "ch2")


@pytest.mark.parametrize(
    ("arguments", "error", "complaint"),
    [
        ({"samples": SAMPLES.T}, ValueError, "transpose"),
        ({"config": 30}, ValueError, "learn=SECONDS"),
        ({"rate": 0}, ValueError, "rate must be"),
        ({"learn": 1}, ValueError, "5 seconds or more"),
        ({"config": {"channels": [{"name": "a"}]}}, ValueError, "lists 1 channels"),
        ({"config": {"shaft": {"rmp": 1}}}, ConfigError, "^config: shaft.rmp: .* mean `rpm`"),
        ({"config": "nowhere.yaml"}, ConfigError, "does not exist"),
    ],
)
def test_mistakes_are_named(arguments, error, complaint):
    with pytest.raises(error, match=complaint):
        replay(**{"samples": SAMPLES, "rate": RATE, **arguments})
