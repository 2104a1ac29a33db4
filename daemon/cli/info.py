"""`shaftwatch info`: what a recording holds."""

import argparse
import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shaftwatch.daemon.cli.options import add_json, add_recording_options, print_json

if TYPE_CHECKING:
    from shaftwatch.acquisition.recordings import Recording
    from shaftwatch.detectors.frontend.health.checkup import Checkup

log = logging.getLogger(__name__)

CHECKED_RATES = (200, 200_000)
"""The range of rates in Hz for the sensor checks. A rate outside it is taken as the nearer end."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        type=Path,
        nargs="+",
        metavar="RECORDING",
        help="a file or a folder; several are read as one stream",
    )
    add_recording_options(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from shaftwatch.acquisition.recordings import open_recording

    summary = _summarise(open_recording(args.recordings, args.rate, args.columns))
    if args.json:
        print_json(summary)
    else:
        _print_table(summary)
    return 0


def _summarise(recording: "Recording") -> dict[str, Any]:
    import numpy as np

    from shaftwatch.detectors.frontend.health.faults import Symptom

    samples, checkups = 0, _checkups(recording)
    count, mean, squares = np.zeros((3, len(recording.names)))
    # Chan's pairwise update: a large offset, such as gravity in counts, costs no precision.
    with np.errstate(over="ignore", invalid="ignore"):
        for block in recording.blocks():
            samples += block.shape[1]
            for row, checkup in checkups.items():
                checkup.take(block[row])
            valid = np.isfinite(block)
            added = valid.sum(axis=1)
            centre = block.sum(axis=1, where=valid) / np.maximum(added, 1)
            share = added / np.maximum(count + added, 1)
            squares += ((block - centre[:, None]) ** 2).sum(axis=1, where=valid)
            squares += (centre - mean) ** 2 * count * share
            mean += (centre - mean) * share
            count += added
        levels = np.sqrt(squares / count).tolist()
    channels = [
        {
            "name": name,
            "rms": levels[row] if math.isfinite(levels[row]) else None,
            "missing": samples - int(count[row]),
            "unit": recording.units[row] or None,
            "problem": None,
        }
        for row, name in enumerate(recording.names)
    ]
    for row, checkup in checkups.items():
        checkup.finish()
        channels[row]["problem"] = problem = checkup.problem(Symptom.INVALID)
        if trouble := problem or checkup.note():
            log.warning("%s: %s", recording.files[0], trouble)
    return {"rate": recording.rate, "samples": samples, "channels": channels}


def _checkups(recording: "Recording") -> dict[int, "Checkup"]:
    """The sensor checks for each signal that may be an accelerometer's, by its row."""
    from shaftwatch.config.machine import Channel
    from shaftwatch.detectors.frontend.health.checkup import Checkup

    rate = min(max(recording.rate, CHECKED_RATES[0]), CHECKED_RATES[1])
    channels = recording.channels or [Channel.model_construct(name=n) for n in recording.names]
    return {row: Checkup(channels[row], rate) for row in recording.vibrating}


def _print_table(summary: dict[str, Any]) -> None:
    rate, samples = summary["rate"], summary["samples"]
    print(f"{samples} samples at {rate:.7g} Hz: {samples / rate:.6g} s\n")
    width = max(len("channel"), *(len(channel["name"]) for channel in summary["channels"]))
    print(f"{'channel':<{width}}  RMS (mean removed)")
    for channel in summary["channels"]:
        rms = "-" if channel["rms"] is None else f"{channel['rms']:.4g}"
        gaps = f"  ({channel['missing']} samples missing)" if channel["missing"] else ""
        unit = f" [{channel['unit']}]" if channel["unit"] else ""
        print(f"{channel['name']:<{width}}  {rms}{unit}{gaps}")
