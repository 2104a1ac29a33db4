"""What an edit of the config asks of a running daemon."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from shaftwatch.acquisition.drivers import find_driver
from shaftwatch.config.errors import ConfigError
from shaftwatch.config.loader import load_config
from shaftwatch.config.schema import Config
from shaftwatch.daemon.service.outputs import targets_of
from shaftwatch.daemon.storage.fingerprint import signal_of

if TYPE_CHECKING:
    from shaftwatch.daemon.notifications.targets import Target

AT_START_ONLY = ("machine", "state_dir", "publish", "mqtt", "modbus", "web")
"""The settings that need a restart, since subscribers and operators rely on them."""


@dataclass(frozen=True)
class Edit:
    old: Config
    new: Config
    """With the old values of the settings that need a restart."""
    needs_restart: list[str]
    targets: Sequence["Target"]
    """The `notify` targets, with their files of URLs read anew."""

    @property
    def changes_signal(self) -> bool:
        return signal_of(self.old) != signal_of(self.new)

    @property
    def changes_source(self) -> bool:
        return self.old.source != self.new.source

    @property
    def changes_monitor(self) -> bool:
        """Whether to restart the detectors: true for a change to anything but `notify`."""
        return bool(set(_differences(self.old, self.new)) - {"notify"})

    @property
    def needs_new_monitor(self) -> bool:
        old, new = (
            (c.shaft.rpm, c.shaft.max_rpm, [channel.clip for channel in c.channels])
            for c in (self.old, self.new)
        )
        return old != new or self.changes_signal

    def describe(self) -> dict[str, object]:
        return {"needs_restart": self.needs_restart, "message": str(self)}

    def __str__(self) -> str:
        changed = _named(_differences(self.old, self.new))
        done = f"new settings for {changed}" if changed else "nothing has changed"
        waiting = _named(self.needs_restart)
        later = f" A restart is needed for {waiting}." if waiting else ""
        return f"Reloaded the config: {done}.{later}"


def read_edit(path: Path | None, running: Config) -> Edit:
    """Raises ConfigError if the daemon could not run with the file as it is now."""
    if path is None:
        raise ConfigError("this daemon was not started from a file")
    edited = load_config(path)
    find_driver(edited)
    fixed = [key for key in _differences(running, edited) if key in AT_START_ONLY]
    kept = {key: getattr(running, key) for key in fixed}
    return Edit(running, edited.model_copy(update=kept), fixed, targets_of(edited))


def _differences(old: Config, new: Config) -> list[str]:
    before, after = old.model_dump(), new.model_dump()
    return [key for key in before if before[key] != after[key]]


def _named(keys: list[str]) -> str:
    return ", ".join(f"`{key}`" for key in keys)
