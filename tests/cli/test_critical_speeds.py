"""`analyze` on a rotor whose critical speeds, damping and unbalance are known."""

import json

import numpy as np
import pytest

from shaftwatch.daemon.cli.main import main
from support.modes import RATE, run_of

UP_AND_DOWN = [(0, 0), (1, 0), (11, 4000), (12, 4000), (22, 0), (23, 0)]


@pytest.fixture
def analyze(tmp_path, capsys):
    def run(samples, pulses=1, as_json=True):
        key = {"name": "key", "role": "tachometer", "pulses_per_turn": pulses}
        config = {"machine": "rig", "channels": [{"name": "pedestal", "scale": 1}, key]}
        (tmp_path / "rig.yaml").write_text(json.dumps(config))
        np.save(tmp_path / "run.npy", samples)
        line = ["analyze", tmp_path / "run.npy", "--rate", RATE, "--config", tmp_path / "rig.yaml"]
        assert main([*map(str, line), *["--json"] * as_json]) == 0
        printed = capsys.readouterr().out
        return json.loads(printed) if as_json else printed

    return run


def check(found, modes):
    assert [one["rpm"] for one in found] == pytest.approx([m[0] for m in modes], rel=0.02)
    factors = [one["amplification_factor"] for one in found]
    assert factors == pytest.approx([mode[1] for mode in modes], rel=0.1)


@pytest.mark.parametrize(
    "modes",
    [
        [(1800, 3, 10)],
        [(2300, 10, 5j)],
        [(1200, 40, 10)],  # It is passed so quickly that it rings on.
        [(1500, 8, 10), (2900, 15, -4j)],
        [(1800, 12, 10), (2100, 12, 7j)],
        [(7000, 12, 10)],
        [],
    ],
    ids=str,
)
def test_each_critical_speed_of_a_run_up_and_a_coast_down(analyze, modes):
    found = analyze(run_of(UP_AND_DOWN, modes, noise=0.02))
    assert [run["direction"] for run in found["runs"]] == ["run-up", "coast-down"]
    for run in found["runs"]:
        check(run["critical_speeds"], [mode for mode in modes if mode[0] < 4000])
    assert (found["speed_rpm"], found["suspects"], found["x1"]) == (None, [], [])


def test_the_simulated_rig_s_critical_speed(tmp_path, capsys):
    path = str(tmp_path / "up.wav")
    main(["simulate", path, "--seconds", "40", "--profile", "0:500,40:3200", "--tachometer"])
    assert main(["analyze", path, "--json"]) == 0
    (run,) = json.loads(capsys.readouterr().out.splitlines()[-1])["runs"]
    check(run["critical_speeds"], [(2000, 5)] * 2)


def test_several_pulses_and_a_gap_leave_the_critical_speed_but_no_phase(analyze):
    samples = run_of(UP_AND_DOWN[:3], [(1800, 10, 10)], noise=0.02, pulses=4)
    samples[9 * RATE : 9 * RATE + 300] = np.nan
    (run,) = analyze(samples, pulses=4)["runs"]
    check(run["critical_speeds"], [(1800, 10)])
    assert run["critical_speeds"][0]["phase"] is None


def test_steady_running_after_a_run_up_gives_the_1x_vector_too(analyze):
    samples = run_of([(0, 0), (8, 2950), (14, 2950)], [(1500, 8, 20j)], noise=0.02)
    found, ratio = analyze(samples), 2950 / 1500
    motion = 20j * ratio**2 / (1 - ratio**2 + 1j * ratio / 8)
    (x1,) = found["x1"]
    assert x1["displacement"] == pytest.approx(2 * abs(motion), rel=0.02)
    assert x1["velocity"] == pytest.approx(abs(motion) * 2950 * np.pi / 30e3 / 2**0.5, rel=0.02)
    assert x1["phase"] == pytest.approx(-np.angle(-motion, deg=True) % 360, abs=3)
    printed = analyze(samples, as_json=False)
    (critical,) = found["runs"][0]["critical_speeds"]
    assert f"pedestal  {critical['rpm']} rpm" in printed
    assert f"{x1['velocity']:.3g} mm/s RMS" in printed
