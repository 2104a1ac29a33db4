"""`shaftwatch report`: a period's running, incidents and trends, as one HTML file."""

import argparse
import time
from pathlib import Path
from typing import Any

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.config.identity import identify
from shaftwatch.daemon.cli.folders import complain, machines_at
from shaftwatch.daemon.cli.options import add_configs
from shaftwatch.daemon.cli.periods import add_period, period_of
from shaftwatch.daemon.cli.printing import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_configs(parser)
    parser.add_argument("out", type=_html_file, metavar="OUT.html", help="the file to write")
    add_period(parser)


def run(args: argparse.Namespace) -> int:
    from shaftwatch.daemon.offline.report.document import ReportFile
    from shaftwatch.daemon.web.period import trends_of
    from shaftwatch.daemon.web.record import Record

    period, file = period_of(args), ReportFile(args.out)
    machines, failures = machines_at(args.configs)
    parts: list[dict[str, Any]] = []
    for machine in machines:
        part: dict[str, Any] = {"name": machine.config.machine}
        parts.append(part)
        try:  # Each is read by itself, so that a damaged journal does not hide the trends.
            unit = identify(machine.path).velocity_unit
            part["trends"] = trends_of(machine.state_folder(), period, unit)
        except ShaftwatchError as error:
            complain(error)
            failures.append(error)
        try:
            part["record"] = Record(machine.state_folder()).during(period.start, period.stop)
        except ShaftwatchError as error:
            complain(error)
            failures.append(error)
        machine.warn()
    data = {
        "period": [period.start, period.stop],
        "made": time.time(),
        "machines": parts,
        "troubles": list(dict.fromkeys(plain(str(error).partition("\n")[0]) for error in failures)),
    }
    file.write("period", parts[0]["name"] if len(parts) == 1 else f"{len(parts)} machines", data)
    print(plain(f"Wrote {args.out}."))
    return 2 if failures else 0


def _html_file(text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise argparse.ArgumentTypeError(f"{text}: end with the name of an .html file to write")
    return path
