"""`shaftwatch init`: a commented config to start from."""

import argparse
import re
import shlex
from pathlib import Path

from shaftwatch.config.errors import ConfigError
from shaftwatch.config.templates import KINDS, render


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--source", choices=KINDS, required=True, help="where samples come from")
    parser.add_argument(
        "path", type=Path, metavar="PATH", help="the file to write; it names the machine: rig1.yaml"
    )


def run(args: argparse.Namespace) -> int:
    from shaftwatch.config.ports import free_ports

    path: Path = args.path
    machine = _machine_name(path)
    _create(path, render(args.source, machine, free_ports(path.parent)))
    quoted = shlex.quote(str(path))
    print(f"Wrote {path} for the machine {machine}.")
    if args.source != "simulator":
        print(f"Edit `source` and `channels`, then try them: shaftwatch check {quoted} --probe")
    print(f"Start it with: shaftwatch run {quoted}")
    return 0


def _machine_name(path: Path) -> str:
    from shaftwatch.config.fields import LONGEST_NAME

    return re.sub(r"[^\w. -]+", "-", path.stem)[:LONGEST_NAME].strip(". -") or "rig"


def _create(path: Path, text: str) -> None:
    from shaftwatch.daemon.cli.installation import share_with_group

    if path.is_dir():
        raise ConfigError(f"{path} is a folder; name a file in it, such as {path / 'rig1.yaml'}")
    created = False
    try:
        if not path.parent.exists():
            path.parent.mkdir(parents=True)
        with path.open("x", encoding="utf-8") as file:
            created = True
            file.write(text)
        share_with_group(path)
    except FileExistsError:
        raise ConfigError(f"{path} exists already; give another name, or remove it") from None
    except OSError as error:
        if created:
            path.unlink()  # Half a config would be in the way of the next try.
        raise ConfigError(f"cannot write {path}: {error.strerror}; choose another folder") from None
