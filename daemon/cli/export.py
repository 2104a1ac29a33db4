"""`shaftwatch export`: a capture or any recording as UFF 58."""

import argparse
from pathlib import Path

from shaftwatch.daemon.cli.options import (
    add_json,
    add_recording_options,
    duration,
    print_json,
)
from shaftwatch.daemon.cli.printing import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", type=Path, metavar="FILE", help="a capture, or any recording or folder"
    )
    parser.add_argument("out", type=Path, metavar="OUT.uff", help="the file to write")
    parser.add_argument(
        "--config", type=Path, metavar="C", help="a config that gives the channels and their scales"
    )
    parser.add_argument("--skip", type=duration, metavar="TIME", help="leave out this much first")
    parser.add_argument("--seconds", type=duration, metavar="TIME", help="write at most this much")
    add_recording_options(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from shaftwatch.acquisition.recordings import open_recording
    from shaftwatch.config.loader import load_config
    from shaftwatch.daemon.offline.export import export

    config = load_config(args.config) if args.config else None
    recording = open_recording(args.recording, args.rate, args.columns)
    units, length = export(recording, args.out, config, args.skip or 0, args.seconds)
    if args.json:
        channels = [{"name": name, "unit": unit or None} for name, unit in units]
        print_json({"rate": recording.rate, "samples": length, "channels": channels})
    else:
        listed = ", ".join(f"{name} [{unit or 'no unit'}]" for name, unit in units)
        print(plain(f"Wrote {length / recording.rate:.6g} s to {args.out}: {listed}."))
    return 0
