"""`shaftwatch manual`: the manual's pages and the files that it refers to, with no checkout."""

import argparse
import sys
from pathlib import Path

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.daemon.shipped import DEPLOY, DOCS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        nargs="?",
        metavar="NAME",
        help="a page such as config, or a file such as shaftwatch_frame.h (default: list them)",
    )


def run(args: argparse.Namespace) -> int:
    pages = {_name(path.with_suffix(""), DOCS): path for path in sorted(DOCS.rglob("*.md"))}
    files = {_name(path, DEPLOY): path for path in sorted(DEPLOY.glob("*/*"))}
    if args.name is None:
        print(f"Pages, in {DOCS}", *pages, sep="\n  ")
        print(f"Files, in {DEPLOY}", *files, sep="\n  ")
        return 0
    wanted = args.name.removesuffix(".md")
    found = [path for name, path in (pages | files).items() if wanted in (name, Path(name).name)]
    if not found:
        raise ShaftwatchError(f"the manual has no {args.name!r}; `shaftwatch manual` lists it all")
    sys.stdout.buffer.write(found[0].read_bytes())
    return 0


def _name(path: Path, folder: Path) -> str:
    return path.relative_to(folder).as_posix()
