import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from shaftwatch.acquisition.recordings import RecordingWriter
from support.environment import SHAFTWATCH, shaftwatch
from support.pipeline import RATE, config, first, raised, select, simulated

SAMPLES = simulated(40, faults=[("level", 30, 2.5)])[:2]


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "run.wav", SAMPLES.T * 1000, RATE, "FLOAT")
    return tmp_path / "run.wav"


def events_of(*arguments):
    result = shaftwatch("replay", *arguments, "--json")
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_it_needs_no_flags_and_touches_nothing(wav):
    events = events_of(wav)
    assert first(select(events, "baseline", state="learned")) == 12
    assert 30 < first(raised(events)) <= 31
    assert (events[-1]["kind"], events[-1]["t"]) == ("end", 40)
    assert list(wav.parent.iterdir()) == [wav]


def test_a_config_names_scales_and_resamples(wav):
    path = wav.with_name("rig.yaml")
    path.write_text(
        "machine: rig1\nsample_rate: 3200\nlearning: {seconds: 15}\n"
        "channels: [{name: motor, scale: 0.001}, {name: pedestal, scale: 0.001}]\n"
    )
    events = events_of(wav, "--config", path, "--trend")
    assert raised(events, machine="rig1", id="levels/pedestal/danger")
    rms = select(events, "trend")[5]["channels"]["pedestal"]["rms"]
    assert rms == pytest.approx(SAMPLES[1, : 20 * RATE].std(), rel=0.2)


def test_an_outage_in_a_file_of_our_own_is_a_gap_and_no_fault(tmp_path):
    samples = SAMPLES.copy()
    samples[:, 20 * RATE + 7 : 25 * RATE] = np.nan
    with RecordingWriter(tmp_path / "own.wav", RATE, config().channels) as writer:
        writer.write(samples)
    assert 30 < first(raised(events_of(tmp_path / "own.wav"))) <= 31


def test_the_readable_form_has_no_made_up_dates(wav):
    lines = shaftwatch("replay", wav).stdout
    assert "DANGER" in lines
    assert "1970" not in lines


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["--learn", "1"], "at least 5"), (["--columns", "9"], "9"), (["missing.wav"], "missing.wav")],
)
def test_a_mistake_is_exit_2_with_its_cause(wav, arguments, cause):
    result = shaftwatch("replay", wav, *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_behind_the_output_is_no_traceback(wav):
    with Path("/dev/full").open("w") as full:
        result = subprocess.run([SHAFTWATCH, "info", wav], stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 2
    assert result.stderr == b"shaftwatch: [Errno 28] No space left on device\n"


def test_the_events_do_not_depend_on_how_python_hashes_names(wav, monkeypatch):
    """Both channels' warnings come of one frame. These two seeds order their names differently."""
    samples = simulated(50, faults=[("misalignment", 30, 1.0)])[:2]
    soundfile.write(wav, samples.T, RATE, "FLOAT")
    runs = []
    for seed in ("1", "3"):
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        runs.append(events_of(wav))
    first_two = [(alarm["t"], alarm["channel"]) for alarm in raised(runs[0])[:2]]
    assert first_two == [(first_two[0][0], name) for name in ("ch1", "ch2")]
    assert runs[0] == runs[1]
