"""Parsing the lines that boards print: numbers with labels, units, brackets or JSON around them.

The text between the numbers is the same in every line, and is called the line's layout. The serial
`text` format and the reader of saved logs both use it.
"""

import re
from dataclasses import dataclass
from functools import cached_property

SPACE = r"[ \t]{0,32}"
MANTISSA = r"(?:\d{1,24}+(?:\.\d{0,24}+|)|\.\d{1,24}+)"
"""This runs on every sample, and `(?:x|)` is quicker than `(?:x)?`."""
NUMBER = rf"[-+]?+(?:{MANTISSA}(?:[eE][-+]?\d{{1,3}}|)|(?i:nan|inf|ovf))"
"""Arduino prints "ovf" for a float that is too large."""
DATE = r"(?:\d{1,4}[-./](?:\d\d?|[A-Za-z]{3})[-./]\d{1,4}|\d{8})"
TIME = r"\d\d?:\d\d:\d\d(?:[.:]\d{1,12})?(?: ?[AP]M|Z|[-+]\d\d:\d\d)?"
STAMP = rf"(?:{DATE}[T _])?{TIME}"
CHECKSUM = r"\*[0-9A-Fa-f]{2}"
WORD = r"[A-Za-z_]\w*+"
LABEL = rf"{WORD}(?:[.()\[\]/ -]{{1,3}}+(?:{WORD}|\d\d?+(?![\d.]))){{0,6}}[.()\[\]/ -]{{0,3}}[:=]"
"""A label before a number. It may hold small numbers itself, as `Sensor 2 (mg):` does."""
TOKEN = re.compile(
    rf"(?P<stamp>{STAMP})|(?P<checksum>{CHECKSUM}\s*$)|(?P<number>{NUMBER}(?!(?<=[A-Za-z])\w))"
    rf"|(?P<text>(?!{WORD} {STAMP}){LABEL}|{WORD}|\^-?\d|\x1b\[[\d;]*m|[^\x00-\x08\x0a-\x1f\x7f])",
    re.ASCII,
)
DECIMAL_COMMAS = re.compile(r"[^#]*(#,#[^#,]+)+#,#[^#]*")
"""Finds decimal commas, as in `1,5;2,5`, in a line whose numbers are replaced by #."""
REMARK = re.compile(r"""[A-Za-z#\[][ -~\t]*|[{>$<*=-]+ ?"?[A-Za-z][ -~\t]*""")
MOST_FIELDS = 256


@dataclass(frozen=True)
class Layout:
    """How a line is printed."""

    texts: tuple[str, ...]
    """What stands before each field and after the last, with each run of blanks as one space."""
    fields: tuple[str, ...]
    """`number`, `stamp` or `checksum`."""

    @classmethod
    def of(cls, line: str) -> "Layout | None":
        """A line's layout, or None for a comment, a line with no number or a garbled one."""
        fields: list[str] = []
        texts, at = [""], 0
        while len(fields) <= MOST_FIELDS and (token := TOKEN.match(line, at)):
            if token.lastgroup == "text":
                texts[-1] += token[0]
            else:
                fields.append(str(token.lastgroup))
                texts.append("")
            at = token.end()
        if at < len(line) or "number" not in fields or texts[0].lstrip().startswith("#"):
            return None
        if DECIMAL_COMMAS.fullmatch("#".join(texts)):
            return None
        texts = [" ".join(filter(None, re.split(r"[ \t]+", text))) for text in texts]
        layout = cls((*texts[:-1], texts[-1].rstrip(",; ")), tuple(fields))
        return layout if layout.line.fullmatch(line) else None

    @property
    def width(self) -> int:
        return self.fields.count("number")

    @cached_property
    def words(self) -> list[str]:
        return re.findall(WORD, " ".join(self.texts), re.ASCII)

    @cached_property
    def line(self) -> re.Pattern[str]:
        """Matches one line, with a group for each stamp and number."""
        return re.compile(self.pattern(f"({NUMBER})", f"({STAMP})"), re.ASCII)

    def is_remark(self, line: str) -> bool:
        """Whether a line of another layout was printed between samples, not in place of one."""
        if not REMARK.fullmatch(line):
            return False
        if line.startswith("#"):
            return True
        first, *others = re.findall(WORD, line) or [""]
        if any(word.endswith(first) for word in self.words):  # Whole, or without its beginning.
            return False
        run_together = bool(self.words) and self.words[0] in others
        return not run_together and bool(re.search(r"[A-Za-z]{2}|^\W?[A-Z][,:]", line))

    def pattern(self, number: str = NUMBER, stamp: str = STAMP) -> str:
        shapes = {"number": number, "stamp": stamp, "checksum": CHECKSUM}
        pattern = SPACE
        for place, (text, field) in enumerate(zip(self.texts, self.fields, strict=False)):
            if text:
                pattern += _spaced(text)
            elif place and field != "checksum":
                pattern += r"[ \t]{1,32}"
            pattern += shapes[field]
        return f"{pattern}{_spaced(self.texts[-1])}[,;]?+{SPACE}+"


def _spaced(text: str) -> str:
    """A pattern for `text` with optional blanks around its words, as boards pad their numbers."""
    return f"{SPACE}+" + "".join(f"{re.escape(word)}{SPACE}+" for word in text.split(" ") if word)
