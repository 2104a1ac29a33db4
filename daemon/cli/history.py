"""`shaftwatch history`: print the journal, whether the daemon runs or not."""

import argparse
import heapq
import json
from collections.abc import Iterable, Iterator
from datetime import datetime

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.daemon.bus.locate import Machine
from shaftwatch.daemon.cli.folders import going_on, machines_at
from shaftwatch.daemon.cli.options import add_configs, add_json, print_json
from shaftwatch.daemon.cli.periods import FORMS, add_until, beginning
from shaftwatch.daemon.cli.printing import print_event
from shaftwatch.daemon.cli.selection import add_topics, seq
from shaftwatch.daemon.cli.spreadsheet import print_csv
from shaftwatch.daemon.events import Event, topic
from shaftwatch.daemon.storage.journal_file import read_events

COLUMNS = (
    *("seq", "time", "t", "machine", "kind", "state", "condition", "id", "severity", "detector"),
    *("channel", "value", "limit", "message", "by", "comment"),
)
UNPRINTED = {*COLUMNS, "schema", "boot", "serial"}
"""What the last column, `more`, leaves out."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_configs(parser)
    add_topics(parser)
    parser.add_argument(
        "--since",
        type=_start,
        default=0,
        metavar="SEQ or DATE",
        help=f"begin after this seq, or at a local time: {FORMS}",
    )
    add_until(parser)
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
        print_csv(_table(events))
    else:
        for event in events:
            (print_json if args.json else print_event)(event)
    return 2 if failures else 0


def _journal(machine: Machine, after: int, failures: list[ShaftwatchError]) -> Iterator[Event]:
    with going_on(failures):
        folder = machine.state_folder()
        machine.warn()
        yield from read_events(folder, after)


def _start(text: str) -> int | datetime:
    return seq(text) if text.isdecimal() else beginning(text)


def _is_within(event: Event, first: datetime | None, last: datetime | None) -> bool:
    """Whether an event's time is in the range. The clock may step back, so each one is checked."""
    if not (first or last):
        return True
    moment = datetime.fromisoformat(event["time"])
    return (first or moment) <= moment <= (last or moment)


def _table(events: Iterable[Event]) -> Iterator[list[object]]:
    for number, event in enumerate(events):
        if number == 0:
            yield [*COLUMNS, "more"]
        rest = {name: value for name, value in event.items() if name not in UNPRINTED}
        more = json.dumps(rest, ensure_ascii=False) if rest else None
        yield [*map(event.get, COLUMNS), more]
