"""Wording that messages of every layer share."""

from collections.abc import Sequence


def in_words(items: Sequence[str]) -> str:
    """The items as a list in a sentence, such as "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
