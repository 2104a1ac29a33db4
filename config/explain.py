"""Pydantic's findings, put in the terms of the YAML file."""

from pydantic import ValidationError

from shaftwatch.config.document import Document, Mistake


def explain(error: ValidationError, document: Document) -> list[Mistake]:
    return [Mistake(document.line_of(e["loc"]), e["loc"], e["msg"]) for e in error.errors()]
