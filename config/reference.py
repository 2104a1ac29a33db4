"""The config reference, made from the schema's docstrings.

`python -m shaftwatch.config.reference docs/reference/config.md` rewrites that page below its
marker.
"""

import ast
import inspect
import json
import re
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import SecretStr
from pydantic.fields import FieldInfo

from shaftwatch.config.detectors.levels import Limits
from shaftwatch.config.fields import Section, to_bytes, to_seconds
from shaftwatch.config.introspect import kind_of, sections_in
from shaftwatch.config.schema import Config
from shaftwatch.config.words import in_words

MARKER = "<!-- Generated below: python -m shaftwatch.config.reference docs/reference/config.md -->"
TYPES = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    Path: "path",
    SecretStr: "text",
}
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
QUANTITIES = {
    to_seconds: ("duration", {"d": 86400, "h": 3600, "min": 60, "s": 1}),
    to_bytes: ("size", {"GB": 10**9, "MB": 10**6, "kB": 10**3, "B": 1}),
}


def updated(page: str) -> str:
    """The page, with the tables of today's schema below its marker."""
    titles: dict[type[Section], list[str]] = {Config: ["Top level"]}
    for section, title in dict.fromkeys(_places(Config, "")):
        titles.setdefault(section, []).append(title)
    tables = (line for section, own in titles.items() for line in _table(section, in_words(own)))
    return "\n".join([page.partition(MARKER)[0] + MARKER, *tables]) + "\n"


def meanings(section: type[Section]) -> dict[str, str]:
    """The docstring under each field, inherited ones too."""
    found = {}
    for owner in reversed(section.__mro__[: section.__mro__.index(Section)]):
        definition = ast.parse(inspect.getsource(owner)).body[0]
        assert isinstance(definition, ast.ClassDef)
        for pair in pairwise(definition.body):
            match pair:
                case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                    found[key] = " ".join(text.split())
    return found


def _places(section: type[Section], prefix: str) -> Iterator[tuple[type[Section], str]]:
    """Every section below this one, with its dotted key and its kind as a title."""
    for key, field in section.model_fields.items():
        inner = sections_in(field.annotation)
        for member in inner:
            kind = f" of kind `{kind_of(member)}`" if len(inner) > 1 else ""
            listed = ", a list" if get_origin(field.annotation) is tuple else ""
            yield member, f"`{prefix}{key}`{kind}{listed}"
            # Limits stand in two places, and what is below them is the same in both.
            yield from _places(member, f"{key}." if member is Limits else f"{prefix}{key}.")


def _table(section: type[Section], title: str) -> Iterator[str]:
    """A section's heading and its keys. A subsection with no docstring is only named."""
    texts, rows, subsections = meanings(section), [], []
    for key, field in section.model_fields.items():
        if key in texts:
            cells = [f"`{key}`", _value(field.annotation, field.metadata), _default(field)]
            rows.append("| " + " | ".join([*cells, texts[key].replace("|", "\\|")]) + " |")
        elif sections_in(field.annotation):
            subsections.append(f"`{key}`")
    yield from ["", f"## {title}", "", _summary(section)]
    if rows:
        yield from ["", "| Key | Value | Default | Meaning |", "|---|---|---|---|", *rows]
    if subsections:
        yield from ["", f"Sections: {', '.join(subsections)}."]


def _summary(section: type[Section]) -> str:
    return " ".join((section.__doc__ or "").split())


def _value(annotation: Any, metadata: list[Any]) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        inner = FieldInfo.from_annotation(annotation)
        return _value(inner.annotation, [*inner.metadata, *metadata])
    if origin in (Union, UnionType):
        sides = (_value(side, metadata) for side in arguments if side is not NoneType)
        return " or ".join(dict.fromkeys(sides))
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in arguments)
    if origin is tuple:
        item = _value(arguments[0], [])
        return "list of sections" if item == "section" else f"list: {item}"
    if sections_in(annotation):
        return "section"
    name, units = _quantity(metadata) or (TYPES[annotation], {})
    limits = [
        f"{sign} {_number(limit, units)}"
        for key, sign in BOUNDS.items()
        for limit in (getattr(rule, key) for rule in metadata if hasattr(rule, key))
        if limit or not units  # It goes without saying that no duration or size is negative.
    ]
    return re.sub(r"≥ (\S+), ≤", r"\1 to", ", ".join([name, *limits]))


def _default(field: FieldInfo) -> str:
    default = field.default
    if field.is_required():
        return "required"
    if default is None or default == () or sections_in(field.annotation):
        return ""
    if isinstance(default, int | float) and not isinstance(default, bool):
        _, units = _quantity(field.metadata) or ("", {})
        return f"`{_number(default, units)}`"
    return f"`{default if isinstance(default, str) else json.dumps(default)}`"


def _quantity(metadata: list[Any]) -> tuple[str, dict[str, int]] | None:
    parsers = [getattr(rule, "func", None) for rule in metadata]
    return next((quantity for parser, quantity in QUANTITIES.items() if parser in parsers), None)


def _number(value: float, units: dict[str, int]) -> str:
    """The value as text, in the largest unit that divides it."""
    for unit, size in units.items():
        if size == 1 or (value and value % size == 0):
            return f"{value / size:.9g}{unit}"
    return f"{value:.9g}"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(updated(path.read_text(encoding="utf-8")), encoding="utf-8")
