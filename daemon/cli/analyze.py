"""`shaftwatch analyze`: the likely faults in a recording."""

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
from shaftwatch.daemon.cli.printing import plain

if TYPE_CHECKING:
    from shaftwatch.daemon.offline.analysis import Analysis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", type=Path, metavar="RECORDING", help="a file or a folder, at a steady speed"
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
    start, end = analysis.examined
    speed = "an unknown speed"
    if analysis.speed_rpm:
        speed = f"{analysis.speed_rpm:.0f} rpm ({analysis.speed_source})"
    print(f"Examined {start:.1f} s to {end:.1f} s, at {speed}.\n")
    for rank, suspect in enumerate(analysis.suspects, 1):
        print(f"{rank}. {suspect.fault.replace('_', ' ')}\n   {plain(suspect.evidence)}")
    if not analysis.suspects:
        print("No suspects. That is no proof of health.")
    if analysis.notes:
        print("", *analysis.notes, sep="\n")
