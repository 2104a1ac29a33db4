"""Pydantic's findings, put in the terms of the YAML file: line, key and cure."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from shaftwatch.config.document import Document, Location, Mistake
from shaftwatch.config.fields import Section
from shaftwatch.config.introspect import all_keys, kind_of, sections_in
from shaftwatch.config.schema import Config

EXPECTED = {
    "model": "a section of `key: value` lines",
    "dict": "a section of `key: value` lines",
    "tuple": "a list, such as [a, b] or lines that begin with `- `",
    "float": "a plain number, such as 7.94",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "path": "a path",
}
"""What a value must be, for each family of pydantic's type errors."""


def explain(error: ValidationError, document: Document) -> list[Mistake]:
    details = error.errors()
    places = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
    messages: dict[Location, list[str]] = {}
    for detail in details:
        if detail["type"] == "too_short" and detail["loc"] in places:
            continue  # The list is short only because its items were refused.
        location, section = _locate(detail)
        messages.setdefault(location, []).append(describe(detail, location, section))
    mistakes = []
    for location, found in messages.items():
        sides_of_a_union = all(message.startswith("must be") for message in found)
        for message in ["; or it ".join(found)] if sides_of_a_union else found:
            mistakes.append(document.mistake(location, message))
    return mistakes


def _locate(detail: ErrorDetails) -> tuple[Location, type[Section]]:
    """The place in the file, without the names of union members, and the section around it."""
    location: Location = ()
    owner: type[Section] = Config
    inside: list[type[Section]] = [Config]
    for step in detail["loc"]:
        if isinstance(step, int):
            location += (step,)
        elif len(inside) > 1:
            inside = [section for section in inside if kind_of(section) == step]
        elif inside:
            location, owner = (*location, step), inside[0]
            field = owner.model_fields.get(step)
            inside = sections_in(field.annotation) if field else []
    if detail["type"].startswith("union_tag") and isinstance(detail["input"], dict):
        location += ("kind",)
    return location, owner


def describe(detail: ErrorDetails, location: Location, section: type[Section]) -> str:
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        return _unknown_key(str(location[-1]), section)
    if kind == "missing":
        return f"is required; add `{location[-1]}: ...`"
    if kind == "model_type" and not location:
        return "is not a config, which has lines such as `machine: rig1`; see `shaftwatch init`"
    if kind == "value_error":
        return str(context["error"])
    if kind.startswith("union_tag"):
        field = section.model_fields[next(str(s) for s in location if s in section.model_fields)]
        kinds = [kind_of(inner) for inner in sections_in(field.annotation)]
        # pydantic's own `tag` is text, and so is "None" for a kind with no value.
        return _choice(given.get("kind") if isinstance(given, dict) else None, kinds)
    if given is None:
        return "has no value; give one, or remove the key"
    if kind == "literal_error":
        return _choice(given, re.split(", | or ", context["expected"].replace("'", "")))
    if kind in ("too_short", "string_too_short") and not given:
        return "is empty; fill it in, or remove the key"
    if kind.endswith(("_type", "_parsing", "_from_float", "_number")):
        wanted = EXPECTED.get(kind.split("_")[0], "something else")
        return f"must be {wanted}, not {_shown(given)}"
    rule = re.sub(r"^\w+ should", "must", detail["msg"]).removesuffix(" after validation")
    return rule if isinstance(given, list | dict) else f"{rule}, not {_shown(given)}"


def _unknown_key(key: str, section: type[Section]) -> str:
    if key.isdigit():
        return "unknown key; if a comma is meant as a decimal mark, write a point"
    if "://" in key:
        return "unknown key; write a URL after its key, and in quotes if it has a comma"
    if ":" in key or "=" in key:
        return "unknown key; write `key: value`, with a space after the colon"
    elsewhere = sorted({path for path in all_keys(Config) if path.rpartition(".")[2] == key})
    if near := _nearest(key, section.model_fields, 0.75 if elsewhere else 0.6):
        return f"unknown key; did you mean `{near}`?"
    if 0 < len(elsewhere) <= 3:
        return f"unknown key here; did you mean `{'` or `'.join(elsewhere)}`? Check the indentation"
    return f"unknown key; the keys here are {', '.join(section.model_fields)}"


def _choice(given: object, choices: list[str]) -> str:
    message = f"must be one of {', '.join(choices)}"
    if given is None:
        return message
    near = _nearest(str(given), choices, 0.6)
    return f"{message}, not {_shown(given)}" + (f"; did you mean `{near}`?" if near else "")


def _nearest(word: str, choices: Iterable[str], likeness: float) -> str | None:
    folded = {choice.casefold(): choice for choice in choices}
    word = word.casefold()
    begun = [choice for choice in folded if len(word) > 2 and choice.startswith(word)]
    found = get_close_matches(word, folded, 1, likeness) or begun
    return folded[found[0]] if found else None


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a section"
    return repr(value[:40] if isinstance(value, str) else value)
