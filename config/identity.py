"""Which machine a config is of, where it listens and keeps its state, even if it has mistakes.

A typo must not lock an operator out of a running daemon, and a config that is half edited still
means to keep its name, its ports and its state.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from shaftwatch.config.document import read_sections
from shaftwatch.config.errors import ConfigError
from shaftwatch.config.paths import default_state_dir
from shaftwatch.config.schema import Config

SUFFIXES = (".yaml", ".yml")


@dataclass(frozen=True)
class Identity:
    path: Path
    sections: dict[str, object]
    """Those that are sound YAML. They are not validated."""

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


def configs_in(folder: Path) -> Iterator[Identity]:
    """The machines' configs in a folder, by name. Other YAML files are left out."""
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix.lower() in SUFFIXES and path.is_file():
            identity = identify(path)
            if identity.sections.keys() & {"machine", "source"} or not identity.sections:
                yield identity
