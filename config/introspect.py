"""Looking into the schema, for error messages and the config reference."""

from collections.abc import Iterator
from typing import get_args

from shaftwatch.config.fields import Section


def sections_in(annotation: object) -> list[type[Section]]:
    """The sections that a field may hold: itself, in a list, or as one of several kinds."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for inner in get_args(annotation) for section in sections_in(inner)]


def kind_of(section: type[Section]) -> str:
    """The `kind` that selects this section from among several."""
    return str(get_args(section.model_fields["kind"].annotation)[0])


def all_keys(section: type[Section], prefix: str = "") -> Iterator[str]:
    """Every key at any depth, dotted."""
    for key, field in section.model_fields.items():
        yield prefix + key
        for inner in sections_in(field.annotation):
            yield from all_keys(inner, f"{prefix}{key}.")
