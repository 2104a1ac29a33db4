"""`shaftwatch keys`: make a CURVE key pair."""

import argparse
from pathlib import Path

from shaftwatch.daemon.bus.keys import make_keys
from shaftwatch.daemon.cli.options import add_json, print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", type=Path, metavar="NAME", help="writes NAME.key and NAME.key_secret"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    public, secret = make_keys(args.name)
    if args.json:
        print_json({"public": str(public), "secret": str(secret)})
    else:
        print(f"{secret} stays here: a daemon's `publish.secret_key`, or a client's --key")
        print(f"{public} goes to the other side: in `publish.allowed_keys`, or as --server-key")
    return 0
