"""The `text` format: a line of numbers for each sample, as an Arduino sketch prints them.

Text has no checksum. The best guard is that a board prints every line alike, so the decoder learns
the lines' layout and takes any other line for garbled: two lines run together, or half of one, can
hold perfectly good numbers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shaftwatch.acquisition.serial.decoder import Decoder
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.hardware import MOST_COLUMNS

AGREEING_LINES = 8
"""So many lines in a row with one layout make it the board's."""
LONGEST_LINE = 8192
"""More than the patterns below can match, so that a longer line is garbled however it arrives."""

SPACE = rb"[ \t]{0,16}"
NUMBER = rb"[-+]?(?:(?:\d{1,24}(?:\.\d{0,24})?|\.\d{1,24})(?:[eE][-+]?\d{1,3})?|(?i:nan|inf)|ovf)"
LABEL = rb"(?:[A-Za-z_][\w.()\[\]/ -]{0,31}[:=])?"
FIELD = re.compile(rb"(%b)%b(%b)%b([,;]?)%b" % (LABEL, SPACE, NUMBER, SPACE, SPACE))
REMARK = re.compile(rb"[A-Za-z#\[][ -~\t]*")


@dataclass(frozen=True)
class Layout:
    """How a board prints a line."""

    labels: tuple[bytes, ...]
    """One for each value, with its colon. Empty where there is none."""
    separator: bytes
    """A comma, a semicolon, or nothing for spaces and tabs."""

    @classmethod
    def of(cls, line: bytes) -> "Layout | None":
        fields: list[re.Match[bytes]] = []
        at = len(line) - len(line.lstrip())
        while len(fields) < MOST_COLUMNS and (field := FIELD.match(line, at)):
            fields.append(field)
            at = field.end()
        if not fields or at < len(line):
            return None
        return cls(tuple(field[1] for field in fields), fields[0][3])

    @cached_property
    def lines(self) -> re.Pattern[bytes]:
        """Matches as many lines of this layout as follow one another."""
        fields = [re.escape(label) + SPACE + NUMBER if label else NUMBER for label in self.labels]
        between = SPACE + self.separator + SPACE if self.separator else rb"[ \t]{1,32}"
        line = rb"%b%b%b[,;]?%b\n+" % (SPACE, between.join(fields), SPACE, SPACE)
        return re.compile(rb"(?>%b)*" % line)  # Atomic: keeping each line's way back is slow.

    def values(self, lines: bytes) -> Samples:
        """The numbers in lines of this layout, a row for each line."""
        for label in sorted(filter(None, self.labels), key=len, reverse=True):
            lines = lines.replace(label, b"")
        # Arduino prints "ovf" for a float that is too large.
        words = lines.replace(b",", b" ").replace(b";", b" ").replace(b"ovf", b"nan").split()
        return np.array(words, np.float64).reshape(-1, len(self.labels))


class TextDecoder(Decoder):
    def __init__(self, rows: list[int]) -> None:
        super().__init__(rows)
        self.expects = f"lines of {self._needed} or more numbers"
        # The port was opened part way through the first line, so that one is marked as garbled.
        self._pending = b"\0"
        self._layout: Layout | None = None
        self._lost = 0
        self._candidate: Layout | None = None
        self._agreeing: list[bytes] = []

    def _decode(self) -> Iterator[tuple[int, Samples]]:
        text = self._pending.replace(b"\r", b"\n")
        at, end = 0, text.rfind(b"\n") + 1
        self._pending = text[end:] if len(text) - end <= LONGEST_LINE else b"\0"
        while at < end:
            if self._layout and (run := self._layout.lines.match(text, at, end)) and run[0]:
                at = run.end()
                yield self._take(self._layout, run[0])
                continue
            line = text[at : text.index(b"\n", at)]
            at += len(line) + 1
            if len(line) > LONGEST_LINE or line.strip(b" \t"):
                yield from self._consider(line)

    def _consider(self, line: bytes) -> Iterator[tuple[int, Samples]]:
        """A line that is not of the known layout: a remark, garbage, or a new layout's."""
        layout = Layout.of(line)
        if layout and len(layout.labels) < self._needed:
            layout = None
        if self._layout and not self._is_remark(line, self._layout):
            self._lost += 1
        if layout != self._candidate:
            self._candidate, self._agreeing = layout, []
        if self._candidate and self._candidate.lines.fullmatch(line + b"\n"):
            self._agreeing.append(line)
        else:
            self._agreeing = []
        if layout and len(self._agreeing) == AGREEING_LINES:
            if self._layout:  # Another layout is other firmware, so there is a gap in any case.
                self._lost = max(self._lost - AGREEING_LINES, 1)
            self._layout = layout
            yield self._take(layout, b"\n".join(self._agreeing))

    def _take(self, layout: Layout, lines: bytes) -> tuple[int, Samples]:
        lost, self._lost, self._agreeing = self._lost, 0, []
        return lost, layout.values(lines)

    @staticmethod
    def _is_remark(line: bytes, layout: Layout) -> bool:
        """Whether the board printed this between samples, not in place of one."""
        if len(line) > LONGEST_LINE or not REMARK.fullmatch(line):
            return False
        if line.startswith(b"#"):
            return True
        sample_like = any(label in line for label in layout.labels if label)
        return not sample_like and bool(re.search(rb"[A-Za-z]{2}", line))
