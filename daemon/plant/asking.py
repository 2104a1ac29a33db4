"""One machine's status, or why there is none."""

from pathlib import Path
from typing import Any

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.config.identity import identify
from shaftwatch.daemon.bus.locate import REQUEST_TIMEOUT, Machine

Reply = dict[str, Any]


class Respondent:
    """Asks the daemon of the config at `path`, as that file is now, for its status."""

    def __init__(self, path: Path) -> None:
        self.machine: Machine | None = None
        try:
            self.machine = Machine(path)
            self._facts = {"machine": self.machine.config.machine, "config": str(path)}
        except ShaftwatchError as error:
            name = identify(path).machine or path.stem
            self._facts = {"machine": name, "config": str(path), "error": str(error)}

    def status(self, timeout: float = REQUEST_TIMEOUT) -> Reply:
        """The daemon's reply, or `ok: false` with an `error`. Both have `machine` and `config`."""
        if not self.machine:
            return {"ok": False, **self._facts}
        try:
            reply = self._facts | self.machine.ask({"command": "status"}, timeout)
        except ShaftwatchError as error:
            return {"ok": False, **self._facts, "error": str(error)}
        mistake = self.machine.mistake
        return reply | ({"config_error": str(mistake)} if mistake else {})
