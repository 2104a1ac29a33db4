"""From a YAML file to a `Config`."""

from pathlib import Path

from pydantic import ValidationError

from shaftwatch.config.document import read_document, refusal
from shaftwatch.config.paths import default_state_dir
from shaftwatch.config.schema import Config


def load_config(path: Path | str) -> Config:
    """Read a machine's config, or raise a `ConfigError` that lists every mistake in it.

    Relative paths in it start at the file, and `state_dir` is always filled in.
    """
    path = Path(path)
    document = read_document(path)
    content = {} if document.content is None else document.content
    try:
        config = Config.model_validate(content, context={"folder": path.parent.resolve()})
    except ValidationError as error:
        from shaftwatch.config.explain import explain

        raise refusal(path, document.mistakes + explain(error, document)) from None
    if document.mistakes:
        raise refusal(path, document.mistakes)
    folder = config.state_dir or default_state_dir(path, config.machine)
    return config.model_copy(update={"state_dir": folder})
