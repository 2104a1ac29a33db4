"""`shaftwatch relearn`: take the present running for healthy, or go back on that."""

import argparse

from shaftwatch.daemon.cli import baseline_change


def add_arguments(parser: argparse.ArgumentParser) -> None:
    baseline_change.add_arguments(
        parser, "restore", "go back to the baselines before the last relearn"
    )


def run(args: argparse.Namespace) -> int:
    return baseline_change.request(args, "relearn", "restore")
