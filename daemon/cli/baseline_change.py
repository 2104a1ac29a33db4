"""What `accept` and `relearn` share: both take running for healthy, and both can be undone."""

import argparse
import sys

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.bus.locate import Machine
from shaftwatch.daemon.cli import asking, options
from shaftwatch.daemon.cli.printing import plain


def add_arguments(parser: argparse.ArgumentParser, undo: str, undo_help: str) -> None:
    """`undo` names the flag that takes the change back, and its field in the request."""
    options.add_config(parser)
    parser.add_argument(f"--{undo}", action="store_true", help=undo_help)
    parser.add_argument("-y", "--yes", action="store_true", help="do not ask, even during a danger")
    asking.add_signature(parser)
    options.add_json(parser)


def request(args: argparse.Namespace, command: str, undo: str) -> int:
    undoing = getattr(args, undo)
    if not undoing:
        _confirm_during_danger(args)
    return asking.ask(args, {"command": command, undo: undoing, **asking.signature(args)})


def _confirm_during_danger(args: argparse.Namespace) -> None:
    """Warn before a danger is taken for healthy running, and on a terminal ask first."""
    status = Machine(args.config).ask({"command": "status"}, asking.COMMAND_TIMEOUT)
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
