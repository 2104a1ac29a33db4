"""`shaftwatch note`: put into the journal what was found or changed."""

import argparse

from shaftwatch.daemon.cli import asking, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument(
        "incident",
        nargs="?",
        metavar="INCIDENT",
        help="an open or closed one's id, or `incident` for the open one (default: the machine)",
    )
    asking.add_name(parser)
    parser.add_argument(
        "-m", "--comment", required=True, metavar="TEXT", help="what was found or changed"
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    message = {"command": "note", "incident": args.incident, **asking.signature(args)}
    return asking.ask(args, message)
