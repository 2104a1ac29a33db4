"""Saved output of a board: lines with labels, units or prefixes, and perhaps of several kinds.

A `Log` rewrites such lines as the rows of a plain table.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from shaftwatch.acquisition.line_layout import STAMP, Layout
from shaftwatch.acquisition.recordings.dialect import Dialect
from shaftwatch.acquisition.recordings.textfile import LOST, Line

SEPARATOR = "\t"
MOST_KINDS = 8
LABEL = re.compile(r"""([^\W\d][^,;|{"':=>]*?)["' ]*[:=]?[ \[(]*$""")
PREFIX = re.compile(rf"^\[?{STAMP}\]?\s*(->|>|:)?\s*", re.ASCII)


class Log:
    def __init__(self, kinds: Sequence[Layout], commas: bool) -> None:
        """`kinds` are the lines that make up one sample, in the order of printing."""
        self.kinds = kinds
        self._commas = commas

    @classmethod
    def find(cls, lines: Sequence[str], dialect: Dialect) -> "Log | None":
        """The `Log` that fits these lines, or None if they are a plain table or fit none."""
        rows = [dialect.cells(line) for line in lines]
        if not _holds_more_than_cells(rows, dialect):
            return None
        commas = dialect.separator != "," and _have_decimal_commas(lines)
        layouts = [Layout.of(_with_points(line) if commas else line) for line in lines]
        counts = Counter(filter(None, layouts))
        most = max(counts.values(), default=0)
        kinds = [
            layout for layout, count in counts.items() if count >= 0.8 * most - 1 and count > 1
        ]
        repeated = sum(count for count in counts.values() if count > 1)
        if not kinds or len(kinds) > MOST_KINDS or repeated < 0.7 * len(lines):
            return None
        order = [layout for layout in layouts if layout in kinds]
        if len(kinds) > 1 and sum(a == b for a, b in pairwise(order)) > len(order) / 4:
            return None
        return cls(kinds, commas)

    def begin_with(self, lines: Sequence[str]) -> None:
        """Rotate `kinds` so that it begins with the first kind of line in the file."""
        found = (self._match(line)[0] for line in lines)
        first = next((place for place in found if place is not None), 0)
        self.kinds = [*self.kinds[first:], *self.kinds[:first]]

    @property
    def names(self) -> list[str]:
        """The columns' labels, each after its line's first word if there are several kinds."""
        names = []
        for kind in self.kinds:
            tag = kind.words[0] if kind.words and len(self.kinds) > 1 else ""
            labels = iter(_labels(kind))
            for count, field in enumerate((f for f in kind.fields if f != "checksum"), 1):
                label = next(labels) if field == "number" else ""
                names.append(label if tag in label else f"{tag}_{label or count}")
        return names

    def rewrite(self, lines: Iterator[Line], warn: Callable[[str], None]) -> Iterator[Line]:
        """Yield the title lines as comments, then a tab-separated row for each sample."""
        parts: list[str] = []
        started, passed, unfinished = False, 0, 0
        for number, line in lines:
            place, cells = self._match(line)
            if place is None and not started:
                yield number, "# " + PREFIX.sub("", line)
            elif place is None and not self._is_garbled(line):
                if not passed:
                    warn(f"leaving out line {number} and any other remarks: {line[:40]!r}")
                passed += 1
            elif place is None or place != len(parts):
                unfinished = unfinished or number
                parts = [cells] if place == 0 else []
            else:
                parts.append(cells)
            if len(parts) == len(self.kinds):
                if unfinished and started:
                    warn(f"line {unfinished} is garbled or out of turn; it counts as a gap")
                    yield unfinished, LOST
                yield number, SEPARATOR.join(parts)
                parts, unfinished = [], 0
                started = True
        if unfinished or parts:
            warn("leaving out the last sample, which is cut short")

    def _match(self, line: str) -> tuple[int | None, str]:
        line = _with_points(line) if self._commas else line
        for place, kind in enumerate(self.kinds):
            if match := kind.line.fullmatch(line):
                return place, SEPARATOR.join(match.groups())
        return None, ""

    def _is_garbled(self, line: str) -> bool:
        return not all(kind.is_remark(PREFIX.sub("", line)) for kind in self.kinds)


def _holds_more_than_cells(rows: Sequence[list[str]], dialect: Dialect) -> bool:
    """Whether a column of text holds changing numbers, labels, or the tags of lines in turn."""
    for index in range(min(max(map(len, rows)), 64)):
        cells = [row[index] for row in rows if index < len(row)]
        texts = [cell for cell in cells if dialect.value(cell) is None]
        if 2 * len(texts) <= len(rows):
            continue
        distinct = set(texts)
        if all(text.endswith((":", "=", "->")) for text in distinct):
            return True
        layouts = Counter(map(Layout.of, map(_with_points, distinct)))
        if any(layout and count > min(2, len(rows) - 2) for layout, count in layouts.items()):
            return True
        if 1 < len(distinct) <= MOST_KINDS and _are_tags(rows, index):
            return True
    return False


def _are_tags(rows: Sequence[list[str]], index: int) -> bool:
    """Whether a column's words mark kinds of line that take turns, rather than a status."""
    cells = [row[index] if index < len(row) else "" for row in rows]
    periodic = any(cells[period:] == cells[:-period] for period in range(2, len(cells) // 3))
    turns = sum(a != b for a, b in pairwise(cells))
    widths = {cell: len(row) for cell, row in zip(cells, rows, strict=True)}
    by_width = turns > 2 and len(set(widths.values())) > 1
    return periodic or turns > 0.9 * len(rows) or by_width


def _have_decimal_commas(lines: Sequence[str]) -> bool:
    plain = [PREFIX.sub("", line) for line in lines]
    return not any(re.search(r"\d\.\d|,\d+,|\d,[- ]", line) for line in plain)


def _with_points(line: str) -> str:
    return re.sub(r"(?<=\d),(?=\d)", ".", line)


def _labels(kind: Layout) -> list[str]:
    """The label before each number. A lone word at the start labels the line, not a number."""
    unit = kind.texts[-1].strip("}])|> ")
    texts = [
        text for text, field in zip(kind.texts, kind.fields, strict=False) if field == "number"
    ]
    found = (LABEL.search(re.sub(rf"^{re.escape(unit)}(?!\w)", "", text)) for text in texts)
    labels = [match[1] if match else "" for match in found]
    if kind.words and not any(labels) and kind.width == 2:  # A time, a channel and its value.
        return ["", kind.words[0]] if kind.words[0] in texts[1] else labels
    last = max((place for place, label in enumerate(labels) if label), default=0)
    if last < len(labels) - 1:
        labels[last] = ""
    return labels
