import json

import numpy as np
import pytest
import soundfile

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.offline.playback import playback

RATE = 100


@pytest.mark.parametrize(("seconds", "learning"), [(8, 5), (100, 25), (3000, 600)])
def test_text_and_wav_give_the_same_share_to_learning(tmp_path, seconds, learning):
    samples = np.random.default_rng(0).normal(0, 0.1, seconds * RATE)
    np.savetxt(tmp_path / "r.csv", samples, "%.3f")
    soundfile.write(tmp_path / "r.wav", samples, RATE)
    for name in "r.csv", "r.wav":
        signal = playback(open_recording(tmp_path / name, RATE), None, None)
        assert signal.config.learning.seconds == learning


def test_a_recording_shorter_than_a_tick_ends_as_unknown(tmp_path, capsys):
    soundfile.write(tmp_path / "r.wav", np.zeros(10), 4096)
    assert main(["replay", str(tmp_path / "r.wav"), "--json"]) == 0
    end = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert (end["kind"], end["condition"]) == ("end", "unknown")


def test_an_alarm_during_learning_names_a_cure_that_a_replay_has(tmp_path, capsys):
    path = str(tmp_path / "r.wav")
    main(["simulate", path, "--seconds", "25", "--fault", "level,at=20,size=12"])
    assert main(["replay", path, "--learn", "100"]) == 0
    assert "within the 100 s of learning. Give a shorter --learn" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["replay", "analyze"])
@pytest.mark.parametrize("rate", ["5e9", "0.01"])
def test_a_rate_beyond_the_limits_is_refused(tmp_path, capsys, command, rate):
    np.save(tmp_path / "r.npy", np.random.default_rng(0).normal(size=1000))
    (tmp_path / "rig.yaml").write_text("machine: rig1\nchannels: [{name: a}]\n")
    arguments = [tmp_path / "r.npy", "--rate", rate, "--config", tmp_path / "rig.yaml"]
    assert main([command, *map(str, arguments)]) == 2
    assert "beyond the limits of 10 Hz to 10 MHz" in capsys.readouterr().err


def test_a_hole_in_the_times_is_no_fault_of_the_sensor(tmp_path, capsys):
    times = np.delete(np.arange(12_000), range(8000, 10_000)) / 1000
    np.save(tmp_path / "r.npy", [times, np.random.default_rng(0).normal(size=len(times))])
    assert main(["replay", str(tmp_path / "r.npy"), "--json"]) == 0
    end = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert (end["t"], end["alarms"]) == (12, 0)


def test_a_config_that_lists_no_channels_still_has_the_recording_resampled(tmp_path, capsys):
    recording, config = tmp_path / "r.wav", tmp_path / "rig.yaml"
    soundfile.write(recording, np.random.default_rng(0).normal(0, 0.1, 250_000), 250_000)
    config.write_text("machine: rig1\n")
    assert main(["replay", str(recording), "--config", str(config), "--json"]) == 0
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["t"] == pytest.approx(1, abs=0.01)
