"""`shaftwatch shelve`: keep an incident or alarms out of the condition for a time."""

import argparse
from functools import partial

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
    asking.add_yes(parser)
    asking.add_revision(parser)
    asking.add_signature(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    message = {"command": "shelve", "alarm": args.alarm, **asking.signature(args)}
    if args.undo:
        return asking.ask(args, message | {"seconds": 0}, partial(_describe, {}))
    now = asking.status(args)
    if _covers_danger(args.alarm, now):
        asking.confirm_during_danger(
            args, now, "A shelf would take it out of the condition.", "Shelve it"
        )
    message |= {"seconds": args.seconds, **asking.seen(args, now)}
    return asking.ask(args, message, partial(_describe, now))


def _covers_danger(name: str | None, now: asking.Reply) -> bool:
    incident = now.get("incident") or {}
    return name is None or name in ("incident", incident.get("id")) or name.endswith("/danger")


def _describe(now: asking.Reply, reply: asking.Reply) -> list[str]:
    names = asking.subjects(reply, reply["alarms"])
    if until := reply["until"]:
        end = local_time(until)
        return [f"Shelved {name} until {end}.{asking.severity_of(name, now)}" for name in names]
    return [f"Unshelved {name}." for name in names] or ["No alarm was affected."]
