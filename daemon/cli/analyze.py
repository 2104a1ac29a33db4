"""`shaftwatch analyze`: a recording's likely faults, its 1X and its critical speeds."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from shaftwatch.daemon.cli.options import (
    add_baseline,
    add_json,
    add_recording_options,
    positive,
    print_json,
)
from shaftwatch.daemon.cli.printing import aligned, plain

if TYPE_CHECKING:
    from shaftwatch.daemon.offline.analysis import Analysis
    from shaftwatch.daemon.offline.vectors import Table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        type=Path,
        metavar="RECORDING",
        help="a file or a folder: steady running, or a run-up or coast-down with a tachometer",
    )
    parser.add_argument(
        "--rpm", type=positive, metavar="NOMINAL", help="the shaft's speed, to within 5 %%"
    )
    healthy = parser.add_mutually_exclusive_group()
    healthy.add_argument(
        "--against", type=Path, metavar="HEALTHY", help="the same machine when it was well"
    )
    add_baseline(healthy)
    parser.add_argument(
        "--config", type=Path, metavar="C", help="a config that gives the bearings and channels"
    )
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="write a report with plots")
    add_recording_options(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from shaftwatch.acquisition.recordings import open_recording
    from shaftwatch.config.loader import load_config
    from shaftwatch.daemon.offline.analysis import analyze
    from shaftwatch.daemon.offline.playback import stored_baseline
    from shaftwatch.daemon.offline.report.document import ReportFile, file_name

    report = ReportFile(args.report) if args.report else None
    config = load_config(args.config) if args.config else None
    recording = open_recording(args.recording, args.rate, args.columns)
    against = open_recording(args.against, args.rate, args.columns) if args.against else None
    stored = stored_baseline(args.baseline, recording, config) if args.baseline else None
    analysis = analyze(recording, stored or against, config, args.rpm)
    if report:
        from shaftwatch.daemon.offline.report.analysis import report_data  # It loads the pipeline.

        healthy = args.against or args.baseline
        data = report_data(analysis, file_name(healthy.resolve()) if healthy else None)
        report.write("analysis", file_name(args.recording), data)
    if args.json:
        print_json(analysis.as_json())
    else:
        _print(analysis)
    return 0


def _print(analysis: "Analysis") -> None:
    from shaftwatch.daemon.offline.runs import run_title
    from shaftwatch.daemon.offline.vectors import vector_table

    found, config = analysis.as_json(), analysis.excerpt.config
    parts = []
    for run in found["runs"]:
        table = _lines(vector_table(run["critical_speeds"], config))
        parts.append([f"{run_title(run)}:", *(table or ["   No critical speed shows."])])
    if analysis.speed_rpm or not analysis.runs:
        start, end = analysis.examined
        speed = "an unknown speed"
        if analysis.speed_rpm:
            speed = f"{analysis.speed_rpm:.0f} rpm ({analysis.speed_source})"
        parts.append([f"Examined {start:.1f} s to {end:.1f} s, at {speed}."])
        suspects = [
            f"{rank}. {suspect.fault.replace('_', ' ')}\n   {plain(suspect.evidence)}"
            for rank, suspect in enumerate(analysis.suspects, 1)
        ]
        parts.append(suspects or ["No suspects. That is no proof of health."])
    if found["x1"]:
        parts.append(["1X:", *_lines(vector_table(found["x1"], config))])
    print("\n\n".join("\n".join(lines) for lines in [*parts, analysis.notes] if lines))


def _lines(table: "Table") -> list[str]:
    return [f"   {line}" for line in aligned([table.heads, *table.rows])] if table.rows else []
