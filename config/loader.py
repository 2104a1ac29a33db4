"""From a YAML file to a `Config`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from shaftwatch.config.document import Document, Mistake, read_document, refusal
from shaftwatch.config.machine_checks import machine_mistakes
from shaftwatch.config.paths import default_state_dir
from shaftwatch.config.schema import Config
from shaftwatch.config.source_checks import hardware_mistakes


def load_config(path: Path | str) -> Config:
    """Read a machine's config, or raise a `ConfigError` that lists every mistake in it.

    Relative paths in it start at the file, and `state_dir` is always filled in.
    """
    path = Path(path)
    config = _checked(read_document(path), path)
    folder = config.state_dir or default_state_dir(path, config.machine)
    return config.model_copy(update={"state_dir": folder})


def config_from(keys: Mapping[str, object]) -> Config:
    """The config that a file with these keys would give, or the same `ConfigError`."""
    return _checked(Document(dict(keys), {(): 0}, []), Path("config"))


def _checked(document: Document, path: Path) -> Config:
    try:
        config = Config.model_validate(document.content, context={"folder": path.parent.resolve()})
    except ValidationError as error:
        from shaftwatch.config.explain import explain

        mistakes = [*document.mistakes, *explain(error, document), *_salvage(error, document)]
        raise refusal(path, mistakes) from None
    if mistakes := [*document.mistakes, *_conflicts(config, document)]:
        raise refusal(path, mistakes)
    return config


def _conflicts(config: Config, document: Document) -> Iterator[Mistake]:
    """The mistakes in which one section does not fit another."""
    for location, message in (*hardware_mistakes(config), *machine_mistakes(config)):
        yield document.mistake(location, message)


def _salvage(error: ValidationError, document: Document) -> Iterator[Mistake]:
    """The conflicts among the sections that were not refused, so that all mistakes come at once."""
    refused = {step for detail in error.errors() for step in detail["loc"][:1]}
    bystanders = Config.model_fields.keys() - {"source", "channels", "shaft", "forcing", "bands"}
    if isinstance(document.content, dict) and refused <= bystanders:
        rest = {key: value for key, value in document.content.items() if key not in refused}
        with suppress(ValidationError):
            yield from _conflicts(Config.model_validate(rest | {"machine": "any"}), document)
