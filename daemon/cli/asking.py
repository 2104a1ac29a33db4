"""What the operator's commands share: one request to the daemon, and its reply."""

import argparse
import getpass
import os
import sys
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

from shaftwatch.config.loader import load_config
from shaftwatch.daemon.bus.control import request
from shaftwatch.daemon.cli.options import print_json
from shaftwatch.daemon.cli.printing import plain

Reply = dict[str, Any]

PATIENCE = 60
"""Seconds for a command, which may have to wait its turn behind a fit."""


def add_by(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--by", metavar="NAME", help="who does this (default: your login name)")


def add_comment(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-m", "--comment", default="", metavar="TEXT", help="why, for the journal")


def operator(args: argparse.Namespace) -> str:
    try:
        return str(args.by or os.environ.get("SUDO_USER") or getpass.getuser())
    except (KeyError, OSError):  # A user with no name, as in a container.
        return ""


def ask(
    args: argparse.Namespace,
    message: dict[str, Any],
    describe: Callable[[Reply], Iterable[str]],
    timeout: float = PATIENCE,
) -> int:
    """Send the request, and print the reply: as JSON, or as the lines that `describe` makes."""
    reply = request(load_config(args.config), message, timeout)
    if args.json:
        print_json(reply)
    else:
        text, encoding = "\n".join(map(plain, describe(reply))), sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    return 0


def local_time(timestamp: str) -> str:
    return f"{datetime.fromisoformat(timestamp).astimezone():%Y-%m-%d %H:%M:%S}"
