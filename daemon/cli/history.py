"""`shaftwatch history`: print the journal, whether the daemon runs or not."""

import argparse
import csv
import io
import json
import re
import sys
from collections.abc import Iterable

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.config.loader import load_config
from shaftwatch.config.paths import state_dir
from shaftwatch.daemon.cli.options import add_config, add_json, print_json
from shaftwatch.daemon.cli.printing import plain, print_event
from shaftwatch.daemon.cli.selection import add_selection
from shaftwatch.daemon.events import Event, topic
from shaftwatch.daemon.storage.journal_file import read_events

COLUMNS = (
    *("seq", "time", "t", "machine", "kind", "state", "condition", "id", "severity", "detector"),
    *("channel", "value", "limit", "message", "by", "comment"),
)
UNPRINTED = {*COLUMNS, "schema", "boot", "serial"}
"""What the last column, `more`, leaves out."""
# A spreadsheet runs a cell that starts with = + - or @. One set to split at semicolons sees the
# start of a cell after each of those as well.
FORMULA = re.compile(r"""(^|;)(?=[\s"]*[-=+@])""")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_selection(parser)
    add_json(parser)
    parser.add_argument("--csv", action="store_true", help="print a table for a spreadsheet")


def run(args: argparse.Namespace) -> int:
    if args.csv and args.json:
        raise ShaftwatchError("--csv and --json are two formats; choose one")
    prefixes = tuple(args.topic) or ("",)
    journal = read_events(state_dir(load_config(args.config)), args.since or 0)
    events = (event for event in journal if topic(event).startswith(prefixes))
    if args.csv:
        _print_table(events)
    else:
        for event in events:
            (print_json if args.json else print_event)(event)
    return 0


def _print_table(events: Iterable[Event]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    table = csv.writer(sys.stdout)
    for number, event in enumerate(events):
        if number == 0:
            table.writerow([*COLUMNS, "more"])
        rest = {name: value for name, value in event.items() if name not in UNPRINTED}
        more = json.dumps(rest, ensure_ascii=False) if rest else None
        table.writerow(map(_cell, [*map(event.get, COLUMNS), more]))
    sys.stdout.flush()


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    return FORMULA.sub(r"\1'", plain(value))
