"""Finds a config's daemon and its state, even if the file has been edited since the start.

The daemon runs on with what it loaded, so a typo, or a new port that waits for a restart, must
not lock the operator out.
"""

import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from shaftwatch.config.errors import BusError, ConfigError
from shaftwatch.config.identity import identify
from shaftwatch.config.loader import load_config
from shaftwatch.config.paths import default_state_dir, state_dir
from shaftwatch.config.schema import Config
from shaftwatch.daemon.bus.control import NoDaemonError, request
from shaftwatch.daemon.storage import owner
from shaftwatch.daemon.storage.files import is_gone, listed

REQUEST_TIMEOUT = 10


class Machine:
    """The machine of the config at `path`. Raises ConfigError if nothing leads to it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.mistake: ConfigError | None = None
        self._valid: Config | None = None
        try:
            self._valid = load_config(path)
        except ConfigError as error:
            self.mistake = error
        if (first := next(self._configs(), None)) is None:
            raise self.mistake or AssertionError
        self.config = first
        """The config, of which only `machine`, `publish` and `state_dir` are sure to be right."""

    def ask(self, message: Mapping[str, Any], timeout: float = REQUEST_TIMEOUT) -> dict[str, Any]:
        failures = []
        for config in self._configs():
            try:
                return request(config, message, timeout)
            except NoDaemonError as error:
                failures.append(error)
        raise ConfigError(f"{failures[0]}\n{self.mistake}") if self.mistake else failures[0]

    def state_folder(self) -> Path:
        if self.mistake:  # The mistake may be in `state_dir` itself, so ask the daemon.
            with suppress(BusError, ConfigError, KeyError):
                return Path(self.ask({"command": "status"})["state_dir"])
        for config in self._configs():
            if config.state_dir and not is_gone(config.state_dir):
                return config.state_dir
        if self.mistake:
            raise self.mistake
        return state_dir(self.config)

    def warn(self) -> None:
        if self.mistake:
            lead = "shaftwatch: the daemon would not start again with this config:"
            print(lead, self.mistake, sep="\n", file=sys.stderr)

    def _configs(self) -> Iterator[Config]:
        """The configs that the daemon may be running with, likeliest first."""
        if self._valid:
            yield self._valid
        yield from self._further_configs

    @cached_property
    def _further_configs(self) -> list[Config]:
        """The configs noted by earlier starts, then what can be read of a broken file.

        They are cached, since the search reads a note in every state folder.
        """
        identity = identify(self.path)
        salvaged = identity.config if self.mistake else None
        return [*_noted(self.path, identity.state_dir), *([salvaged] if salvaged else [])]


def _noted(path: Path, named: Path | None) -> Iterator[Config]:
    """The configs that earlier starts from this file noted in state folders, latest first."""
    folders, notes = {named} if named else set(), []
    with suppress(OSError):  # Whatever the machine's name was, its default folder is among these.
        folders.update(listed(default_state_dir(path, "any").parent))
    for folder in folders:
        with suppress(OSError):
            if (note := owner.read_owner(folder)) and note.path == path.resolve():
                notes.append(((folder / owner.NAME).stat().st_mtime, note.config))
    yield from (config for _, config in sorted(notes, key=lambda note: -note[0]))
