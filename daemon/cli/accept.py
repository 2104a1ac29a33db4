"""`shaftwatch accept`: add the present running to the baseline, or undo that."""

import argparse

from shaftwatch.daemon.cli import baseline_change


def add_arguments(parser: argparse.ArgumentParser) -> None:
    baseline_change.add_arguments(
        parser, "undo", "go back to the baseline from before the last accept"
    )


def run(args: argparse.Namespace) -> int:
    return baseline_change.request(args, "accept", "undo")
