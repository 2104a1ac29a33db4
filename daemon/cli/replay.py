"""`shaftwatch replay`: the detectors over recordings, at full speed."""

import argparse
from pathlib import Path

from shaftwatch.daemon.cli import options
from shaftwatch.daemon.events import Event


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings", nargs="+", type=Path, metavar="RECORDING", help="files or folders, in order"
    )
    parser.add_argument("--config", type=Path, metavar="C", help="the machine's YAML file")
    parser.add_argument(
        "--learn",
        type=options.duration,
        metavar="SECONDS",
        help="steady running to learn from (default: the config's; with no config, a quarter of "
        "the recording, up to 600)",
    )
    parser.add_argument("--trend", action="store_true", help="print each second's levels too")
    options.add_recording_options(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from shaftwatch.acquisition.recordings import open_recording
    from shaftwatch.config.loader import load_config
    from shaftwatch.daemon.cli.printing import print_event
    from shaftwatch.daemon.cli.progress import with_progress
    from shaftwatch.daemon.offline.playback import playback
    from shaftwatch.daemon.offline.replay import Replay

    config = load_config(args.config) if args.config else None
    signal = playback(open_recording(args.recordings, args.rate, args.columns), config, args.learn)
    show = options.print_json if args.json else print_event

    def on_event(event: Event) -> None:
        if args.trend or event["kind"] != "trend":
            show(event)

    Replay(signal.config, on_event).run(with_progress(signal))
    return 0
