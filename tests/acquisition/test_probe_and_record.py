import json
import signal
import subprocess

import numpy as np
import pytest
import soundfile

from shaftwatch.acquisition.serial.board import Board
from shaftwatch.config.errors import SourceError
from shaftwatch.daemon.cli.probe import probe
from support.environment import SHAFTWATCH, shaftwatch, wait_for
from support.live import assert_tones, configure, playing, tones, write_config
from support.ni_device import NiDevice


def test_the_probe_gives_each_channels_level_and_the_shafts_speed(capsys):
    channels = [{"name": "key", "role": "tachometer"}, {"name": "pedestal"}]
    assert probe(configure({"kind": "simulator", "pace": 5}, channels=channels), False) == 0
    rate, _, _, key, pedestal = capsys.readouterr().out.splitlines()
    assert rate.startswith("Rate: 4096 Hz")
    assert float(key.split()[-2]) == pytest.approx(1900, rel=0.02)
    assert pedestal.endswith("ok")


def test_the_probe_gives_what_a_speed_and_a_load_channel_read(capsys):
    source = {"kind": "simulator", "pace": 20, "load": {"levels": [{"dwell": 60, "noise_db": 4}]}}
    channels = [{"name": "pedestal"}, *({"name": role, "role": role} for role in ("speed", "load"))]
    assert probe(configure(source, channels=channels), False) == 0
    *_, speed, load = capsys.readouterr().out.splitlines()
    assert float(speed.removesuffix(" rpm").split()[-1]) == pytest.approx(1900, rel=0.02)
    assert load.endswith("ok, 4")


def test_the_probe_finds_a_dead_sensor_and_a_wrong_rate(capsys):
    blocks = (block * [[1], [0]] + 1 for block in tones(3200))
    with playing(rate=3200, blocks=blocks) as board:
        assert probe(configure(board.settings | {"rate": None}, board.scale), True) == 1
    report = json.loads(capsys.readouterr().out)
    motor, pedestal = report["channels"]
    assert (motor["rms"], motor["offset"]) == pytest.approx((0.707, 1), rel=0.03)
    assert motor["problem"] is None
    assert "flat" in pedestal["problem"]
    assert report["real_rate"] == pytest.approx(3200, rel=0.02)
    assert "`rate: " in report["problems"][0]


def test_the_probe_explains_a_missing_board(tmp_path):
    with pytest.raises(SourceError, match="no such port"):
        probe(configure({"kind": "serial", "port": str(tmp_path / "port")}), False)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_record_skips_settling_keeps_gaps_and_ends_on_a_signal(tmp_path, number):
    path = tmp_path / "out.wav"
    with NiDevice(tones) as device:
        config = write_config(tmp_path, device.settings(settle=0.2))
        command = [SHAFTWATCH, "record", config, path, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            try:
                wait_for(lambda: path.exists() and device.position > 5000)
                device.mishaps.append(-200279)
                wait_for(lambda: device.position < 5000)
                wait_for(lambda: device.position > 6500)
            finally:
                process.send_signal(number)
            summary = json.load(process.stdout)
    samples = soundfile.read(path)[0].T
    assert (process.returncode, summary["samples"]) == (0, samples.shape[1])
    assert summary["missing"] == np.isnan(samples[0]).sum() > 0.2 * 4096
    assert not np.isnan(samples[:, :2048]).any()
    assert_tones(samples[:, -4096:])


def test_record_names_the_file_after_the_machine(tmp_path):
    config = write_config(tmp_path, {"kind": "simulator", "pace": 8})
    result = shaftwatch("record", config, "--seconds", 1, "--json", cwd=tmp_path)
    (path,) = tmp_path.glob("rig-*.wav")
    assert (json.loads(result.stdout)["path"], soundfile.info(path).duration) == (path.name, 1)


@pytest.mark.parametrize(
    ("name", "words"),
    [("old.wav", "exists already"), ("out.csv", "end the name"), ("no/out.wav", "folder exists")],
)
def test_record_refuses_a_bad_file_name_and_overwrites_nothing(tmp_path, name, words):
    (tmp_path / "old.wav").write_text("precious")
    result = shaftwatch("record", write_config(tmp_path, {"kind": "simulator"}), tmp_path / name)
    assert result.returncode == 2
    assert words in result.stderr
    assert (tmp_path / "old.wav").read_text() == "precious"


def test_the_probe_says_that_a_boards_clock_is_no_vibration(capsys):
    def stamped():
        for number, block in enumerate(tones(4096)):
            yield np.vstack([(np.arange(512) + 512 * number) % 2**15 * board_scale, block[0]])

    board_scale = Board("text", 4096).scale
    with playing(blocks=stamped()) as board:
        assert probe(configure(board.settings), True) == 1
    problem = json.loads(capsys.readouterr().out)["channels"][0]["problem"]
    assert "column 1 only rises" in problem
    assert "source.columns" in problem
