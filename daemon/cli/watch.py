"""`shaftwatch watch`: subscribe and print."""

import argparse
import json
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from shaftwatch.config.bus import Publish
from shaftwatch.config.errors import BusError
from shaftwatch.daemon.bus.client import Client, Notice, Remote
from shaftwatch.daemon.cli.options import add_json, print_json
from shaftwatch.daemon.cli.printing import Outline, say
from shaftwatch.daemon.cli.selection import add_selection
from shaftwatch.daemon.events import FLEETING, Event, stamp, topic

if TYPE_CHECKING:
    from shaftwatch.config.schema import Config

COMMAND_TIMEOUT = 60
"""Seconds that an `--exec` command may take, since later events wait for it."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = Publish().events
    parser.add_argument(
        "daemons",
        nargs="*",
        default=[default],
        metavar="CONFIG or ENDPOINT",
        help=f"a machine's YAML file, a folder of them, or an events endpoint (default: {default})",
    )
    add_selection(parser)
    add_json(parser)
    parser.add_argument(
        "--exec", metavar="CMD", help="run CMD for each event, with its JSON on standard input"
    )
    parser.add_argument(
        "--key", type=Path, metavar="FILE", help="your .key_secret file, for endpoints behind CURVE"
    )
    parser.add_argument(
        "--server-key",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="the daemon's .key file: one for all the endpoints, or one for each in their order",
    )


def run(args: argparse.Namespace) -> int:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    daemons = _daemons(args.daemons, args.key, args.server_key)
    outline = Outline()
    with Client(*daemons, topics=args.topic, since=args.since) as client:
        for item in client:
            if not isinstance(item, Notice):
                _show(item, args, outline)
                continue
            say(f"shaftwatch: {item.source}: {item.message}")
            fields = {"kind": "notice", "t": 0, "state": item.state, "message": item.message}
            event = stamp(fields, item.source, time.time())
            if any(prefix and topic(event).startswith(prefix) for prefix in args.topic):
                _show(event, args, outline)
    return 0


def _daemons(
    names: list[str], key: Path | None, server_keys: list[Path]
) -> "list[Config | Remote | str]":
    names = list(dict.fromkeys(names))
    endpoints = [name for name in names if "://" in name]
    if bool(key) != bool(server_keys):
        raise BusError(
            "--key and --server-key go together: your secret key, the daemon's public one"
        )
    if len(server_keys) not in (0, 1, len(endpoints)):
        raise BusError("give one --server-key for all the endpoints, or one for each")
    daemons: list[Config | Remote | str] = [
        *_load([name for name in names if name not in endpoints])
    ]
    for number, endpoint in enumerate(endpoints):
        daemons.append(
            Remote(endpoint, key, server_keys[number % len(server_keys)]) if key else endpoint
        )
    return daemons


def _load(names: list[str]) -> "list[Config]":
    if not names:
        return []
    from shaftwatch.daemon.cli.folders import machines_at

    for name in names:
        if name.rpartition(":")[2].isdigit() and ":" in name and not Path(name).exists():
            raise BusError(f"{name} is no file; for an endpoint, write tcp://{name}")
    machines, _ = machines_at([Path(name) for name in names])
    for machine in machines:
        machine.warn()
    return [machine.config for machine in machines]


def _show(event: Event, args: argparse.Namespace, outline: Outline) -> None:
    wanted = bool(args.topic) or event["kind"] not in FLEETING
    if args.json:
        print_json(event)
    elif wanted:
        outline.print(event)
    if args.exec and wanted:
        _execute(args.exec, event, quietly=args.json)


def _execute(command: str, event: Event, *, quietly: bool) -> None:
    """Run the `--exec` command. No text of the event becomes part of the shell's command line."""
    try:
        subprocess.run(
            command,
            shell=True,
            input=json.dumps(event).encode() + b"\n",
            stdout=sys.stderr if quietly else None,
            timeout=COMMAND_TIMEOUT,
            check=True,
        )
    except (OSError, subprocess.SubprocessError) as error:
        say(f"shaftwatch: --exec failed for {topic(event)}: {error}")
