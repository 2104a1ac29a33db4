"""`shaftwatch shelve`: keep an incident or alarms out of the condition for a time."""

import argparse

from shaftwatch.daemon.cli import asking, options
from shaftwatch.daemon.cli.printing import local_time


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    asking.add_alarm(parser)
    length = parser.add_mutually_exclusive_group()
    length.add_argument(
        "--for",
        dest="seconds",
        type=options.duration,
        default="8h",
        metavar="TIME",
        help="how long, such as 30min or 2d (default: 8h)",
    )
    length.add_argument("--undo", action="store_true", help="take it off the shelf now")
    asking.add_revision(parser)
    asking.add_signature(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    fields = {"alarm": args.alarm, "seconds": 0 if args.undo else args.seconds}
    fields |= {} if args.undo else asking.seen(args)
    return asking.ask(args, {"command": "shelve", **fields, **asking.signature(args)}, _describe)


def _describe(reply: asking.Reply) -> list[str]:
    names = reply["alarms"]
    if incident := reply.get("incident"):
        names = [incident, *(name for name in names if name.endswith("/fault"))]
    if until := reply["until"]:
        return [f"Shelved {name} until {local_time(until)}." for name in names]
    return [f"Unshelved {name}." for name in names] or ["No alarm was affected."]
