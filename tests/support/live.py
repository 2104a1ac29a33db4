"""Live sources for tests: a known signal, a playing board, and a feed that notes its troubles."""

import itertools
import json
import threading
from contextlib import contextmanager

import numpy as np

from shaftwatch.acquisition.feed import Feed
from shaftwatch.acquisition.ring import Ring
from shaftwatch.acquisition.serial.board import Board
from shaftwatch.config.schema import Config
from support.environment import wait_for

HERTZ, AMPLITUDES = (100, 310), (1.0, 0.5)


def tones(rate):
    """Endless blocks: a different tone on each of two channels, with a little noise."""
    noise = np.random.default_rng(0)
    for start in itertools.count(0, 512):
        phases = 2 * np.pi * np.outer(HERTZ, np.arange(start, start + 512) / rate)
        yield np.c_[list(AMPLITUDES)] * np.sin(phases) + noise.normal(0, 0.01, phases.shape)


def assert_tones(samples, rate=4096):
    """One second of `tones` is whole, on the right channels, at the right rate and level."""
    assert samples.shape == (2, rate)
    spectrum = 2 * np.abs(np.fft.rfft(samples)) / rate
    assert tuple(spectrum.argmax(axis=1)) == HERTZ
    assert np.allclose(spectrum.max(axis=1), AMPLITUDES, rtol=0.01)
    assert np.allclose(samples.std(axis=1) * 2**0.5, AMPLITUDES, rtol=0.01)


def document(source, scale=1, **more):
    channels = [{"name": name, "scale": scale} for name in ("motor", "pedestal")]
    channels[0]["role"] = "reference"
    return {"machine": "rig", "source": source, "channels": channels} | more


def configure(source, scale=1, **more):
    return Config.model_validate(document(source, scale, **more))


def write_config(folder, source, scale=1, **more):
    path = folder / "rig.yaml"
    path.write_text(json.dumps(document(source, scale, state_dir="state", **more)))
    return path


@contextmanager
def playing(board_format="text", rate=4096, blocks=None):
    with Board(board_format, rate) as board:
        stop = threading.Event()
        player = threading.Thread(target=board.play, args=(blocks or tones(rate), stop))
        player.start()
        try:
            yield board
        finally:
            stop.set()
            player.join()


class Feeding:
    """A running feed. `changes` lists every call of `on_trouble`."""

    def __init__(self, config):
        self.ring = Ring(len(config.channels), 60 * 4096)
        self.changes = []
        self.feed = Feed(config, self.ring, lambda *change: self.changes.append(change))

    def __enter__(self):
        self.feed.start()
        return self

    def __exit__(self, *exception):
        self.feed.stop()

    def fresh(self, count=4096):
        """The next `count` unbroken samples."""
        chunk = self.ring.read(self.ring.head, count, timeout=60)
        assert chunk, f"no samples came: {self.changes}"
        return chunk

    def trouble(self, key):
        return wait_for(lambda: dict(self.changes).get(key))

    def await_end_of(self, key):
        wait_for(lambda: dict(self.changes)[key] is None)

    @property
    def history(self):
        """Each change as its key, and whether the trouble began."""
        return [(key, message is not None) for key, message in self.changes]
