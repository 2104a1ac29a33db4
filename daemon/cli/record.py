"""`shaftwatch record`: save live data in a form that `replay` reads with no flags."""

import argparse
import math
import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING

from shaftwatch.config.errors import RecordingError
from shaftwatch.daemon.cli.options import add_config, add_json, duration, print_json
from shaftwatch.daemon.cli.printing import plain, say
from shaftwatch.daemon.cli.signals import stop_on_signal

if TYPE_CHECKING:
    from shaftwatch.acquisition.recordings import RecordingWriter
    from shaftwatch.acquisition.tap import Tap

WRITE_INTERVAL = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "output",
        type=Path,
        nargs="?",
        metavar="OUT.wav",
        help="the file to make (default: MACHINE-TIME.wav, in this folder)",
    )
    parser.add_argument(
        "--seconds", type=duration, help="how long, such as 90 or 10min (default: until Ctrl-C)"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from shaftwatch.acquisition.recordings import RecordingWriter
    from shaftwatch.acquisition.tap import Tap
    from shaftwatch.config.loader import load_config
    from shaftwatch.detectors.frontend.health.screen import Screen

    config = load_config(args.config)
    path = args.output or Path(f"{config.machine}-{time.strftime('%Y%m%d-%H%M%S')}.wav")
    _check_output(path)
    rate = config.sample_rate
    wanted = math.ceil(args.seconds * rate) if args.seconds else sys.maxsize
    with (
        Tap(config, say, Screen(config)) as tap,
        RecordingWriter(path, rate, config.channels) as writer,
    ):
        stop = stop_on_signal()
        say(f"Recording to {path}. Ctrl-C ends it.")
        missing = _copy(tap, writer, wanted, stop)
    if args.json:
        print_json({"path": str(path), "rate": rate, "samples": writer.length, "missing": missing})
    else:
        gaps = f", of which {missing / rate:.3g} s are missing" if missing else ""
        print(plain(f"Saved {writer.length / rate:.1f} s at {rate:g} Hz to {path}{gaps}."))
    return 0


def _check_output(path: Path) -> None:
    if path.suffix.lower() != ".wav":
        raise RecordingError(f"{path}: recordings are saved as WAV; end the name with .wav")
    if path.exists():
        raise RecordingError(f"{path} exists already; choose another name, or remove it first")


def _copy(tap: "Tap", writer: "RecordingWriter", wanted: int, stop: threading.Event) -> int:
    """Write from the ring, with NaN in the gaps, and return the number of missing samples."""
    import numpy as np

    missing, last = 0, False
    while not last and writer.length < wanted:
        last = stop.wait(WRITE_INTERVAL) or tap.feed.ended
        if last:
            tap.feed.stop()  # This brings out what the resampler holds.
        end = min(tap.ring.head, tap.start + wanted)
        for start in range(tap.start + writer.length, end, tap.ring.capacity):
            samples = tap.ring.copy(start, min(start + tap.ring.capacity, end))
            missing += int(np.isnan(samples).all(axis=0).sum())
            writer.write(samples)
    return missing
