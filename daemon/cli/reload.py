"""`shaftwatch reload`: have the daemon take up its edited config, and say what came of it."""

import argparse

from shaftwatch.daemon.cli import asking, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    return asking.ask(args, {"command": "reload"})
