"""`shaftwatch status` for several machines: one line for each."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from shaftwatch.config.errors import ConfigError, ShaftwatchError
from shaftwatch.config.identity import configs_in
from shaftwatch.daemon.bus.locate import Machine
from shaftwatch.daemon.cli.options import print_json
from shaftwatch.daemon.cli.printing import plain

AT_ONCE = 32
"""Daemons are asked side by side, so that those that hang cost one wait and not one each."""


def overview(places: Sequence[Path], as_json: bool) -> int:
    """Print the lines. The exit code is 2 if any daemon did not answer."""
    with ThreadPoolExecutor(AT_ONCE) as pool:
        replies = list(pool.map(_status, dict.fromkeys(_files(places))))
    width = max(len(plain(reply["machine"])) for reply in replies)
    for reply in replies:
        if as_json:
            print_json(reply)
        else:
            word = reply["condition"].upper() if reply["ok"] else "NO ANSWER"
            text = reply["message"] if reply["ok"] else " ".join(reply["error"].split())
            remark = " [its config has a mistake]" if "config_error" in reply else ""
            print(f"{plain(reply['machine']):<{width}}  {word:<9}  {plain(text)}{remark}")
    return 0 if all(reply["ok"] for reply in replies) else 2


def _files(places: Sequence[Path]) -> Iterator[Path]:
    for place in places:
        if not place.is_dir():
            yield place
        elif found := [identity.path for identity in configs_in(place)]:
            yield from found
        else:
            raise ConfigError(f"{place} holds no config that this user can read")


def _status(path: Path) -> dict[str, Any]:
    facts = {"machine": path.stem, "config": str(path)}
    try:
        machine = Machine(path)
        facts["machine"] = machine.config.machine
        reply = facts | machine.ask({"command": "status"})
    except ShaftwatchError as error:
        return {"ok": False, **facts, "error": str(error)}
    return reply | ({"config_error": str(machine.mistake)} if machine.mistake else {})
