"""`shaftwatch report`: a period's running, incidents and trends, as one HTML file."""

import argparse
import time
from pathlib import Path
from typing import Any

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.config.identity import identify
from shaftwatch.daemon.cli.folders import going_on, machines_at
from shaftwatch.daemon.cli.options import add_configs
from shaftwatch.daemon.cli.periods import add_period, period_of
from shaftwatch.daemon.cli.printing import plain, say
from shaftwatch.daemon.storage.files import is_gone
from shaftwatch.daemon.storage.journal_file import NAME as JOURNAL


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_configs(parser)
    parser.add_argument("out", type=Path, metavar="OUT.html", help="the file to write")
    add_period(parser)


def run(args: argparse.Namespace) -> int:
    from shaftwatch.daemon.offline.report.document import ReportFile
    from shaftwatch.daemon.web.period import trends_of
    from shaftwatch.daemon.web.record import Record

    period, file = period_of(args), ReportFile(args.out)
    machines, failures = machines_at(args.configs)
    if any(machine.path.resolve() == args.out.resolve() for machine in machines):
        raise ShaftwatchError(f"{args.out} is a config; give the report another name")
    parts: list[dict[str, Any]] = []
    for machine in machines:
        part: dict[str, Any] = {"name": machine.config.machine}
        parts.append(part)
        with going_on(failures):
            folder, unit = machine.state_folder(), identify(machine.path).velocity_unit
            machine.warn()
            with going_on(failures):  # Damaged trends must not hide the journal.
                part["trends"] = trends_of(folder, period, unit)
                if not part["trends"]["points"]["time"]:
                    say(f"shaftwatch: {part['name']}: there are no trends for this report")
            if is_gone(folder / JOURNAL):  # "No incident" would be a false comfort.
                raise ShaftwatchError(f"there is no journal in {folder}; has the daemon ever run?")
            part["record"] = Record(folder).during(period.start, period.stop)
    data = {
        "period": [period.start, period.stop],
        "made": time.time(),
        "machines": parts,
        "troubles": list(dict.fromkeys(plain(str(error).partition("\n")[0]) for error in failures)),
    }
    file.write("period", parts[0]["name"] if len(parts) == 1 else f"{len(parts)} machines", data)
    print(plain(f"Wrote {args.out}."))
    return 2 if failures else 0
