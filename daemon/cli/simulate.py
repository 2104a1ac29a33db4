"""`shaftwatch simulate`: the simulated rig as a recording, or as a board on a serial port."""

import argparse
import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shaftwatch.config.errors import RecordingError, ShaftwatchError
from shaftwatch.daemon.cli.options import add_json, duration, positive, print_json
from shaftwatch.daemon.cli.printing import plain
from shaftwatch.daemon.cli.signals import stop_on_signal

if TYPE_CHECKING:
    from shaftwatch.acquisition.source import Samples
    from shaftwatch.config.schema import Config

RECORDING_SECONDS = 60
BLOCK = 2**16
FLAGS = {
    "faults": "--fault",
    "knocks": "--knock",
    "sample_rate": "--rate",
    "channels": "--tachometer",
}
"""The settings whose flags have other names."""
KEYS = {
    "faults": "a fault takes at, size, ramp, until, lasts and every",
    "knocks": "a knock takes at, size, blows and every",
    "wander": "it takes period",
    "load": "it takes ramp and scatter",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", nargs="?", type=Path, metavar="OUT.wav", help="the file to make")
    parser.add_argument(
        "--board",
        choices=("text", "binary", "framed"),
        help="play a serial board of this format on a pseudo-terminal instead",
    )
    parser.add_argument(
        "--seconds",
        type=duration,
        help=f"how long, such as 90 or 2h (default: {RECORDING_SECONDS}; a board until Ctrl-C)",
    )
    parser.add_argument(
        "--config", type=Path, metavar="C", help="take the rig, rate and channels from a config"
    )
    parser.add_argument("--seed", type=int, help="the same seed gives the same samples")
    parser.add_argument("--rate", type=positive, metavar="HZ", help="default: 4096")
    speed = parser.add_mutually_exclusive_group()
    speed.add_argument("--rpm", type=positive, help="a steady speed (default: 1900)")
    speed.add_argument(
        "--profile",
        type=_profile,
        metavar="AT:RPM,...",
        help="the speed against time, in straight lines, such as 0:0,20:1900,5min:1900,320:0",
    )
    parser.add_argument("--repeat", action="store_true", default=None, help="repeat the profile")
    parser.add_argument(
        "--wander",
        type=partial(_keyed, "share", "0.1,period=2min"),
        metavar="SHARE[,period=TIME]",
        help="let the speed wander within this share of itself, such as 0.1,period=2min",
    )
    parser.add_argument(
        "--load",
        type=_load,
        metavar="DWELL:NOISE_DB:LINES_DB,...",
        help="levels of load to go round, such as 60:0:0,30:6:3,ramp=2,scatter=0.2",
    )
    parser.add_argument(
        "--knock",
        type=partial(_keyed, "kind", "hammer,at=30,blows=3"),
        action="append",
        dest="knocks",
        metavar="KIND[,KEY=VALUE...]",
        help="hammer or door, such as hammer,at=5min,blows=3,every=1h; may be given more than once",
    )
    parser.add_argument(
        "--fault",
        type=partial(_keyed, "kind", "rub,at=30,size=2"),
        action="append",
        dest="faults",
        metavar="KIND[,KEY=VALUE...]",
        help="such as outer_race,at=5min,size=0.5,ramp=60,until=1h, or rub,lasts=0.3,every=10 "
        "for one that comes and goes; may be given more than once",
    )
    parser.add_argument("--tachometer", action="store_true", help="add a tachometer channel")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    if bool(args.output) == bool(args.board):
        raise ShaftwatchError("give either OUT.wav, to make a file, or --board, to play a board")
    config = _config(args)
    if args.board:
        _play(config, args)
    else:
        _write(config, args)
    return 0


def _profile(text: str) -> list[dict[str, str]]:
    points = [point.split(":") for point in text.split(",")]
    if any(len(point) != 2 for point in points):
        raise argparse.ArgumentTypeError(f"cannot read {text!r}; write it like 0:0,20:1900")
    return [{"at": at, "rpm": rpm} for at, rpm in points]


def _keyed(first_key: str, example: str, text: str) -> dict[str, str]:
    """VALUE,KEY=VALUE,... as a mapping."""
    first, *settings = text.split(",")
    pairs = [setting.split("=") for setting in settings]
    if any(len(pair) != 2 for pair in pairs):
        raise argparse.ArgumentTypeError(f"cannot read {text!r}; write it like {example}")
    return {first_key: first.strip()} | {key.strip(): value for key, value in pairs}


def _load(text: str) -> dict[str, object]:
    parts = text.split(",")
    levels = [part.split(":") for part in parts if "=" not in part]
    pairs = [part.split("=", 1) for part in parts if "=" in part]
    if not levels or any(len(level) != 3 for level in levels):
        raise argparse.ArgumentTypeError(f"cannot read {text!r}; write it like 60:0:0,30:6:3")
    keys = ("dwell", "noise_db", "lines_db")
    settings = {key.strip(): value for key, value in pairs}
    return {"levels": [dict(zip(keys, level, strict=True)) for level in levels], **settings}


def _config(args: argparse.Namespace) -> "Config":
    """The config's rig, or the default one, with the flags laid over it."""
    from pydantic import ValidationError

    from shaftwatch.config.loader import load_config
    from shaftwatch.config.machine import Channel
    from shaftwatch.config.schema import Config
    from shaftwatch.config.simulator import SimulatorSettings

    given = load_config(args.config) if args.config else Config(machine="simulator")
    rig: dict[str, Any] = {"rpm": given.shaft.rpm} if given.shaft.rpm else {}
    if isinstance(given.source, SimulatorSettings):
        rig = given.source.model_dump()
    if args.rpm:
        rig |= {"profile": (), "repeat": False}
    flags = {key: getattr(args, key) for key in ("seed", "rpm", "profile", "repeat", *KEYS)}
    rig |= {key: value for key, value in flags.items() if value is not None}

    channels = given.channels
    if args.tachometer and not given.tachometer:
        channels += (Channel(name="tachometer", role="tachometer"),)
    try:
        return Config(
            machine=given.machine,
            sample_rate=args.rate or given.sample_rate,
            source=SimulatorSettings(**rig),
            channels=channels,
        )
    except ValidationError as error:
        raise ShaftwatchError("\n".join(_explain(detail) for detail in error.errors())) from None


def _explain(detail: Any) -> str:
    names = [step for step in detail["loc"] if isinstance(step, str)]
    flag = [FLAGS.get(name, f"--{name}") for name in names[:1]]
    problem = detail["msg"].removeprefix("Value error, ")
    if detail["type"] == "extra_forbidden":
        problem = f"no such key; {KEYS[names[0]]}"
    return plain(": ".join([*flag, *names[1:], problem]))


def _blocks(config: "Config", seconds: float | None) -> Iterator["Samples"]:
    from shaftwatch.acquisition.simulator.source import WiredRig

    rig = WiredRig(config)
    if seconds is None:
        return map(rig.read, itertools.repeat(BLOCK))
    length = max(1, round(seconds * config.sample_rate))
    return (rig.read(min(BLOCK, length - at)) for at in range(0, length, BLOCK))


def _write(config: "Config", args: argparse.Namespace) -> None:
    from shaftwatch.acquisition.recordings import RecordingWriter

    assert config.source
    path, rate = args.output, config.sample_rate
    _check_output(path)
    in_g = [
        channel.model_copy(update={"scale": 1 if channel.vibrates else None})
        for channel in config.channels
    ]
    note = {"simulator": config.source.model_dump(mode="json")}
    with RecordingWriter(path, rate, in_g, note) as writer:
        for block in _blocks(config, args.seconds or RECORDING_SECONDS):
            writer.write(block)
    if args.json:
        print_json({"path": str(path), "rate": rate, "samples": writer.length})
    else:
        print(plain(f"Saved {writer.length / rate:g} s at {rate:g} Hz to {path}."))


def _check_output(path: Path) -> None:
    """Refuse to overwrite any file but an earlier simulation."""
    from shaftwatch.acquisition.recordings import open_recording

    if path.suffix.lower() != ".wav":
        raise RecordingError(f"{path}: recordings are saved as WAV; end the name with .wav")
    try:
        replaceable = not path.exists() or "simulator" in (open_recording(path).note or {})
    except (OSError, RecordingError):
        replaceable = False
    if not replaceable:
        raise RecordingError(f"{path} exists and is no simulation; choose another name")


def _play(config: "Config", args: argparse.Namespace) -> None:
    from shaftwatch.acquisition.serial.board import Board

    stop = stop_on_signal()
    blocks = _blocks(config, args.seconds)
    with Board(args.board, config.sample_rate) as board:
        if args.json:
            print_json({"port": board.port, "source": board.settings, "scale": board.scale})
        else:
            print(board.port, board.config_lines(), sep="\n", flush=True)
        board.play(blocks, stop)
