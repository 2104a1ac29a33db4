"""`shaftwatch shelve`: keep an alarm out of the condition for a time."""

import argparse

from shaftwatch.daemon.cli import asking, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument("alarm", metavar="ALARM", help="its id, as `status` shows it")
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
    asking.add_by(parser)
    asking.add_comment(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    message = {
        "command": "shelve",
        "alarm": args.alarm,
        "seconds": 0 if args.undo else args.seconds,
        "by": asking.operator(args),
        "comment": args.comment,
    }
    return asking.ask(args, message, _describe)


def _describe(reply: asking.Reply) -> list[str]:
    if reply["until"]:
        return [f"Shelved {reply['alarm']} until {asking.local_time(reply['until'])}."]
    return [f"Unshelved {reply['alarm']}."]
