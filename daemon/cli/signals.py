"""Ending a command cleanly on Ctrl-C or SIGTERM."""

import queue
import signal
import threading


def stop_on_signal() -> threading.Event:
    """An event that either signal sets.

    A handler may interrupt a wait that holds the event's lock, so another thread sets it.
    """
    stop = threading.Event()
    signals: queue.SimpleQueue[int] = queue.SimpleQueue()  # Its `put` is safe in a handler.

    def relay() -> None:
        signals.get()
        stop.set()

    threading.Thread(target=relay, name="signals", daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.put(number))
    return stop
