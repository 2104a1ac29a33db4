"""The arguments of the commands that run the detectors over recordings."""

import argparse
from pathlib import Path

from shaftwatch.daemon.cli import options


def add_replay_options(parser: argparse.ArgumentParser, plain_learning: str) -> None:
    """Add the shared arguments. `plain_learning` is the help's learning time without a config."""
    parser.add_argument("--config", type=Path, metavar="C", help="the machine's YAML file")
    parser.add_argument(
        "--learn",
        type=options.duration,
        metavar="SECONDS",
        help=f"steady running to learn from (default: the config's, or else {plain_learning})",
    )
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="write a report with plots")
    options.add_recording_options(parser)
    options.add_json(parser)
