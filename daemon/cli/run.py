"""`shaftwatch run`: the daemon."""

import argparse
import errno
import gc
import logging
import socket
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.daemon.cli.options import add_config
from shaftwatch.daemon.cli.printing import format_event, plain
from shaftwatch.daemon.events import FLEETING, Event
from shaftwatch.daemon.service.logs import start_logging
from shaftwatch.daemon.service.notify import Notifier
from shaftwatch.daemon.service.process import POLL_INTERVAL, SignalFlags, leave, supervise

if TYPE_CHECKING:
    from shaftwatch.daemon.service.service import Service

log = logging.getLogger(__name__)

LEVELS = {"danger": logging.CRITICAL, "fault": logging.ERROR, "warning": logging.WARNING}
NEWS = ("raised", "opened", "updated")
TRY_AGAIN = 75
"""The exit code for a start that may succeed later. The unit restarts on it, and not on 2."""
PASSING = {
    *(errno.EADDRINUSE, errno.EADDRNOTAVAIL, errno.ENODEV, errno.EWOULDBLOCK),
    *(socket.EAI_AGAIN, socket.EAI_FAIL, socket.EAI_NODATA, socket.EAI_NONAME),
}
"""Errors that may pass: a port or state folder in use, or a network that is not up yet."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    start_logging()
    leave(supervise(partial(_serve, args.config)))


def _serve(path: Path, signals: SignalFlags) -> int:
    from shaftwatch.config.loader import load_config

    config, notifier = load_config(path), Notifier()

    from shaftwatch.daemon.service.service import Service

    try:
        with Service(config, _log_event, path) as service:
            signals.running = True
            gc.freeze()  # A garbage collection over the libraries' objects would delay an alarm.
            _greet(service)
            notifier.ready()
            _attend(service, signals, notifier)
            notifier.stopping()
    except ShaftwatchError as error:
        if not (notifier.listening and getattr(error.__context__, "errno", None) in PASSING):
            raise
        log.error("shaftwatch: %s", error)
        return TRY_AGAIN
    return 0


def _greet(service: "Service") -> None:
    config, endpoints = service.config, service.bus.endpoints
    page = f", the page at {service.url}" if service.url else ""
    places = f"events at {endpoints.events}, control at {endpoints.control}{page}"
    log.info("%s", plain(f"Watching {config.machine}: {places}, state in {config.state_dir}"))


def _attend(service: "Service", signals: SignalFlags, notifier: Notifier) -> None:
    reloading = None
    while not signals.stop:
        if service.failure:
            raise service.failure
        if reloading and reloading.done():
            reloading = None
            notifier.ready()
        if signals.reload and not reloading:
            signals.reload = False
            notifier.reloading()
            reloading = service.reload()
        if service.bus.alive():
            notifier.feed_watchdog(service.turned_at)
        notifier.status("{condition}: {message}".format_map(service.monitor.summary))
        time.sleep(POLL_INTERVAL)


def _log_event(event: Event) -> None:
    if event["kind"] not in FLEETING:
        raised = event["kind"] in ("alarm", "incident") and event["state"] in NEWS
        level = LEVELS[event["severity"]] if raised else logging.INFO
        log.log(level, "%s", format_event({**event, "time": None}))  # The log has its own times.
