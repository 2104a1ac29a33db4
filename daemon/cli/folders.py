"""For commands that take several machines: report one that fails, and go on with the others."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from shaftwatch.config.errors import ConfigError, ShaftwatchError
from shaftwatch.config.identity import config_files
from shaftwatch.daemon.bus.locate import Machine


def complain(error: ShaftwatchError) -> None:
    sys.stdout.flush()
    print(f"shaftwatch: {error}", file=sys.stderr, flush=True)


@contextmanager
def going_on(failures: list[ShaftwatchError]) -> Iterator[None]:
    """Print a ShaftwatchError and add it to `failures`, instead of raising it."""
    try:
        yield
    except ShaftwatchError as error:
        complain(error)
        failures.append(error)


def machines_at(places: Sequence[Path]) -> tuple[list[Machine], list[ShaftwatchError]]:
    """The machines at these paths, and the errors of unusable configs found in folders.

    Those errors are also printed. The error of a config that was named directly is raised.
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
