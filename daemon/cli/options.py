"""Arguments that several commands share."""

import argparse
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def positive(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")
    return number


def duration(text: str) -> float:
    """Seconds, written as in the config: 90, 10min, 2h."""
    from shaftwatch.config.fields import to_seconds

    try:
        return positive(str(to_seconds(text)))
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="the machine's YAML file")


def add_configs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "configs",
        nargs="+",
        type=Path,
        metavar="CONFIG",
        help="a machine's YAML file, several of them, or a folder of them",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON Lines and nothing else")


def add_baseline(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--baseline",
        type=Path,
        metavar="FOLDER",
        help="a daemon's state folder, to judge against its baseline; nothing in it is changed",
    )


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate",
        type=positive,
        metavar="HZ",
        help="the rate of a file that does not state it exactly",
    )
    parser.add_argument(
        "--columns",
        type=lambda text: [column.strip() for column in text.split(",")],
        metavar="A,B",
        help="the signals to read: names, or positions from 1",
    )


def print_json(value: Mapping[str, Any]) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)
