"""`shaftwatch ack`: say that an incident or an alarm has been seen, and by whom."""

import argparse
from functools import partial

from shaftwatch.daemon.cli import asking, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    asking.add_alarm(parser)
    asking.add_revision(parser)
    asking.add_signature(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    message = {"command": "ack", "alarm": args.alarm, **asking.signature(args)}
    now = asking.status(args)
    return asking.ask(args, message | asking.seen(args, now), partial(_describe, now))


def _describe(now: asking.Reply, reply: asking.Reply) -> list[str]:
    names = asking.subjects(reply, reply["acknowledged"])
    lines = [f"Acknowledged {name}.{asking.severity_of(name, now)}" for name in names]
    return lines or ["No alarm was waiting to be acknowledged."]
