"""The `shaftwatch` program.

A command is the module of its name, with `add_arguments(parser)` and `run(args) -> int`. Only the
one that was asked for is imported, which keeps `--help` and `status` quick.
"""

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import Any

from shaftwatch.config.errors import ShaftwatchError

COMMANDS = {
    "demo": "run the whole daemon on a simulated rig that develops a fault",
    "init": "write a commented config",
    "check": "validate a config, and with --probe read from the hardware",
    "run": "run the daemon",
    "watch": "subscribe to one or more daemons and print their events",
    "status": "show what a running daemon sees, or one line for each of several",
    "overview": "serve one page for all the machines of a folder",
    "history": "print the journal",
    "trends": "print the stored trends as CSV",
    "report": "write a report on a period: time running, incidents and trends",
    "ack": "acknowledge the incident, or alarms",
    "shelve": "silence the incident, or alarms, for a time",
    "note": "put into the journal what was found or changed, for an incident or the machine",
    "accept": "add the present running to the baseline as healthy too, or undo that",
    "relearn": "learn the present running as healthy, or restore the old baseline",
    "capture": "save the latest waveform",
    "reload": "have the daemon take up its edited config",
    "notify": "send a test message to the targets under `notify`",
    "registers": "print the Modbus map",
    "keys": "make a CURVE key pair",
    "service": "install or remove the systemd units",
    "manual": "print a page of the manual, such as the config reference, or a file that it names",
    "replay": "run the detectors over recordings at full speed",
    "info": "describe a recording",
    "analyze": "name the likely faults in a recording, or the critical speeds in a run-up",
    "export": "write a capture or any recording as UFF 58, for another analyser",
    "evaluate": "score the detectors on labelled recordings",
    "record": "save live data",
    "simulate": "make a recording of the simulated rig, or play it as a serial board",
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("shaftwatch", version("shaftwatch"))
        parser.exit()


class _Command(argparse.ArgumentParser):
    """Takes options anywhere. Left to itself, argparse refuses `ack CONFIG --by Ann ALARM`."""

    _mixing = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._mixing:  # Some releases of Python come back here for each of two passes.
            return super().parse_known_args(args, namespace)
        self._mixing = True
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._mixing = False


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with the arguments of `command` only."""
    parser = argparse.ArgumentParser(
        prog="shaftwatch",
        description="Learns a rotor rig's healthy vibration and raises an alarm when it changes.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, parser_class=_Command
    )
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary)
        if name == command:
            module = importlib.import_module(f"shaftwatch.daemon.cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    # The matrices are small, and idle BLAS threads cost a small computer memory and CPU.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # Or the exit would take half a second to collect numba's objects.
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name need not fit the terminal's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = build_parser(arguments[0]).parse_args(arguments)
        code = int(args.run(args))
        sys.stdout.flush()
        return code
    except ShaftwatchError as error:
        print(f"shaftwatch: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        _drop_output()
        return 0
    except OSError as error:  # Such as a full disk behind standard output.
        _drop_output()
        print(f"shaftwatch: {error}", file=sys.stderr)
        return 2


def _drop_output() -> None:
    """Keep Python from failing again as it flushes at the exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
