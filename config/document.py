"""A YAML file as plain values, with the line of each.

The schema decides what a value means, not YAML's rules: `machine: 01` stays "01" and `no` stays
"no". Working from the parser's events also stops a runaway file before it has been built.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from shaftwatch.config.encoding import unicode_encoding
from shaftwatch.config.errors import ConfigError

# Each limit is many times what the largest real config needs.
MAX_BYTES = 128 * 1024
MAX_DEPTH = 16
MAX_ALIASES = 200
MAX_VALUES = 10_000

NULLS = {"", "~", "null", "Null", "NULL"}
SYNTAX_CURES = {
    "'\\t'": "indent with spaces, not tabs",
    "'`'": "remove the backticks that came with the pasted text",
    "escape": "put text with backslashes in 'single quotes'",
    "mapping values": "check the indentation, and quote a value that holds ': '",
    "expected ':'": "write `key: value`, with a space after the colon",
}

QUOTED = re.compile(r"""(?<!\w)(['"`])((?:\\.|(?!\1)[^\\])*)\1""")
ENDPOINT = re.compile(r"(tcp|ipc|socket)://[^@\s]*")
"""Socket addresses, which hold no secret and so are not masked in errors."""

Location = tuple[str | int, ...]
"""The keys and list indices that lead to a value."""


class Mistake(NamedTuple):
    line: int
    location: Location
    message: str


def refusal(path: Path, mistakes: list[Mistake]) -> ConfigError:
    """One error with a line for each mistake, in the order of the file."""
    lines = []
    for line, location, message in sorted(dict.fromkeys(mistakes), key=lambda found: found.line):
        key = "".join(f"[{s + 1}]" if isinstance(s, int) else f".{_masked(s)}" for s in location)
        message = QUOTED.sub(lambda quoted: quoted[1] + _masked(quoted[2]) + quoted[1], message)
        place = f"{path}:{line}" if line else str(path)
        text = ": ".join(filter(None, [place, key.removeprefix("."), message]))
        lines.append("".join(c if c.isprintable() else repr(c)[1:-1] for c in text))
    return ConfigError("\n".join(lines))


def _masked(written: str) -> str:
    """The text with a URL cut to its scheme.

    A URL under the wrong key may hold a password, and errors reach the journal and the page.
    """
    before, mark, _ = written.partition("://")
    return f"{before}://..." if mark and not ENDPOINT.fullmatch(written) else written


@dataclass(frozen=True)
class Document:
    content: object
    lines: dict[Location, int]
    mistakes: list[Mistake]
    """Those that did not stop the reading, such as duplicate keys."""

    def mistake(self, location: Location, message: str) -> Mistake:
        """A mistake on the line of a value, or else of the nearest section around it."""
        written = location
        while written and written not in self.lines:
            written = written[:-1]
        return Mistake(self.lines.get(written, 1), location, message)


def read_document(path: Path) -> Document:
    text = _read_text(path)
    try:
        return _Builder(path, text).document()
    except MarkedYAMLError as error:
        raise refusal(path, [_syntax_mistake(error)]) from None
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        message = "holds a control character; a config is a plain text file"
        raise refusal(path, [Mistake(line, (), message)]) from None
    except (AssertionError, ValueError, OverflowError) as error:  # A bad %YAML line or \U escape.
        raise ConfigError(f"{path} is not valid YAML: {error}") from None


def read_sections(path: Path) -> dict[str, object]:
    """The top-level keys that are sound YAML, even if the file as a whole is not."""
    with suppress(ConfigError):
        content = read_document(path).content
        return content if isinstance(content, dict) else {}
    sections: dict[str, object] = {}
    for text in re.split(r"^(?=[\w\"'])", _read_text(path), flags=re.M):
        with suppress(ConfigError, YAMLError, AssertionError, ValueError, OverflowError):
            if isinstance(content := _Builder(path, text).document().content, dict):
                sections = content | sections
    return sections


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise ConfigError(f"{path} does not exist; `shaftwatch init` writes a config") from None
    except OSError as error:
        raise ConfigError(f"cannot read the config {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise ConfigError(f"{path} is over {MAX_BYTES // 1024} KiB, too large to be a config")
    text = raw.decode(unicode_encoding(raw), errors="replace")
    # No-break spaces come with text pasted from a web page, and Ctrl-Z ends a DOS file.
    return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a")


def _syntax_mistake(error: MarkedYAMLError) -> Mistake:
    problem = str(error.problem)
    cures = (cure for sign, cure in SYNTAX_CURES.items() if sign in problem)
    cure = next(cures, "check the indentation, brackets and quotes")
    line = error.problem_mark.line + 1
    if error.context_mark and error.context_mark.line + 1 < line:
        cure += f" (from line {error.context_mark.line + 1} on)"
    return Mistake(line, (), f"not valid YAML: {problem}; {cure}")


def _plain_value(text: str) -> object:
    """An unquoted scalar's value. It is a number only if that prints as the same text again."""
    if text in NULLS:
        return None
    if re.fullmatch(r"-?[0-9]{1,18}(\.[0-9]+)?", text):
        number = float(text) if "." in text else int(text)
        if str(number) == text:
            return number
    return text


class _Builder:
    def __init__(self, path: Path, text: str) -> None:
        self._path, self._text = path, text
        self._events = YAML(typ="safe", pure=True).parse(text)
        self._lines: dict[Location, int] = {}
        self._mistakes: list[Mistake] = []
        self._anchors: dict[str, tuple[object, int]] = {}  # The value, and how many it holds.
        self._values = 0
        self._aliases = 0

    def document(self) -> Document:
        content = None
        for event in self._events:
            if isinstance(event, events.NodeEvent):
                found = self._value(event, ())
                if content is None:
                    content = found
                elif found is not None:
                    raise self._stop(event, "a second document; give each machine its own file")
        return Document({} if content is None else content, self._lines, self._mistakes)

    def _value(self, event: events.NodeEvent, location: Location) -> object:
        if len(location) > MAX_DEPTH:
            raise self._stop(event, f"nested more than {MAX_DEPTH} deep; check the brackets")
        if isinstance(event, events.AliasEvent):
            return self._alias(event)
        before = self._values
        self._count(event, 1)
        if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
            raise self._stop(event, "YAML tags are not read; quote a value that begins with !")
        if isinstance(event, events.ScalarEvent):
            value = self._scalar(event, location)
        elif isinstance(event, events.SequenceStartEvent):
            value = self._list(location)
        else:
            value = self._mapping(location)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _scalar(self, event: events.ScalarEvent, location: Location) -> object:
        if "\ufffd" in event.value:
            message = "has letters in an unknown code page; save the file as UTF-8"
            self._mistakes.append(Mistake(_line(event), location, message))
        return event.value if event.style or event.tag else _plain_value(event.value)

    def _list(self, location: Location) -> list[object]:
        items: list[object] = []
        while not isinstance(event := next(self._events), events.SequenceEndEvent):
            self._lines[*location, len(items)] = _line(event)
            items.append(self._value(event, (*location, len(items))))
        return items

    def _mapping(self, location: Location) -> dict[str, object]:
        own: dict[str, object] = {}
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self._stop(event, "a key must be a plain word; check the brackets")
            key = self._key(event)
            inner = (*location, key)
            if key in own:
                message = f"duplicate key, first set on line {self._lines[inner]}; keep one"
                self._mistakes.append(Mistake(_line(event), inner, message))
            self._lines[inner] = _line(event)
            own[key] = self._value(next(self._events), inner)
        merged = own.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                raise self._stop(event, "`<<` needs the alias of a section, such as `<<: *motor`")
            own = base | own
        return own

    def _key(self, event: events.ScalarEvent) -> str:
        """A key's text, or the whole URL if the key is only what follows a comma in one.

        Between braces YAML splits an unquoted URL there, and errors mask only a whole URL.
        """
        end = event.end_mark.index
        if not self._text[end:].lstrip().startswith(":"):
            written = self._text[:end].rsplit(maxsplit=1)[-1]
            if "://" in written:
                return written
        return str(event.value)

    def _alias(self, event: events.AliasEvent) -> object:
        self._aliases += 1
        if self._aliases > MAX_ALIASES:
            raise self._stop(event, f"more than {MAX_ALIASES} aliases; write the values out")
        if event.anchor not in self._anchors:
            message = f"no &{event.anchor} is complete before this alias; quote text that has a *"
            raise self._stop(event, message)
        value, size = self._anchors[event.anchor]
        self._count(event, size)
        return value

    def _count(self, event: events.Event, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            message = f"more than {MAX_VALUES} values, counting those in aliases; shorten it"
            raise self._stop(event, message)

    def _stop(self, event: events.Event, message: str) -> ConfigError:
        return refusal(self._path, [*self._mistakes, Mistake(_line(event), (), message)])


def _line(event: events.Event) -> int:
    return int(event.start_mark.line) + 1
