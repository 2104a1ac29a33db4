"""What `accept` and `relearn` share: both take running for healthy, and both can be undone."""

import argparse
import sys
from collections.abc import Mapping
from typing import Any

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.cli import asking, options
from shaftwatch.daemon.cli.printing import plain


def add_arguments(
    parser: argparse.ArgumentParser, undo: str, undo_help: str
) -> argparse._MutuallyExclusiveGroup:
    """`undo` names the flag that takes the change back. Gives the group of that flag."""
    options.add_config(parser)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(f"--{undo}", action="store_true", help=undo_help)
    parser.add_argument("-y", "--yes", action="store_true", help="do not ask, even during a danger")
    asking.add_revision(parser)
    asking.add_signature(parser)
    options.add_json(parser)
    return choice


def request(
    args: argparse.Namespace, command: str, undo: str, fields: Mapping[str, Any] | None = None
) -> int:
    message = {"command": command, undo: getattr(args, undo), **(fields or {})}
    if not message[undo]:
        status = asking.status(args)
        _confirm_during_danger(args, status)
        message |= asking.seen(args, status)
    return asking.ask(args, message | asking.signature(args))


def _confirm_during_danger(args: argparse.Namespace, status: asking.Reply) -> None:
    """Warn before a danger is taken for healthy running, and on a terminal ask first."""
    incident = status.get("incident")
    if not (incident and incident["severity"] == "danger"):
        return
    warning = f"Warning: {status['machine']} is in danger. {incident['message']}"
    print(plain(warning), "This running would no longer raise an alarm.", sep="\n", file=sys.stderr)
    if args.yes or not (sys.stdin and sys.stdin.isatty()):
        return
    print("Take it for healthy all the same? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise RefusedError("nothing was changed")
