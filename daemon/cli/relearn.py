"""`shaftwatch relearn`: take the present running for healthy, or go back on that."""

import argparse

from shaftwatch.daemon.cli import asking, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument(
        "--restore", action="store_true", help="go back to the baselines before the last relearn"
    )
    asking.add_consent(parser)
    asking.add_signature(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if not args.restore:
        asking.confirm_during_danger(args)
    message = {"command": "relearn", "restore": args.restore, **asking.signature(args)}
    return asking.ask(args, message, lambda reply: [reply["message"]])
