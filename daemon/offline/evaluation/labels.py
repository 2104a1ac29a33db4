"""The labels file: which recordings to play, and what is known to be in them."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from shaftwatch.config.document import Document, read_document, refusal
from shaftwatch.config.errors import ConfigError
from shaftwatch.config.explain import describe
from shaftwatch.config.fields import Duration, FilePath, Section
from shaftwatch.config.introspect import sections_in

EXAMPLE = "recordings: [{path: run.wav, faulty: {start: 300}}]"

OneOrMore = BeforeValidator(lambda given: given if isinstance(given, list) else [given])


class Stretch(Section):
    start: Duration
    end: Duration | None = None
    """Default: the end of the recording."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise ValueError("`end` must be after `start`; both count from the start of `path`")
        return self


class Labelled(Section):
    """One replay. Times count from the start of `path`, and what has no label is healthy."""

    path: Annotated[tuple[FilePath, ...], OneOrMore, Field(min_length=1)]
    """Files or folders, played as one stream."""
    after: Annotated[tuple[FilePath, ...], OneOrMore] = ()
    """Healthy running to play first, for a recording that has none to learn from."""
    faulty: Annotated[tuple[Stretch, ...], OneOrMore] = ()
    ignore: Annotated[tuple[Stretch, ...], OneOrMore] = ()
    """Time that counts neither way, even where it is labelled faulty."""
    changes: Annotated[tuple[Duration, ...], OneOrMore] | None = None
    """Every sudden change. Without this key, the recording's changes are not scored."""


class Labels(Section):
    recordings: tuple[Labelled, ...] = Field(min_length=1)
    tolerance: Duration = Field(2, gt=0)
    """How far a detection may be from a labelled change, either way."""


def read_labels(path: Path) -> tuple[Labels, Document]:
    """The labels and their lines, or a `ConfigError` that lists every mistake."""
    if not path.is_file() or path.suffix.lower() not in (".yaml", ".yml", ".json", ".txt", ""):
        raise ConfigError(f"{path} is not a labels file; write one in YAML, such as `{EXAMPLE}`")
    document = read_document(path)
    try:
        labels = Labels.model_validate(document.content, context={"folder": path.parent})
    except ValidationError as error:
        # A list whose items were all refused is also reported as too short.
        details = [d for d in error.errors() if d["type"] != "too_short" or not d["input"]]
        found = [document.mistake(detail["loc"], _explain(detail)) for detail in details]
        raise refusal(path, [*document.mistakes, *found]) from None
    if document.mistakes:
        raise refusal(path, document.mistakes)
    return labels, document


def _explain(detail: ErrorDetails) -> str:
    keys = [step for step in detail["loc"] if isinstance(step, str)]
    if not keys:
        return f"is not a labels file, which reads like `{EXAMPLE}`"
    section: type[Section] = Labels
    for key in keys[:-1]:
        (section,) = sections_in(section.model_fields[key].annotation)
    if detail["type"] == "extra_forbidden":
        near = get_close_matches(keys[-1], section.model_fields, 1)
        known = ", ".join(section.model_fields)
        cure = f"did you mean `{near[0]}`?" if near else f"the keys here are {known}"
        return f"unknown key; {cure}"
    if detail["type"] == "model_type":
        shape = "{path: run.wav}" if section is Labels else "{start: 300, end: 7min}"
        return f"must be written like {shape}"
    return describe(detail, detail["loc"], section)
