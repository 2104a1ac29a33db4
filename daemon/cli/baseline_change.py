"""The arguments and the request that `accept` and `relearn` share, with their undo."""

import argparse
import shlex
from collections.abc import Mapping
from typing import Any

from shaftwatch.daemon.bus.control import NoAnswerError
from shaftwatch.daemon.cli import asking, options


def add_arguments(
    parser: argparse.ArgumentParser, undo: str, undo_help: str
) -> argparse._MutuallyExclusiveGroup:
    """Add the shared arguments. Returns the group of the flag `undo`, which reverts a change."""
    options.add_config(parser)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(f"--{undo}", action="store_true", help=undo_help)
    asking.add_yes(parser)
    asking.add_revision(parser)
    asking.add_signature(parser)
    options.add_json(parser)
    return choice


def request(
    args: argparse.Namespace, command: str, undo: str, fields: Mapping[str, Any] | None = None
) -> int:
    message = {"command": command, undo: getattr(args, undo), **(fields or {})}
    if message[undo]:
        return _go_back(args, message | asking.signature(args))
    now, effect = asking.status(args), "This running would no longer raise an alarm."
    asking.confirm_during_danger(args, now, effect, "Take it for healthy")
    return asking.ask(args, message | asking.seen(args, now) | asking.signature(args))


def _go_back(args: argparse.Namespace, message: dict[str, Any]) -> int:
    try:
        return asking.ask(args, message)
    except NoAnswerError as error:
        listing = shlex.join(["shaftwatch", "relearn", str(args.config), "--list"])
        raise NoAnswerError(
            f"{error}. A second one would go back again; the last line of `{listing}` shows "
            "whether this one took effect"
        ) from None
