"""Prints tables as CSV, escaped so that a spreadsheet runs no cell as a formula."""

import csv
import io
import re
import sys
from collections.abc import Iterable

from shaftwatch.daemon.cli.printing import plain

# A spreadsheet runs a cell that starts with = + - or @. One set to split at semicolons sees the
# start of a cell after each of those as well.
FORMULA = re.compile(r"""(^|;)(?=[\s"]*[-=+@])""")


def print_csv(rows: Iterable[Iterable[object]]) -> None:
    """Print rows in UTF-8, whatever the terminal's encoding. None is an empty cell."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    csv.writer(sys.stdout).writerows(map(_cell, row) for row in rows)
    sys.stdout.flush()


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    return FORMULA.sub(r"\1'", plain(value))
