"""Reading a config's machine name, ports and state folder, even if the file has mistakes.

A typo must not lock an operator out of a running daemon, or free its ports for another machine.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from shaftwatch.config.document import read_sections
from shaftwatch.config.errors import ConfigError
from shaftwatch.config.notify import Notify
from shaftwatch.config.paths import default_state_dir
from shaftwatch.config.schema import Config

SUFFIXES = (".yaml", ".yml")


@dataclass(frozen=True)
class Identity:
    path: Path
    sections: dict[str, object]
    """The top-level keys that are valid YAML. They are not checked against the schema."""

    @property
    def machine(self) -> str | None:
        config = self._validated("machine")
        return config.machine if config else None

    @property
    def state_dir(self) -> Path | None:
        config = self._validated("state_dir", machine="any")
        if config is None:
            return None
        if config.state_dir:
            return config.state_dir
        return default_state_dir(self.path, self.machine) if self.machine else None

    @property
    def config(self) -> Config | None:
        """Enough of the config to reach its daemon."""
        config = self._validated("machine", "publish")
        return config and config.model_copy(update={"state_dir": self.state_dir})

    @property
    def notify(self) -> list[Notify]:
        """The targets that have no mistake."""
        entries = self.sections.get("notify")
        listed = entries if isinstance(entries, list) else []
        configs = (self._validated(machine="any", notify=[entry]) for entry in listed)
        return [config.notify[0] for config in configs if config]

    @property
    def velocity_unit(self) -> str:
        config = self._validated("velocity_unit", machine="any")
        return config.velocity_unit if config else "mm/s"

    @property
    def is_config(self) -> bool:
        """Whether the file may be a config: false only for readable YAML of another kind."""
        return bool(self.sections.keys() & {"machine", "source"} or not self.sections)

    def _validated(self, *keys: str, **given: object) -> Config | None:
        content = given | {key: self.sections[key] for key in keys if key in self.sections}
        try:
            return Config.model_validate(content, context={"folder": self.path.parent.resolve()})
        except ValidationError:
            return None


def identify(path: Path) -> Identity:
    with suppress(ConfigError):
        return Identity(path, read_sections(path))
    return Identity(path, {})


def yaml_files_in(folder: Path) -> list[Path]:
    """The YAML files in a folder, sorted by name. Raises ConfigError if it cannot be read."""
    try:
        named = (path for path in sorted(folder.iterdir()) if path.suffix.lower() in SUFFIXES)
        return [path for path in named if not path.name.startswith(".") and path.is_file()]
    except OSError as error:
        raise ConfigError(f"cannot read the folder {folder}: {error.strerror}") from None


def configs_in(folder: Path) -> Iterator[Identity]:
    """The machines' configs in a folder, by name; none if it cannot be read."""
    with suppress(ConfigError):
        yield from (each for each in map(identify, yaml_files_in(folder)) if each.is_config)


def config_files(places: Iterable[Path]) -> list[Path]:
    """The files among `places`, and the configs in the folders among them, each once."""
    files: dict[str, Path] = {}
    for place in places:
        found = [each.path for each in configs_in(place)] if place.is_dir() else [place]
        if not found:
            raise ConfigError(f"{place} holds no config that this user can read")
        for path in found:
            files.setdefault(os.path.realpath(path), path)
    return list(files.values())
