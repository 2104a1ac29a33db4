"""`shaftwatch ack`: say that an alarm has been seen, and by whom."""

import argparse

from shaftwatch.daemon.cli import asking, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument(
        "alarm", nargs="?", metavar="ALARM", help="its id, as `status` shows it (default: all)"
    )
    asking.add_by(parser)
    asking.add_comment(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    fields = {"alarm": args.alarm, "by": asking.operator(args), "comment": args.comment}
    return asking.ask(args, {"command": "ack", **fields}, _describe)


def _describe(reply: asking.Reply) -> list[str]:
    lines = [f"Acknowledged {alarm}." for alarm in reply["acknowledged"]]
    return lines or ["No alarm was waiting to be acknowledged."]
