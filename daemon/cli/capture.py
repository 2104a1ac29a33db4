"""`shaftwatch capture`: have the daemon save the latest waveform."""

import argparse

from shaftwatch.daemon.cli import asking, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    return asking.ask(args, {"command": "capture"})
