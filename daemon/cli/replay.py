"""`shaftwatch replay`: the detectors over recordings, at full speed."""

import argparse
import gc
from contextlib import suppress
from pathlib import Path

from shaftwatch.daemon.cli import options
from shaftwatch.daemon.cli.replaying import add_replay_options
from shaftwatch.daemon.events import Event


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings", nargs="+", type=Path, metavar="RECORDING", help="files or folders, in order"
    )
    add_replay_options(parser, "a quarter of the recording, up to 600")
    options.add_baseline(parser)
    parser.add_argument(
        "--trend",
        action="store_true",
        help="print each second's levels; with --json, indicators too",
    )


def run(args: argparse.Namespace) -> int:
    gc.set_threshold(20_000)  # By default, loading the libraries sets off hundreds of collections.

    from shaftwatch.acquisition.recordings import open_recording
    from shaftwatch.config.loader import load_config
    from shaftwatch.daemon.cli.printing import Outline
    from shaftwatch.daemon.cli.progress import with_progress
    from shaftwatch.daemon.offline.playback import playback, stored_baseline
    from shaftwatch.daemon.offline.replay import Replay
    from shaftwatch.daemon.offline.report.document import ReportFile, file_name
    from shaftwatch.daemon.offline.report.replay_summary import ReplaySummary

    report = ReportFile(args.report) if args.report else None
    config = load_config(args.config) if args.config else None
    recording = open_recording(args.recordings, args.rate, args.columns)
    store = stored_baseline(args.baseline, recording, config) if args.baseline else None
    signal = playback(recording, store.config if store else config, args.learn)
    summary, outline = ReplaySummary(signal.config), Outline()

    def show(event: Event) -> None:
        if event["kind"] == "trend" and not args.trend:
            return
        if args.json:
            options.print_json(event)
        else:
            outline.print({**event, "time": None})  # A recording has no date.

    def note_and_show(event: Event) -> None:
        summary.note(event, replay.monitor)
        with suppress(BrokenPipeError):  # `head` has had enough, but the report is still wanted.
            show(event)

    replay = Replay(signal.config, note_and_show if report else show, recording.marks_gaps, store)
    replay.run(with_progress(signal))
    if report:
        first, *others = args.recordings
        title = file_name(first) + (f" and {len(others)} more" if others else "")
        report.write("replay", title, summary.data(replay.monitor))
    return 0
