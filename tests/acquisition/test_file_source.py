import time
from contextlib import suppress

import numpy as np
import pytest

from shaftwatch.acquisition.file import FileSource
from shaftwatch.acquisition.recordings import RecordingWriter
from shaftwatch.config.errors import SourceError
from shaftwatch.config.schema import Config

SIGNALS = np.random.default_rng(3).integers(-999, 999, (3, 1000)).astype(float)


def config(path, channels=2, **settings):
    return Config(
        machine="rig1",
        source={"kind": "file", "path": path, "pace": 1000} | settings,
        channels=[{"name": f"c{n}", "scale": 0.5} for n in range(channels)],
    )


def play(config, most=np.inf):
    blocks = []
    with FileSource(config) as source, suppress(EOFError):
        while sum(block.shape[1] for block in blocks) < most:
            blocks.append(source.read().samples)
    assert source.scaled
    return np.hstack(blocks)


@pytest.fixture
def path(tmp_path):
    np.save(tmp_path / "a.npy", SIGNALS)
    return tmp_path / "a.npy"


def test_each_channel_gets_its_signal_scaled(path):
    np.testing.assert_array_equal(play(config(path, rate=1000)), SIGNALS[:2] / 2)
    chosen = play(config(path, rate=1000, columns=[3, "ch1"]))
    np.testing.assert_array_equal(chosen, SIGNALS[[2, 0]] / 2)


def test_a_recording_of_our_own_is_not_scaled_twice(tmp_path):
    rig = config(tmp_path / "a.wav")
    with RecordingWriter(rig.source.path, 1000, rig.channels) as writer:
        writer.write(SIGNALS[:2])
    np.testing.assert_array_equal(play(rig), SIGNALS[:2])


def test_no_sample_comes_before_its_time(path):
    start = time.monotonic()
    play(config(path, rate=1000, pace=4))
    assert time.monotonic() - start >= 0.25


def test_a_slow_pace_gives_empty_reads_instead_of_long_ones(path):
    with FileSource(config(path, rate=100, pace=1e-5)) as source:
        assert source.read().samples.shape == (2, 0)


def test_a_loop_starts_again(path):
    played = play(config(path, rate=1000, loop=True), most=3000)
    np.testing.assert_array_equal(played, np.tile(SIGNALS[:2] / 2, 3))


def test_errors_are_in_the_terms_of_the_config(path):
    with pytest.raises(SourceError, match=r"give it with source\.rate"):
        play(config(path))
    with pytest.raises(SourceError, match=r"gives 3 signal.* the config has 4 channels"):
        play(config(path, channels=4, rate=1000))


def test_a_hole_in_the_times_is_lost_samples(path):
    np.save(path, np.vstack([np.delete(np.arange(1040), range(500, 540)) / 1000, SIGNALS]))
    blocks = []
    with FileSource(config(path)) as source, suppress(EOFError):
        while True:
            blocks.append(source.read())
    assert sum(block.lost for block in blocks) == 40
    np.testing.assert_array_equal(np.hstack([block.samples for block in blocks]), SIGNALS[:2] / 2)


def test_a_rate_beyond_the_limit_is_refused(path):
    with pytest.raises(SourceError, match=r"5e\+09 Hz is beyond the limits"):
        play(config(path, rate=5e9))
