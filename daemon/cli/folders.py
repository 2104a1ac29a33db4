"""Commands that take a folder go on past a machine that they cannot use."""

import sys
from collections.abc import Sequence
from pathlib import Path

from shaftwatch.config.errors import ConfigError, ShaftwatchError
from shaftwatch.config.identity import config_files
from shaftwatch.daemon.bus.locate import Machine


def complain(error: ShaftwatchError) -> None:
    sys.stdout.flush()
    print(f"shaftwatch: {error}", file=sys.stderr, flush=True)


def machines_at(places: Sequence[Path]) -> tuple[list[Machine], list[ShaftwatchError]]:
    """The machines, and the errors of the configs in a folder that lead to none.

    Those errors are printed. That of a config which was named itself is raised.
    """
    machines, failures = [], list[ShaftwatchError]()
    for path in config_files(places):
        try:
            machines.append(Machine(path))
        except ConfigError as error:
            if path in places:
                raise
            complain(error)
            failures.append(error)
    if not machines:
        raise ConfigError("none of these configs leads to a machine")
    return machines, failures
