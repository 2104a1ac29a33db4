"""`shaftwatch check`: validate a config, and print a summary of it."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.daemon.cli.options import add_configs, add_json, print_json
from shaftwatch.daemon.cli.printing import plain

if TYPE_CHECKING:
    from shaftwatch.config.schema import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_configs(parser)
    parser.add_argument(
        "--probe", action="store_true", help="read a few seconds and say what each channel shows"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from shaftwatch.config.identity import config_files

    first, *others = args.configs
    if not (others or first.is_dir()):
        return _check(first, args)
    return max([_check_among_others(path, args) for path in config_files(args.configs)])


def _check_among_others(path: Path, args: argparse.Namespace) -> int:
    from shaftwatch.daemon.cli.folders import complain

    try:
        return _check(path, args)
    except ShaftwatchError as error:
        complain(error)
        if args.json:
            print_json({"valid": False, "config": str(path), "error": str(error)})
        return 2


def _check(path: Path, args: argparse.Namespace) -> int:
    from shaftwatch.config.loader import load_config
    from shaftwatch.config.ports import clashes

    config = load_config(path)
    targets = _target_names(config)
    warnings = [*_warnings(config), *clashes(path)]
    if args.json:
        print_json(
            {
                "valid": True,
                "config": str(path),
                "machine": config.machine,
                "source": config.source.kind if config.source else None,
                "sample_rate": config.sample_rate,
                "channels": [channel.model_dump() for channel in config.channels],
                "events": config.publish.events,
                "control": config.publish.control,
                "web": config.web.listen,
                "modbus": config.modbus.listen,
                "notify": targets,
                "state_dir": str(config.state_dir),
                "warnings": warnings,
            }
        )
    else:
        print(plain(f"{path} is valid."))
        for label, text in [*_summary(config, targets), *(("warning", text) for text in warnings)]:
            print(f"  {label:<9} {plain(text)}", flush=True)
    if args.probe:
        from shaftwatch.daemon.cli.probe import probe

        return probe(config, args.json)
    return 0


def _target_names(config: "Config") -> list[str]:
    """The names of the `notify` targets. Raises ConfigError for a URL that cannot be used."""
    if not config.notify:
        return []
    from shaftwatch.daemon.notifications.targets import load_targets

    return [target.name for target in load_targets(config.notify)]


def _summary(config: "Config", targets: list[str]) -> Iterator[tuple[str, object]]:
    source = config.source.kind if config.source else "none, so this config is for `replay` only"
    channels = ", ".join(f"{channel.name} ({channel.role})" for channel in config.channels)
    unit = "in g" if config.in_g else "in raw units"
    yield "machine", config.machine
    yield "source", source
    yield "channels", f"{channels}; {unit}, at {config.sample_rate:g} Hz"
    yield "learning", f"{config.learning.seconds:g} s of steady running"
    yield "events", config.publish.events
    yield "control", config.publish.control
    yield "web", config.web.listen or "off"
    yield "modbus", config.modbus.listen or "off"
    yield "notify", ", ".join(targets) or "nobody"
    yield "state", config.state_dir


def _warnings(config: "Config") -> Iterator[str]:
    """Warnings about settings that are valid, but unlikely to do what the user wants."""
    from shaftwatch.config.source_checks import baud_warnings, delay_warnings, terminal_warnings
    from shaftwatch.config.sources import FileSettings

    yield from baud_warnings(config)
    yield from terminal_warnings(config)
    yield from delay_warnings(config)
    if isinstance(config.source, FileSettings) and not os.access(config.source.path, os.R_OK):
        yield f"{config.source.path} does not exist or cannot be read; set source.path"
    names = {channel.name for channel in config.vibration}
    if strangers := [name for name in config.modbus.channels if name not in names]:
        yield f"`modbus.channels` names {', '.join(strangers)}, and no accelerometer is called so"
    if config.tachometer and not config.shaft.max_rpm and config.detectors.signature.enabled:
        yield "run-ups are not judged without shaft.max_rpm; set it to their top speed"
