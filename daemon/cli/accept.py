"""`shaftwatch accept`: say that the present running is healthy too, or go back on that."""

import argparse

from shaftwatch.daemon.cli import asking, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument(
        "--undo", action="store_true", help="go back to the baseline from before the last accept"
    )
    asking.add_consent(parser)
    asking.add_signature(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if not args.undo:
        asking.confirm_during_danger(args)
    message = {"command": "accept", "undo": args.undo, **asking.signature(args)}
    return asking.ask(args, message, lambda reply: [reply["message"]])
