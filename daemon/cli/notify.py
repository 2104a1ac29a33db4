"""`shaftwatch notify`: send a test message to a config's targets."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from shaftwatch.config.errors import ConfigError
from shaftwatch.daemon.cli.options import add_config, add_json, print_json
from shaftwatch.daemon.cli.printing import plain

if TYPE_CHECKING:
    from shaftwatch.config.schema import Config
    from shaftwatch.daemon.notifications.targets import Target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--to", metavar="NAME", help="only this target (default: all)")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from shaftwatch.config.loader import load_config
    from shaftwatch.daemon.notifications.targets import load_targets

    config = load_config(args.config)
    if not (targets := load_targets(config.notify)):
        raise ConfigError(f"{args.config} has no `notify`; see `shaftwatch manual messages`")
    if not (chosen := [target for target in targets if args.to in (None, target.name)]):
        names = ", ".join(target.name for target in targets)
        raise ConfigError(f"there is no target {args.to!r}; the targets are {names}")
    with ThreadPoolExecutor(len(chosen)) as pool:
        errors = list(pool.map(lambda target: _try(target, config), chosen))
    for target, error in zip(chosen, errors, strict=True):
        if args.json:
            print_json({"target": target.name, "ok": not error, "error": error})
        else:
            print(plain(f"{target.name}: {f'NOT SENT, as {error}' if error else 'sent'}."))
    return 1 if any(errors) else 0


def _try(target: "Target", config: "Config") -> str | None:
    """Why the message was not delivered, if it was not."""
    from shaftwatch.daemon.notifications.news import trial
    from shaftwatch.daemon.notifications.targets import DeliveryError

    try:
        target.send(trial(config.machine, config.web.link, target.settings.send))
    except DeliveryError as error:
        return str(error)
    return None
