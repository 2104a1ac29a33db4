"""A simulated board on a pseudo-terminal, for trying the serial source with no hardware.

with Board("text", rate=4096) as board:
    print(board.config_lines())
    board.play(blocks)
"""

import json
import os
import select
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, Self

import numpy as np

from shaftwatch.acquisition.serial import framed
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.errors import SourceError

FORMATS = ("text", "binary", "framed")
SYNC = b"\xaa\x55"
"""Begins each frame of the `binary` format."""
PACKET = 64
"""The samples that are sent together."""
BUFFER = 2**18
"""The bytes that the board keeps for a slow reader. Like a real one, it then drops samples."""


class Board:
    """Sends each sample as a 16-bit count of `scale`: by default thousandths, up to ±32 g."""

    port: str
    """The path to open, once the board has been entered."""

    def __init__(self, format: str, rate: float, scale: float = 0.001) -> None:
        self.format = format
        self.rate = rate
        self.scale = scale
        """The `scale` of every channel in a config that reads this board."""
        self._counter = 0
        self._unsent = b""

    def __enter__(self) -> Self:
        if not hasattr(os, "openpty"):
            raise SourceError("a simulated board needs a pseudo-terminal, which Windows lacks")
        import tty

        self._master, slave = os.openpty()
        tty.setraw(slave)
        self.port = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        return self

    def __exit__(self, *exception: object) -> None:
        """Close the port. The reader sees that as an unplugged cable."""
        os.close(self._master)

    @property
    def settings(self) -> dict[str, Any]:
        """The `source` section of a config that reads this board."""
        settings = {"kind": "serial", "port": self.port, "format": self.format, "rate": self.rate}
        return settings | ({"frame": {"sync": SYNC.hex(" ")}} if self.format == "binary" else {})

    def config_lines(self) -> str:
        """What to put in the config, as YAML."""
        return f"source: {json.dumps(self.settings)}\n# and on each channel: scale: {self.scale:g}"

    def play(self, blocks: Iterable[Samples], stop: threading.Event | None = None) -> None:
        """Send blocks shaped (channels, samples) in real time, until they end or `stop` is set."""
        stop = stop or threading.Event()
        due = time.monotonic()
        for packet in _packets(blocks):
            due += packet.shape[1] / self.rate
            if stop.wait(max(due - time.monotonic(), 0)):
                return
            self.send(self.encode(packet))

    def encode(self, packet: Samples) -> bytes:
        """The bytes for the next samples, of which there are at most `PACKET`."""
        counts = np.clip(np.rint(np.nan_to_num(packet.T / self.scale)), -32768, 32767).astype("<i2")
        counter, self._counter = self._counter, self._counter + len(counts)
        if self.format == "framed":
            return framed.encode(counter, counts)
        if self.format == "binary":
            return b"".join(SYNC + sample.tobytes() for sample in counts)
        line = b",".join([b"%d"] * len(packet)) + b"\r\n"
        return line * len(counts) % tuple(counts.ravel().tolist())

    def send(self, data: bytes) -> None:
        """Put bytes on the wire. While nobody has the port open, they go nowhere."""
        poller = select.poll()
        poller.register(self._master, select.POLLHUP)
        if poller.poll(0):
            self._unsent = b""
            return
        if len(self._unsent) < BUFFER:
            self._unsent += data
        with suppress(OSError):  # The port is full, or its reader has just gone.
            while self._unsent:
                self._unsent = self._unsent[os.write(self._master, self._unsent) :]


def _packets(blocks: Iterable[Samples]) -> Iterator[Samples]:
    for block in blocks:
        for at in range(0, block.shape[1], PACKET):
            yield block[:, at : at + PACKET]
