"""What holds for every source: by itself, through the feed, and in `record`."""

import itertools
import json
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile

from shaftwatch.acquisition.drivers import DRIVERS, find_driver
from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.acquisition.simulator.source import WiredRig
from support.environment import shaftwatch
from support.live import Feeding, assert_tones, configure, playing, tones, write_config
from support.ni_device import NiDevice


@contextmanager
def ni(_):
    with NiDevice(tones) as device:
        yield device.settings(), 1


def serial(board_format, rate):
    @contextmanager
    def board(_):
        with playing(board_format, rate) as board:
            yield board.settings, board.scale

    return board


@contextmanager
def file(folder):
    samples = np.hstack(list(itertools.islice(tones(5120), 600)))
    soundfile.write(folder / "run.wav", 4 * samples.T, 5120, subtype="FLOAT")
    yield {"kind": "file", "path": str(folder / "run.wav")}, 0.25


@contextmanager
def simulator(_):
    yield {"kind": "simulator"}, 1


DEVICES = {
    "nidaq": ni,
    "serial-text": serial("text", 4096),
    "serial-binary": serial("binary", 3200),
    "serial-framed": serial("framed", 4000),
    "file": file,
    "simulator": simulator,
}


@pytest.fixture(params=DEVICES)
def device(request, tmp_path):
    """The settings and scale that read a device, which is running."""
    with DEVICES[request.param](tmp_path) as settings_and_scale:
        yield settings_and_scale


def assert_signal(device, samples, start):
    if device[0]["kind"] == "simulator":
        expected = WiredRig(configure(*device)).read(start + 4096)[:, start:]
        assert np.allclose(samples, expected, atol=1e-6)
    else:
        assert_tones(samples)


def test_every_source_is_covered():
    assert {name.split("-")[0] for name in DEVICES} == set(DRIVERS)


def test_a_source_holds_the_device_only_while_it_is_open(device):
    config = configure(*device)
    sources = [find_driver(config)(config) for _ in range(2)]
    for source in sources:
        source.close()
        with source:
            count = 0
            while count < source.rate / 4:
                block = source.read()
                assert (len(block.samples), block.samples.dtype) == (2, np.float64)
                assert (block.lost, block.troubles) == (0, {})
                count += block.samples.shape[1]
        source.close()


def test_the_feed_gives_the_signal_scaled_and_at_the_configured_rate(device):
    with Feeding(configure(*device)) as live:
        chunk = live.ring.read(512, 4096, timeout=60)
        stats = live.feed.stats()
    assert_signal(device, chunk.samples, 512)
    assert (stats.gaps, stats.lost_samples, stats.reconnects, stats.waiting) == (0, 0, 0, None)
    assert live.changes == []


def test_a_recording_reads_back_with_no_flags(device, tmp_path):
    config, path = write_config(tmp_path, *device), tmp_path / "out.wav"
    result = shaftwatch("record", config, path, "--seconds", 1, "--json")
    assert result.returncode == 0, result.stderr
    summary = {"path": str(path), "rate": 4096, "samples": 4096, "missing": 0}
    assert json.loads(result.stdout) == summary
    recording = open_recording(path)
    assert (recording.rate, tuple(recording.names)) == (4096, ("motor", "pedestal"))
    assert_signal(device, np.hstack(list(recording.blocks())), 0)
