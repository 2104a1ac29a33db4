"""The sources by name. Only the one in use is imported."""

from collections.abc import Callable
from pkgutil import resolve_name

from shaftwatch.acquisition.source import Source
from shaftwatch.config.errors import ConfigError
from shaftwatch.config.schema import Config

DRIVERS = {
    "nidaq": "shaftwatch.acquisition.ni.source:NidaqSource",
    "serial": "shaftwatch.acquisition.serial.source:SerialSource",
    "file": "shaftwatch.acquisition.file:FileSource",
    "simulator": "shaftwatch.acquisition.simulator:SimulatorSource",
}


def find_driver(config: Config) -> Callable[[Config], Source]:
    """The class of the config's source, or a `ConfigError` that no retry would mend."""
    if config.source is None:
        raise ConfigError(
            "the config has no `source`; `shaftwatch init --source KIND PATH` writes an example"
        )
    driver: Callable[[Config], Source] = resolve_name(DRIVERS[config.source.kind])
    return driver
