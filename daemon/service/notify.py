"""systemd's notify protocol: datagrams to the socket that it names in the environment."""

import os
import socket
import sys
import time
from contextlib import suppress

FEEDS_PER_PERIOD = 4
"""Keep-alives in each watchdog period, so that a late one does not cause a restart."""


class Notifier:
    """Does nothing unless systemd, or something like it, is listening."""

    def __init__(self) -> None:
        name = os.environ.get("NOTIFY_SOCKET", "")
        self.listening = name.startswith(("/", "@"))
        self._address = "\0" + name[1:] if name.startswith("@") else name
        period, owner = os.environ.get("WATCHDOG_USEC", ""), os.environ.get("WATCHDOG_PID")
        watched = period.isdecimal() and owner in (None, str(os.getpid()))
        self._interval = int(period) / 1e6 / FEEDS_PER_PERIOD if watched else None
        self._fed_at = -float("inf")
        self._status = ""

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        """The line that `systemctl status` shows."""
        if text != self._status:
            self._status = text
            self._send("STATUS=" + " ".join(text.split()))

    def feed_watchdog(self, advanced_at: float) -> None:
        """Send a keep-alive if one is due, and the main loop has run since the last one."""
        now = time.monotonic()
        if self._interval and self._fed_at < min(advanced_at, now - self._interval):
            self._fed_at = now
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if sys.platform != "win32" and self.listening:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
                line.settimeout(0.1)
                line.sendto(message.encode(errors="replace"), self._address)
