"""Imports run one way."""

import ast

import pytest

from support.environment import ROOT

ALLOWED = {
    "config": ["config"],
    "acquisition": ["acquisition", "config"],
    "detectors": ["detectors", "config"],
    "daemon/pipeline": ["daemon.pipeline", "daemon.events", "acquisition", "detectors", "config"],
}
WORLDLY = {"threading", "time", "datetime", "socket", "os", "pathlib", "logging", "subprocess"}


def imports(folder):
    found = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                found |= {f"{node.module}.{alias.name}" for alias in node.names}
    assert found
    return found


@pytest.mark.parametrize("folder", ALLOWED)
def test_a_layer_imports_only_those_below_it(folder):
    allowed = tuple(f"shaftwatch.{name}." for name in ALLOWED[folder])
    ours = {name for name in imports(folder) if name.startswith("shaftwatch")}
    assert not {name for name in ours if not name.startswith(allowed)}


def test_detectors_have_no_io_threads_or_clock():
    assert not {name.split(".")[0] for name in imports("detectors")} & WORLDLY
