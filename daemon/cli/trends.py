"""`shaftwatch trends`: print the stored trends as CSV, whether the daemon runs or not."""

import argparse
from collections.abc import Iterator
from time import localtime, strftime
from typing import Any

from shaftwatch.config.identity import identify
from shaftwatch.daemon.cli.folders import going_on, machines_at
from shaftwatch.daemon.cli.options import add_configs
from shaftwatch.daemon.cli.periods import add_period, period_of
from shaftwatch.daemon.cli.printing import say
from shaftwatch.daemon.cli.spreadsheet import print_csv
from shaftwatch.daemon.storage.summaries import STEPS

COLUMNS = {
    "watched": "watched (s)",
    "running": "running (s)",
    "judged": "judged (s)",
    "lowest_rpm": "lowest speed (rpm)",
    "highest_rpm": "highest speed (rpm)",
}

Columns = dict[str, list[Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_configs(parser)
    add_period(parser)
    parser.add_argument(
        "--step", choices=STEPS, help="the time of one row (default: one that suits the period)"
    )


def run(args: argparse.Namespace) -> int:
    from shaftwatch.daemon.web.period import trends_of

    period, tables = period_of(args), []
    machines, failures = machines_at(args.configs)
    for machine in machines:
        name, unit = machine.config.machine, identify(machine.path).velocity_unit
        with going_on(failures):
            trends = trends_of(machine.state_folder(), period, unit, args.step)
            machine.warn()
            for remark in _remarks(trends):
                say(f"shaftwatch: {name}: {remark}")
            tables.append(_columns(name, trends))
    heads = list(dict.fromkeys(head for table in tables for head in table))
    print_csv([heads, *(row for table in tables for row in _rows(table, heads))] if tables else [])
    return 2 if failures else 0


def _columns(machine: str, trends: dict[str, Any]) -> Columns:
    from shaftwatch.daemon.web.period import PARTS

    points = trends["points"]
    times = [localtime(time) for time in points["time"]]
    columns: Columns = {
        "machine": [machine] * len(times),
        "time": [strftime("%Y-%m-%d %H:%M", time) for time in times],
        # A column of its own, since a spreadsheet reads a time with an offset as text.
        "UTC offset (h)": [time.tm_gmtoff / 3600 for time in times],
        "step": [trends["step"]] * len(times),
    }
    columns |= {head: points[key] for key, head in COLUMNS.items()}
    for series in trends["series"]:
        unit = f" ({series['unit']})" if series["unit"] else ""
        for part in PARTS:
            if any(value is not None for value in series[part]):
                columns[f"{series['channel']} {series['name']} {part}{unit}"] = series[part]
    return columns


def _rows(table: Columns, heads: list[str]) -> Iterator[tuple[Any, ...]]:
    empty = [None] * len(table["time"])
    return zip(*(table.get(head, empty) for head in heads), strict=True)


def _remarks(trends: dict[str, Any]) -> Iterator[str]:
    """What the table leaves out."""
    if not trends["points"]["time"]:
        yield "there are no trends in this period" + " at these speeds" * bool(trends["rpm"])
    if not trends["whole"] and trends["step"] != "day":
        yield f"older rows by the {trends['step']} are no longer kept; try --step day"
    if seconds := trends["seconds"]["on_edge"]:
        yield f"{seconds} s of running were only partly within --rpm, and are left out"
    if trends["earlier"] and trends["rpm"]:
        yield "what an earlier release stored has no sure speed, and is left out"
