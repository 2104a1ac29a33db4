"""The `text` format: a line of numbers for each sample, as an Arduino sketch prints them.

Text has no checksum. The best guard is that a board prints every line alike, so the decoder learns
the lines' layout and takes any other line for garbled: two lines run together, or half of one, can
hold perfectly good numbers.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from shaftwatch.acquisition.line_layout import NUMBER, Layout
from shaftwatch.acquisition.ramps import OVER_RANGE
from shaftwatch.acquisition.serial.decoder import Decoder, readable_lines
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.hardware import MOST_COLUMNS

AGREEING_LINES = 8
"""Lines in a row with one layout before it is taken for the board's."""
AGREEING_REMARKS = 128
"""The same for lines that look like remarks, which may come from another sensor."""
LONGEST_LINE = 8192
"""A longer line is garbled, however it arrives."""

MARKS = " \t>$[{(<\"'"
"""What may stand before the first word of a line."""
BLANKS = str.maketrans(",;|", "   ")


class TextDecoder(Decoder):
    def __init__(self, rows: list[int], beginnings: Sequence[str] = ()) -> None:
        """`beginnings` picks the lines that make up a sample, if the board prints others too."""
        super().__init__(rows)
        self.expects = f"lines of {self._needed} or more numbers"
        # The port was opened part way through the first line, so that one is marked as garbled.
        self._pending = b"\0"
        self._picker = _Picker(beginnings) if beginnings else None
        self._parser: _Parser | None = None
        self._lost = 0
        self._candidate: Layout | None = None
        self._agreeing: list[str] = []

    def explain(self, undecoded: bytes) -> str:
        if not (lines := readable_lines(undecoded)):
            return super().explain(undecoded)
        example = repr(lines[-1][:60])
        layouts = Counter(filter(None, map(Layout.of, lines)))
        kinds = [layout for layout, count in layouts.items() if count > 1]
        words = sorted({layout.words[0] for layout in kinds if layout.words})
        if self._picker:
            return (
                f"sends lines like {example}, which give no {self._needed} numbers under "
                f"source.lines; list there how the wanted lines begin, in the order of printing"
            )
        if len(kinds) > 1 and words:
            wide = [kind.words[0] for kind in kinds if kind.words and kind.width >= self._needed]
            likely = [word for word in wide if re.match(r"(?i)acc|vib|a$", word)]
            wanted = likely[0] if likely else "WORD" if wide else ", ".join(words)
            return (
                f"prints several kinds of line ({', '.join(words)}); name those that hold the "
                f"vibration in source.lines, such as `lines: [{wanted}]`"
            )
        if len(kinds) == 1 and kinds[0].width < self._needed:
            return (
                f"sends lines of {kinds[0].width} number(s), like {example}, but the channels "
                f"need {self._needed}; check the channels and source.columns"
            )
        return (
            f"sends lines like {example}, which keep no layout of {self._needed} or more numbers; "
            "print every line alike, with decimal points and a separator between the numbers"
        )

    def _decode(self) -> Iterator[tuple[int, Samples]]:
        data = self._pending.replace(b"\r", b"\n")
        end = data.rfind(b"\n") + 1
        self._pending = data[end:] if len(data) - end <= LONGEST_LINE else b"\0"
        text = data[:end].decode("latin-1")
        if self._picker:
            text = self._picker.pick(text)
        at = 0
        while at < len(text):
            if self._parser and (run := self._parser.run(text, at)):
                at += len(run)
                yield self._take(self._parser, run)
                continue
            line = text[at : text.index("\n", at)]
            at += len(line) + 1
            if len(line) > LONGEST_LINE:
                line = "\0"
            if line.strip(" \t"):
                yield from self._consider(line)

    def _consider(self, line: str) -> Iterator[tuple[int, Samples]]:
        """Handle a line that does not fit the known layout: a remark, garbage, or a new layout."""
        layout = Layout.of(line)
        if layout and not self._needed <= layout.width <= MOST_COLUMNS:
            layout = None
        remark = bool(self._parser and self._parser.layout.is_remark(line))
        if self._parser and not remark:
            self._lost += 1
        if layout != self._candidate:
            self._candidate, self._agreeing = layout, []
        if layout is None:
            return
        self._agreeing.append(line)
        if len(self._agreeing) >= (AGREEING_REMARKS if remark else AGREEING_LINES):
            if self._parser:  # Another layout is other firmware, so there is a gap in any case.
                self._lost = max(self._lost - len(self._agreeing), 1)
            self._parser = _Parser(layout)
            yield self._take(self._parser, "\n".join(self._agreeing) + "\n")

    def _take(self, parser: "_Parser", lines: str) -> tuple[int, Samples]:
        lost, self._lost, self._agreeing = self._lost, 0, []
        return lost, parser.values(lines)


class _Parser:
    """Reads many lines of one layout at a time."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        # An atomic group, since keeping a backtracking point for each line is slow.
        self._lines = re.compile(rf"(?>{layout.pattern()}\n+)*", re.ASCII)
        self._numbers = re.compile(layout.pattern(f"({NUMBER})") + "\n", re.ASCII)
        bare = not "".join(layout.texts).translate(BLANKS).strip()
        self._bare = bare and layout.width == len(layout.fields)

    def run(self, text: str, at: int) -> str:
        """As many lines of this layout as follow one another."""
        match = self._lines.match(text, at)
        return match[0] if match else ""

    def values(self, lines: str) -> Samples:
        """The numbers, shaped (lines, numbers in a line)."""
        if self._bare:
            numbers = lines.translate(BLANKS)
        else:
            numbers = " ".join(" ".join(line.groups()) for line in self._numbers.finditer(lines))
        row = np.fromstring(numbers.lower().replace("ovf", "nan"), sep=" ")
        values = row.reshape(-1, self.layout.width)
        values[np.abs(values) >= OVER_RANGE] = np.nan
        return values


class _Picker:
    """Keeps the lines with certain beginnings, and joins one of each into a single line."""

    def __init__(self, beginnings: Sequence[str]) -> None:
        # `a1` must not pick `a10`, and `Acc` must not pick `Accuracy`.
        wanted = (text.encode().decode("latin-1").lstrip(MARKS) for text in beginnings)
        self._patterns = [re.compile(re.escape(text) + r"(?!(?<=\w)\w)") for text in wanted]
        self._parts: list[str] = []

    def pick(self, text: str) -> str:
        picked = []
        for line in text.split("\n"):
            bare = line.lstrip(MARKS)
            place = next((i for i, p in enumerate(self._patterns) if p.match(bare)), None)
            if len(line) > LONGEST_LINE or (place is None and _is_damaged(line)):
                place, line = 0, "\0"
            if place is None:
                continue
            if place == 0 and self._parts:
                picked.append("\0\n")  # The sample before this one lacks a line.
            self._parts = [*(self._parts if place else ()), line]
            if place == len(self._patterns) - 1 or len(self._parts) > place + 1:
                picked.append(" ".join(self._parts) + "\n")
                self._parts = []
        return "".join(picked)


def _is_damaged(line: str) -> bool:
    """Whether a line that was not picked may be what is left of a wanted one."""
    return bool(line.strip(" \t")) and not re.match(r"[^\d]*[A-Za-z#][^\x00-\x08]*$", line)
