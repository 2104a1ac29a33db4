"""Imports run one way."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest

from support.environment import ROOT

ALLOWED = {
    "config": ["config"],
    "acquisition": ["acquisition", "config"],
    "detectors": ["detectors", "config"],
    "daemon/pipeline": [
        *("daemon.pipeline", "daemon.events"),
        *("acquisition", "detectors", "config"),
    ],
}
WORLDLY = {"threading", "time", "datetime", "socket", "os", "pathlib", "logging", "subprocess"}


def imports_of(path):
    """Those inside functions and those for types only count too."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
    return found


def imports(folder):
    found = {name for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)}
    assert found
    return found


def file_of(name, root):
    """The file that defines an imported name, as the parts of its path."""
    place = root.joinpath(*name.split(".")[1:])
    for each in (place, place.parent):
        for file in (each.with_suffix(".py"), each / "__init__.py"):
            if file.exists():
                return file.relative_to(root).parts
    raise AssertionError(f"{name} is nowhere")


def cycle(root):
    """A cycle among the files and folders that share a folder, if there is one."""
    graph = TopologicalSorter()
    for package in ("acquisition", "config", "daemon", "detectors"):
        for path in (root / package).rglob("*.py"):
            source = path.relative_to(root).parts
            for name in imports_of(path):
                if name.startswith("shaftwatch.") and (target := file_of(name, root)) != source:
                    depth = next(n for n, part in enumerate(source) if part != target[n]) + 1
                    graph.add("/".join(source[:depth]), "/".join(target[:depth]))
    try:
        graph.prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_files_or_folders_import_each_other():
    assert cycle(ROOT) is None


@pytest.mark.parametrize("other", ["config/b", "daemon/b"])
def test_a_cycle_would_be_found(tmp_path, other):
    for name, imported in {"config/a": other, other: "config/a"}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        line = f"from shaftwatch.{imported.replace('/', '.')} import Thing"
        (tmp_path / f"{name}.py").write_text(f"if TYPE_CHECKING:\n    {line}\n")
    assert cycle(tmp_path)


@pytest.mark.parametrize("folder", ALLOWED)
def test_a_layer_imports_only_those_below_it(folder):
    allowed = tuple(f"shaftwatch.{name}." for name in ALLOWED[folder])
    ours = {name for name in imports(folder) if name.startswith("shaftwatch")}
    assert not {name for name in ours if not name.startswith(allowed)}


def test_detectors_have_no_io_threads_or_clock():
    assert not {name.split(".")[0] for name in imports("detectors")} & WORLDLY
