"""What the operator's commands share: one request to the daemon, and its reply."""

import argparse
import getpass
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.bus.locate import Machine
from shaftwatch.daemon.cli.options import print_json
from shaftwatch.daemon.cli.printing import plain

Reply = dict[str, Any]

COMMAND_TIMEOUT = 60
"""Seconds to wait for a reply. A command may be queued behind a model's fit."""


def add_alarm(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "alarm",
        nargs="?",
        metavar="ALARM",
        help="an id as `status` shows it, or `incident` for the open one (default: all)",
    )


def add_revision(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--revision",
        type=int,
        metavar="N",
        help="the revision that `status` showed, or 0 for no incident; refuse after worse news",
    )


def status(args: argparse.Namespace) -> Reply:
    return Machine(args.config).ask({"command": "status"}, COMMAND_TIMEOUT)


def seen(args: argparse.Namespace, now: Reply) -> dict[str, int]:
    """The incident's revision for a request: the one given, or else that of the present status.

    A queued request must not act on a danger that arose while it waited.
    """
    if args.revision is not None:
        return {"revision": args.revision}
    if "versions" not in now:  # The daemon of an earlier release would refuse the field.
        return {}
    return {"revision": now["incident"]["revision"] if now["incident"] else 0}


def add_yes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-y", "--yes", action="store_true", help="do not ask, even during a danger")


def confirm_during_danger(args: argparse.Namespace, now: Reply, effect: str, deed: str) -> None:
    """Warn before a danger is silenced, and on a terminal ask first."""
    incident = now.get("incident")
    if not (incident and incident["severity"] == "danger"):
        return
    warning = f"Warning: {now['machine']} is in danger. {incident['message']}"
    print(plain(warning), effect, sep="\n", file=sys.stderr)
    if args.yes or not (sys.stdin and sys.stdin.isatty()):
        return
    print(f"{deed} all the same? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise RefusedError("nothing was changed")


def subjects(reply: Reply, alarms: list[str]) -> list[str]:
    """The ids to report: these alarms or, if the reply names an incident, that and the faults."""
    if incident := reply.get("incident"):
        return [incident, *(name for name in alarms if name.endswith("/fault"))]
    return alarms


def severity_of(name: str, now: Reply) -> str:
    """A sentence with the incident's severity, which may have risen since the user last looked."""
    incident = now.get("incident")
    return f" It is a {incident['severity']}." if incident and incident["id"] == name else ""


def add_name(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--by", metavar="NAME", help="who does this (default: your login name)")


def add_signature(parser: argparse.ArgumentParser) -> None:
    add_name(parser)
    parser.add_argument("-m", "--comment", default="", metavar="TEXT", help="why, for the journal")


def signature(args: argparse.Namespace) -> dict[str, str]:
    """The `by` and `comment` fields of a request."""
    return {"by": args.by or _login_name(), "comment": args.comment}


def _login_name() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # A user with no name, as in a container.
        return ""


def ask(
    args: argparse.Namespace,
    message: dict[str, Any],
    describe: Callable[[Reply], Iterable[str]] = lambda reply: [reply["message"]],
    timeout: float = COMMAND_TIMEOUT,
) -> int:
    """Send the request, and print the reply: as JSON, or as the lines that `describe` makes."""
    machine = Machine(args.config)
    reply = machine.ask(message, timeout)
    machine.warn()
    if args.json:
        print_json(reply)
    else:
        print("\n".join(map(plain, describe(reply))), flush=True)
    return 0
