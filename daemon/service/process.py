"""The daemon as a process: signals, and an exit that nothing can hold up.

Python runs signal handlers on the main thread only, and not while that is inside a compiler or a
driver. So the main thread does nothing but wait, and the work has another.
"""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from shaftwatch.config.errors import ShaftwatchError

log = logging.getLogger(__name__)

POLL_INTERVAL = 0.2
"""Seconds between two looks at the signals."""
GRACE = 1.3
"""Seconds allowed for a clean stop, after which the process ends anyway."""
GROUP_READ = 0o050
EXIT_CODES = {signal.SIGTERM: 0, signal.SIGINT: 130}


@dataclass
class SignalFlags:
    """What the signals have asked for, as plain flags, since a handler must take no lock."""

    stop: signal.Signals | None = None
    reload: bool = False
    running: bool = False
    """Set by the work once it has something to close. Until then a stop does not wait for it."""


def supervise(work: Callable[[SignalFlags], int]) -> int:
    """Do the work until it ends or is told to, and give the exit code. Follow with `leave`."""
    signals, codes = SignalFlags(), []

    def stop(number: int, _: object) -> None:
        signals.stop = signals.stop or signal.Signals(number)

    def attempt() -> None:
        try:
            codes.append(work(signals))
        except BrokenPipeError:  # The reader, such as `head`, has had enough.
            codes.append(0)
        except ShaftwatchError as error:
            log.error("shaftwatch: %s", error)
            codes.append(2)
        except Exception:
            log.exception("shaftwatch has failed")

    for number in EXIT_CODES:
        signal.signal(number, stop)
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, lambda *_: setattr(signals, "reload", True))
    os.umask(os.umask(0o077) & ~GROUP_READ)  # Operators read the state through the group.
    thread = threading.Thread(target=attempt, name="service", daemon=True)
    thread.start()
    while thread.is_alive() and not signals.stop:
        thread.join(POLL_INTERVAL)
    if signals.stop:
        thread.join(GRACE if signals.running else 0)
        return EXIT_CODES[signals.stop]
    return codes[0] if codes else 1


def leave(code: int) -> NoReturn:
    """End the process now. Python's own exit is slow, and unsafe while a thread compiles."""
    logging.shutdown()
    os._exit(code)
