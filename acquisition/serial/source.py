"""A board on a serial port or behind a `socket://` address, through pyserial."""

import errno
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace

import numpy as np
import serial

from shaftwatch.acquisition.serial.binary import BinaryDecoder
from shaftwatch.acquisition.serial.decoder import Decoder
from shaftwatch.acquisition.serial.framed import FramedDecoder
from shaftwatch.acquisition.serial.text import TextDecoder
from shaftwatch.acquisition.source import Block, Source
from shaftwatch.config.errors import SourceError
from shaftwatch.config.hardware import SerialSettings
from shaftwatch.config.schema import Config

PERIOD = 1 / 8
"""Bytes are gathered for a tick's length and decoded together. Line by line costs half a core."""
PORT_BUFFER = 4096
"""What a port holds before a USB board may be made to wait. It is emptied at about half full."""
MOST_NAPS = 32
LARGEST_READ = 2**18
REPEAT_START = 1.0
"""Seconds between repeats of `start`. Opening the port resets many boards, which then miss it."""

_ABSENT = "there is no such port; plug the board in, or find it under /dev/serial/by-id"
_IN_USE = "another program has it; close serial monitors and any shaftwatch that reads it"
CURES = {
    errno.ENOENT: _ABSENT,
    errno.ENODEV: _ABSENT,
    errno.ENXIO: _ABSENT,
    errno.EACCES: "permission is denied; add this user to the port's group, usually dialout",
    errno.EBUSY: _IN_USE,
    errno.EAGAIN: _IN_USE,
}


class SerialSource(Source):
    nominal = True

    def __init__(self, config: Config) -> None:
        assert isinstance(config.source, SerialSettings)
        self._settings = config.source
        self.rate = self._settings.rate or config.sample_rate
        self._nothing = Block(np.empty((len(config.channels), 0)))
        self._decoder = _decoder(self._settings, len(config.channels))
        self._vibration = {config.channels.index(c): c.name for c in config.vibration}
        self._port: serial.Serial | None = None
        self._blocks: deque[Block] = deque()
        self._naps = 1
        self._start_due = 0.0
        self._undecoded = b""
        self._undecoded_count = 0

    def open(self) -> None:
        name = self._settings.port
        try:
            self._port = serial.serial_for_url(
                name, self._settings.baud, timeout=0, write_timeout=0.25, exclusive=True
            )
        except Exception as error:  # pyserial lets through termios.error, which is no OSError.
            cure = CURES.get(getattr(error, "errno", None) or 0)
            cure = cure or f"{error}; check source.port and source.baud, and that the board is on"
            raise SourceError(f"Cannot open {name}: {cure}.") from error

    def read(self) -> Block:
        if not self._blocks:
            try:
                self._send_start()
                data = self._gather()
            except OSError as error:
                raise SourceError(self._describe_loss()) from error
            self._blocks.extend(self._decoder.feed(data))
            self._undecoded = (self._undecoded + data)[-1024:]
            self._undecoded_count += len(data)
            if not self._blocks:
                return self._nothing
            self._undecoded_count = 0
            self._start_due, self._undecoded = time.monotonic() + 2 * REPEAT_START, b""
        rising = self._decoder.rising
        troubles = {name: rising[row] for row, name in self._vibration.items() if row in rising}
        return replace(self._blocks.popleft(), troubles=troubles)

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(OSError):
                port.close()

    def explain_silence(self) -> str:
        port, sent = self._settings.port, str(self._undecoded[-40:])[1:]
        if self._undecoded_count > self.rate:  # Fewer bytes are a banner, and no stream.
            return f"{port} {self._decoder.explain(self._undecoded)}"
        found = f"has sent only a few bytes, ending {sent}" if self._undecoded else "is silent"
        return (
            f"{port} {found}; the board may still be starting, have hung, "
            "or be waiting for a command in source.start"
        )

    def _describe_loss(self) -> str:
        """The message for a lost port, without pyserial's text about system calls."""
        port = self._settings.port
        link = "the network may be down" if "://" in port else "its cable may be loose"
        return (
            f"Expected samples from {port}, but the connection was lost; the board may have been "
            f"unplugged or lost power, or {link}."
        )

    def _send_start(self) -> None:
        if self._port and self._settings.start and time.monotonic() >= self._start_due:
            self._start_due = time.monotonic() + REPEAT_START
            self._port.write(self._settings.start.encode())

    def _gather(self) -> bytes:
        # Sleeping, unlike a blocking read, does not wake for each USB packet.
        assert self._port
        data = b""
        for _ in range(self._naps):
            time.sleep(PERIOD / self._naps)
            while len(data) < LARGEST_READ:
                data += (more := self._port.read(4 * PORT_BUFFER))
                # A short read means that the port's buffer is empty.
                if len(more) < PORT_BUFFER / 2:
                    break
        self._naps = min(1 + 2 * len(data) // PORT_BUFFER, MOST_NAPS)
        return data


def _decoder(settings: SerialSettings, channels: int) -> Decoder:
    rows = settings.rows(channels)
    if settings.frame:
        return BinaryDecoder(rows, settings.frame)
    if settings.format == "framed":
        return FramedDecoder(rows)
    return TextDecoder(rows, settings.lines or ())
