"""Packs a report's data and the page's plotting code into one file."""

import base64
import html
import json
import os
import posixpath
import re
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from string import Template

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.daemon.web.assets import STATIC, chart_library
from shaftwatch.daemon.web.figures import Json, encode

STYLES = ("base", "plots", "alarms", "report")
IMPORT = re.compile(r'from "(\.[^"]+)"')


class ReportFile:
    """A report to be written. Its path is checked at once, so a bad one fails before the work."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._draft = path.parent / f".{path.name}.{os.getpid()}"
        # `--report *.wav`, with the report's name forgotten, must not cost a recording.
        if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
            raise ShaftwatchError(f"{path}: give the name of an .html file for the report")
        self._library = chart_library()
        self._save("", keep=False)

    def write(self, kind: str, title: str, data: Json) -> None:
        """Write the report. `kind` names the script under static/report that draws `data`."""
        entry = f"report/{kind}.js"
        styles = (_text(f"style/{name}.css") for name in STYLES)
        document = Template(_text("report.html")).substitute(
            title=html.escape(title),
            version=version("shaftwatch"),
            style="".join(styles),
            library=self._library.read_text(encoding="utf-8"),
            modules=json.dumps({"imports": dict(_modules(entry, set()))}),
            entry=entry,
            data=encode(data).decode().replace("<", r"\u003c"),
        )
        self._save(document, keep=True)

    def _save(self, document: str, keep: bool) -> None:
        try:
            try:
                self._draft.write_text(document, encoding="utf-8")
                if keep:
                    self._draft.replace(self._path)
            finally:
                self._draft.unlink(missing_ok=True)
        except OSError as error:
            raise ShaftwatchError(
                f"cannot write {self._path}: {error.strerror}. "
                "Check that the folder exists, can be written and has room"
            ) from None


def file_name(path: Path) -> str:
    """A file's name for a report: without its folders, which are private, and in valid UTF-8."""
    return path.name.encode(errors="replace").decode()


def _modules(name: str, seen: set[str]) -> Iterable[tuple[str, str]]:
    """A script and all that it imports, as the entries of an import map."""

    def resolved(relative: str) -> str:
        return posixpath.normpath(posixpath.join(posixpath.dirname(name), relative))

    seen.add(name)
    source = _text(name)
    packed = IMPORT.sub(lambda found: f'from "{resolved(found[1])}"', source)
    yield name, "data:text/javascript;base64," + base64.b64encode(packed.encode()).decode()
    for imported in map(resolved, IMPORT.findall(source)):
        if imported not in seen:
            yield from _modules(imported, seen)


def _text(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")
