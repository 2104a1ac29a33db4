"""`shaftwatch service`: install the systemd units from the installed package, or remove them."""

import argparse
import sys
import sysconfig
from pathlib import Path

from shaftwatch.daemon.cli.installation import Installation
from shaftwatch.daemon.cli.printing import plain

NEXT_STEPS = """For each machine:
  sudo shaftwatch init --source serial /etc/shaftwatch/rig1.yaml
  sudo systemctl enable --now shaftwatch@rig1
For one page of all the machines, at http://127.0.0.1:8400/:
  sudo systemctl enable --now shaftwatch-overview
For each operator:
  sudo usermod -aG shaftwatch,dialout NAME"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("install", "remove"), help="configs and state are kept")
    parser.add_argument(
        "--root",
        type=Path,
        default=Path("/"),
        metavar="FOLDER",
        help="a trial: work under this folder, and leave the system alone",
    )
    parser.add_argument(
        "--nidaq", action="store_true", help="add the drop-in for NI-DAQmx on this computer"
    )
    parser.add_argument(
        "--program", type=Path, metavar="FILE", help="what the units run (default: this program)"
    )


def run(args: argparse.Namespace) -> int:
    system, installing = Installation(args.root), args.action == "install"
    program = (args.program or _this_program()).absolute()
    for sentence in system.install(program, nidaq=args.nidaq) if installing else system.remove():
        print(plain(sentence), flush=True)
    if installing:
        print(NEXT_STEPS)
    return 0


def _this_program() -> Path:
    """This program's path, with links unresolved so that the unit follows an upgrade."""
    called = Path(sys.argv[0])
    return (
        called if called.name == "shaftwatch" else Path(sysconfig.get_path("scripts"), "shaftwatch")
    )
