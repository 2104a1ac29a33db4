"""`shaftwatch history`: print the journal, whether the daemon runs or not."""

import argparse
import csv
import heapq
import io
import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.config.fields import to_seconds
from shaftwatch.daemon.bus.locate import Machine
from shaftwatch.daemon.cli.folders import complain, machines_at
from shaftwatch.daemon.cli.options import add_configs, add_json, print_json
from shaftwatch.daemon.cli.printing import plain, print_event
from shaftwatch.daemon.cli.selection import add_topics, seq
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
    add_configs(parser)
    add_topics(parser)
    parser.add_argument(
        "--since",
        type=_start,
        default=0,
        metavar="SEQ or DATE",
        help="begin after this seq, or at a local time: 2026-03-14, '2026-03-14 09:15', or 2d",
    )
    parser.add_argument(
        "--until", type=_end, metavar="DATE", help="end at this time; a day alone is taken whole"
    )
    add_json(parser)
    parser.add_argument("--csv", action="store_true", help="print a table for a spreadsheet")


def run(args: argparse.Namespace) -> int:
    if args.csv and args.json:
        raise ShaftwatchError("--csv and --json are two formats; choose one")
    prefixes = tuple(args.topic) or ("",)
    after, first = (args.since, None) if isinstance(args.since, int) else (0, args.since)
    if first and args.until and args.until < first:
        raise ShaftwatchError("--until is before --since; swap them")
    machines, failures = machines_at(args.configs)
    journals = (_journal(machine, after, failures) for machine in machines)
    journal = heapq.merge(*journals, key=lambda event: event["time"])
    events = (
        event
        for event in journal
        if topic(event).startswith(prefixes) and _is_within(event, first, args.until)
    )
    if args.csv:
        _print_table(events)
    else:
        for event in events:
            (print_json if args.json else print_event)(event)
    return 2 if failures else 0


def _journal(machine: Machine, after: int, failures: list[ShaftwatchError]) -> Iterator[Event]:
    """One machine's events.

    An error is printed and added to `failures`, so that the others go on.
    """
    try:
        folder = machine.state_folder()
        machine.warn()
        yield from read_events(folder, after)
    except ShaftwatchError as error:
        complain(error)
        failures.append(error)


def _start(text: str) -> int | datetime:
    return seq(text) if text.isdecimal() else _moment(text, time.min)


def _end(text: str) -> datetime:
    return _moment(text, time.max)


def _moment(text: str, time_of_day: time) -> datetime:
    """Parse a time, which is local unless it names a zone. A date alone is given `time_of_day`."""
    with suppress(ValueError, OverflowError):
        return datetime.combine(date.fromisoformat(text), time_of_day).astimezone()
    with suppress(ValueError, OverflowError):
        return datetime.fromisoformat(text).astimezone()
    with suppress(ValueError, OverflowError):
        if text[-1:].isalpha():
            return datetime.now(UTC) - timedelta(seconds=float(str(to_seconds(text))))
    raise argparse.ArgumentTypeError(
        f"cannot read {text!r}; write it like 2026-03-14, '2026-03-14 09:15' or 2d"
    )


def _is_within(event: Event, first: datetime | None, last: datetime | None) -> bool:
    """Whether an event's time is in the range. The clock may step back, so each one is checked."""
    if not (first or last):
        return True
    moment = datetime.fromisoformat(event["time"])
    return (first or moment) <= moment <= (last or moment)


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
