"""`shaftwatch demo`: the real daemon on the simulated rig, as a subscriber sees it."""

import argparse
import logging
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from shaftwatch.daemon.cli import options
from shaftwatch.daemon.cli.printing import Outline
from shaftwatch.daemon.events import FLEETING, Event
from shaftwatch.daemon.service.logs import start_logging
from shaftwatch.daemon.service.process import POLL_INTERVAL, SignalFlags, leave, supervise

log = logging.getLogger(__name__)

OVERTIME = 20.0
"""Extra seconds that a busy computer is given to reach the scenario's last alarm."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=options.duration,
        default=40,
        metavar="N",
        help="its length, once the detectors are compiled (default: 40)",
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    start_logging(logging.WARNING)
    with tempfile.TemporaryDirectory(prefix="shaftwatch-", ignore_cleanup_errors=True) as folder:
        code = supervise(partial(_show, Path(folder), args.seconds, args.json))
    leave(code)


def _show(folder: Path, seconds: float, as_json: bool, signals: SignalFlags) -> int:
    say = partial(print, file=sys.stderr if as_json else sys.stdout, flush=True)
    say("Getting ready. The first run compiles the detectors, which can take a minute.")

    from shaftwatch.daemon.bus.client import Client
    from shaftwatch.daemon.cli.scenario import DemoScenario, rehearse
    from shaftwatch.daemon.service.service import Service

    rehearse()
    scenario = DemoScenario(seconds)
    captions, severities = scenario.captions(), set[str]()
    show = options.print_json if as_json else Outline().print
    with (
        Service(scenario.config(folder)) as service,
        Client(service.bus.endpoints.events, since=0) as client,
    ):
        signals.running = True
        end = time.monotonic() + scenario.seconds / scenario.pace
        say(f"The daemon publishes at {service.bus.endpoints.events}; this is a subscriber.")
        if service.url:
            say(f"Its live page is at {service.url}")
        while not signals.stop:
            if time.monotonic() > end + (0 if "danger" in severities else OVERTIME):
                break
            if service.failure:
                raise service.failure
            event = client.get(POLL_INTERVAL)
            if not isinstance(event, dict):
                continue
            while captions and captions[0][0] <= event["t"]:
                say(f"\n-- {captions.pop(0)[1]}")
            if event["kind"] not in FLEETING and (as_json or not _is_progress(event)):
                show(event)
            if event["kind"] == "alarm":
                severities.add(event["severity"])
    if not (severities - {"fault"} or signals.stop):
        log.error("shaftwatch: the simulated fault raised no alarm")
        return 1
    say("\nFor a rig of your own, begin with `shaftwatch init --help`.")
    return 0


def _is_progress(event: Event) -> bool:
    """Whether it only says how far learning has come."""
    return (event["kind"], event.get("state")) == ("baseline", "learning")
