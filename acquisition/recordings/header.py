"""Finding the names, the units and the stated rate in the lines above a text table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from shaftwatch.acquisition.recordings import names
from shaftwatch.acquisition.recordings.dialect import OTHER_MARK, Dialect, time_of_day
from shaftwatch.acquisition.recordings.names import COUNT_WORDS, TIME_WORDS, UNITS, Stated

MARKS = "#%/;* \t"
UNIT = re.compile(
    r"|[(\[].*[)\]]|[mµμunk]?(s|sec|g|v|volts?|pa|hz)|[mµμu]?m(/s(ec)?.{0,2})?|in/s|ips|counts|lsb"
    r"|rpm|(°|deg) ?[cf]?|-|values?|units?|voltage|sequence|ampl(itude)?"
    r"|[\d.,]+ ?(x|[mµu]?v\S*|pc\S*)",
    re.IGNORECASE,
)
TAG = re.compile(
    r"(headers?|col(umn)?s?|names?|fields|labels?|format|channels|units?)|.*[:=]", re.I
)
"""A word such as `Columns:` that precedes the names and is not one of them."""
NAME_KEYS = {
    "channel",
    "channels",
    "name",
    "names",
    "label",
    "source",
    "signal",
    "title",
    "trace",
    "x",
}
"""First cells that label the row of names, rather than naming the first column."""
UNIT_WORDS = names.CLOCK_WORDS | {"in"}
TIME_UNIT = re.compile(r"(?:horizontal|time|x)[ _-]?(?:axis )?units?\W+(\w+)", re.IGNORECASE)
KEY = re.compile(r'(?<![^\W\d])([^\W\d][^\d,;\t:=|"]{0,60})[\s,;:=|"]*(?=[-+.]?\d|CH\d:)')
VALUE = (
    r"(?:CH\d:)?([-+]?\.?\d+(?:%s\d+)*+(?:[eE][-+]?\d+)?)(?![\d:])"
    r"""(?:[\s,;"]*[(\[]?([^\W\d][\w/]*+)(?!\s*[:=]))?[\s,;"]*"""
)
"""A setting's number and the word after it. `%s` takes the marks allowed within the number."""


@dataclass(frozen=True)
class Header:
    names: list[str]
    """A name for each column, and more if the last columns are empty."""
    units: list[str]
    lines: set[str]
    """The lines that the names and units came from."""


def find_header(titles: Sequence[str], dialect: Dialect, signals: Sequence[bool]) -> Header:
    """Choose the title lines that hold the names and the units.

    `signals` says for each column whether it looks like a signal, and not a clock or a tag.
    """
    width = len(signals)
    if _is_keyed(titles, dialect, width):
        keyed = find_header(titles, dialect, [False, *signals])
        return Header(keyed.names[1:], keyed.units[1:], keyed.lines)
    rows = [
        (line, cells)
        for place, line in enumerate(titles)
        if (cells := _over_columns(line, dialect, signals, place >= len(titles) - 3))
    ]
    units, used = [""] * width, set()
    candidates: list[tuple[str, list[str]]] = []
    for line, cells in rows:
        if candidates and _are_units(cells, signals):
            # A row of settings may look like one of units, but has no unit for the time.
            if not names.unit_of(units[0]):
                units = cells
            used.add(line)
        else:
            candidates.append((line, cells))
    if not candidates:
        return Header([""] * width, units, used)

    def merit(cells: list[str]) -> tuple[bool, bool, bool]:
        words = set(names.words_of(cells[0]))
        keyed = not signals[0] and bool(words & (TIME_WORDS | COUNT_WORDS) or words <= NAME_KEYS)
        own = [cell for cell, signal in zip(cells, signals, strict=False) if signal]
        return not _are_units(cells, signals), keyed, len(set(own)) == len(own) and all(own)

    line, cells = max(reversed(candidates), key=lambda candidate: merit(candidate[1]))
    if _are_units(cells, signals) and any(cell[:1] in "([" for cell in cells[1:width] if cell):
        cells, units = [""] * width, cells
    if not any(map(names.unit_of, units)) and (match := TIME_UNIT.search("\n".join(titles))):
        units = [match[1] if not signal else "" for signal in signals]
    # "second" within a phrase is no unit.
    units = [
        u.strip("()[] ") if set(names.words_of(u)) <= UNIT_WORDS or not names.unit_of(u) else ""
        for u in units
    ]
    units += [""] * len(cells)
    return Header(cells, units[: len(cells)], used | {line})


def _is_keyed(titles: Sequence[str], dialect: Dialect, width: int) -> bool:
    """Whether the title lines begin with an extra cell that names their setting."""
    rows = [dialect.cells(line) for line in titles]
    settings = (row for row in rows if len(row) == width + 1 and not dialect.has_value(row[0]))
    numeric = any(all(map(dialect.has_value, row[1:])) for row in settings)
    return numeric and width > 1 and len(rows[-1]) == width + 1


def settings_in(titles: Sequence[str], dialect: Dialect) -> list[Stated]:
    """The rates stated in title lines, with the value beside its name or in the row below it."""
    found = [stated for line in titles for stated in _beside(line, dialect)]
    for above, below in pairwise(dialect.cells(line.lstrip(MARKS)) for line in titles):
        if not any(map(dialect.has_value, above)):
            for name, cell in zip(above, below, strict=False):
                found += _beside(f"{name}={cell}", dialect) if not re.search(r"\d", name) else ()
    return found


def _beside(line: str, dialect: Dialect) -> Iterator[Stated]:
    # In a comment or before a unit, a comma may be part of a number even between commas.
    commas = dialect.separator != "," or re.search(r"[:=] *\d+,\d+ *[A-Za-z/]*$", line)
    value = re.compile(VALUE % ("[.,']" if commas else "[.]"))
    other = Dialect(None, OTHER_MARK[dialect.decimal])
    for key in KEY.finditer(line):
        # Drop the last setting's unit.
        name = re.sub(r"(?i)^(k?hz|g|m?s|v)\s+", "", key[1].strip(" (-"))
        at = key.end()
        while found := value.match(line, at):  # There may be one for each channel.
            amount = dialect.number(found[1]) or other.number(found[1]) or 0
            unit, at = found[2] or "", found.end()
            stated = names.stated_rate(name, amount, unit)
            if stated is None and len(unit) > 3 and unit.lower() not in UNITS:
                # The word was the next setting's name, not a unit.
                stated, at = names.stated_rate(name, amount), len(line)
            if stated is None:
                break
            yield stated


def _over_columns(
    line: str, dialect: Dialect, signals: Sequence[bool], near: bool
) -> list[str] | None:
    """A title line's cells, aligned with the columns, or None if they cannot be names or units.

    `near` says that it is one of the last three title lines.
    """
    if line.lower().startswith("sep="):  # A hint for Excel.
        return None
    width = len(signals)
    for cells in _splittings(line, dialect):
        if len(cells) == width + 1:
            timed = set(names.words_of(cells[1])) & TIME_WORDS and not signals[0]
            if TAG.fullmatch(cells[0]) or (timed and not _names_a_clock(cells[0])):
                cells = cells[1:]
        elif tag := re.fullmatch(r"([^:=(\[]+)[:=] *(\S.*)", cells[0]):
            cells = [tag[2], *cells[1:]] if TAG.fullmatch(tag[1]) else cells
        values = [cell for cell in cells[:width] if dialect.has_value(cell)]
        numbered = values in ([str(n) for n in range(i, i + len(values))] for i in (0, 1))
        if not numbered or (values and len(values) < width - 1 and signals[0]):
            continue
        if any(time_of_day(cell) is not None for cell in cells):
            continue
        if len(cells) == width or (near and len(cells) > width > 1 and dialect.separator):
            return cells
        # R and the Arduino monitor put a column before the data, and no name over it.
        unnamed = width - len(cells)
        clocks = sum(1 for _ in takewhile(_names_a_clock, cells))
        fits = list(signals) == [index >= unnamed + clocks for index in range(width)]
        if near and unnamed > 0 and len(cells) > 1 and fits:
            return [""] * unnamed + cells
    return None


def _names_a_clock(cell: str) -> bool:
    return bool(set(names.words_of(cell)) & (TIME_WORDS | COUNT_WORDS | {"millis", "micros"}))


def _splittings(line: str, dialect: Dialect) -> Iterator[list[str]]:
    """The ways to split a title line, likeliest first.

    It may have another separator than the rows, and its names may hold spaces.
    """
    line = line.lstrip(MARKS.replace(dialect.separator or "#", "") + "#")
    ways = [dialect.cells(line)]
    if dialect.separator and line.rstrip(" ").endswith(dialect.separator):
        ways.append([*ways[0], ""])
    if dialect.separator is None:
        spaced = [re.split(r"\s{2,}|\t", line.strip()), re.split(r"\s+(?![\s(\[])", line.strip())]
        ways = ways + spaced if '"' in line else spaced[::-1] + ways
    if len(ways[0]) == 1 or dialect.separator is None:
        others = [Dialect(mark).cells(line) for mark in ",;\t" if mark in line]
        ways = others + ways if "\t" not in line else ways + others
    return filter(None, ways)


def _are_units(cells: Sequence[str], signals: Sequence[bool]) -> bool:
    """Whether a row holds units, or amounts such as `100 mV/g`."""
    if cells[0].lower() in UNITS.keys() - {"d", "h"} and not signals[0]:
        return True
    own = [cell for cell, signal in zip(cells, signals, strict=False) if signal]
    named = set(names.words_of(cells[0])) & TIME_WORDS and len(set(own)) == len(own)
    return any(own) and not named and all(map(UNIT.fullmatch, own))
