"""The commented configs that `init` writes: one frame, and a part for each kind of source."""

import json
import re
from importlib.resources import files
from string import Template
from typing import NamedTuple

KINDS = ("nidaq", "serial", "file", "simulator")


class Ports(NamedTuple):
    events: int
    control: int
    web: int


def render(kind: str, machine: str, ports: Ports) -> str:
    folder = files(__name__)
    plain = re.fullmatch(r"\w[\w.-]*", machine) and machine.lower() != "null"
    return Template((folder / "machine.yaml").read_text(encoding="utf-8")).substitute(
        ports._asdict(),
        machine=machine if plain else json.dumps(machine, ensure_ascii=False),
        source=(folder / f"{kind}.yaml").read_text(encoding="utf-8").rstrip(),
    )
