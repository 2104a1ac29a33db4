"""`shaftwatch evaluate`: how well the detectors do on labelled recordings."""

import argparse
from pathlib import Path

from shaftwatch.daemon.cli import options
from shaftwatch.daemon.cli.replaying import add_replay_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "labels",
        type=Path,
        metavar="LABELS",
        help="a YAML file such as `recordings: [{path: run.wav, faulty: {start: 300}}]`",
    )
    add_replay_options(parser, "at most half of the time before the first fault")
    parser.add_argument(
        "--estimate-k",
        action="store_true",
        help="also estimate the published martingale's K from the labelled changes",
    )


def run(args: argparse.Namespace) -> int:
    from shaftwatch.config.loader import load_config
    from shaftwatch.daemon.cli.printing import plain
    from shaftwatch.daemon.cli.progress import with_progress
    from shaftwatch.daemon.offline.evaluation import evaluate, load_trials
    from shaftwatch.daemon.offline.evaluation.text import lines
    from shaftwatch.daemon.offline.report.baseline_views import BaselineViews
    from shaftwatch.daemon.offline.report.document import ReportFile, file_name

    report = ReportFile(args.report) if args.report else None
    config = load_config(args.config) if args.config else None
    trials = load_trials(args.labels, config, args.learn, args.rate, args.columns)
    baseline_views = BaselineViews()
    result = evaluate(
        trials, with_progress, args.estimate_k, baseline_views.note if report else None
    )
    try:
        if args.json:
            options.print_json(result)
        else:
            print(*map(plain, lines(result)), sep="\n", flush=True)
    finally:  # Write the report even if standard output is a closed pipe.
        if report:
            report.write(
                "evaluation",
                file_name(args.labels),
                {**result, "baseline_views": baseline_views.shown},
            )
    return 0
