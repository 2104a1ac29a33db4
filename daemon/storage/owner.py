"""`daemon.json`: which config a state folder belongs to, and where its daemon listens.

The operator's commands use it when the config no longer leads to the daemon.
"""

import json
from pathlib import Path
from typing import NamedTuple

from shaftwatch.config.schema import Config
from shaftwatch.daemon.storage.files import replacing

NAME = "daemon.json"


class Owner(NamedTuple):
    path: Path
    """The config's file."""
    config: Config
    """With `machine`, `publish` and `state_dir` only."""


def write_owner(folder: Path, path: Path, config: Config) -> None:
    settings = config.model_dump(mode="json", include={"machine", "publish"})
    with replacing(folder / NAME) as draft:
        draft.write_text(json.dumps({"config": str(path.resolve()), **settings}, indent=2) + "\n")


def read_owner(folder: Path) -> Owner | None:
    try:
        note = json.loads((folder / NAME).read_bytes())
        settings = {"machine": note["machine"], "publish": note["publish"], "state_dir": folder}
        return Owner(Path(note["config"]), Config.model_validate(settings))
    except (OSError, ValueError, LookupError, TypeError):
        return None
