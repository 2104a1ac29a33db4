"""The manual's examples work, and its links lead somewhere.

Examples that need a running daemon are run by the tests of the bus and of the service.
"""

import json
import re
import shlex
import subprocess
import sys

import pytest

from shaftwatch.config.loader import load_config
from shaftwatch.daemon.cli.main import build_parser, main
from support.bus import process
from support.environment import ROOT, free_port, shaftwatch, wait_for

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RELEASED_PAGES = """
    README architecture glossary python
    guide/commissioning guide/installing guide/responding guide/try-it
    methods/diagnosis methods/extremes methods/levels methods/limits methods/martingale
    methods/operating-state methods/sensor-health methods/signature methods/spectrum methods/wavelet
    reference/alarms reference/config reference/evaluating reference/events reference/incidents
    reference/mqtt reference/operating reference/page reference/recordings reference/service
    reference/simulator reference/sources reference/state-folder
    validation/benchmarks validation/comparison validation/detection validation/papers
    validation/sources-and-service validation/suspects-and-forecasts
"""


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def commands(page):
    lines = [line for example in examples(page, "sh") for line in example.splitlines()]
    words = [shlex.split(line.removeprefix("sudo "), comments=True) for line in lines]
    return [command[1:] for command in words if command[:1] == ["shaftwatch"]]


def each(find):
    cases = [pytest.param(item, id=page.stem) for page in PAGES for item in find(page)]
    assert cases
    return cases


@pytest.mark.parametrize("arguments", each(commands))
def test_a_command_is_understood(arguments):
    assert build_parser(arguments[0]).parse_args(arguments).run


@pytest.mark.parametrize(
    "text", each(lambda page: [t for t in examples(page, "yaml") if "recordings:" not in t])
)
def test_a_config_loads(text, tmp_path):
    path = tmp_path / "rig1.yaml"
    path.write_text(text if text.startswith("machine:") else f"machine: rig1\n{text}", "utf-8")
    assert load_config(path).machine


@pytest.mark.parametrize("page", ["guide/try-it", "methods/diagnosis", "reference/simulator"])
def test_the_commands_that_need_no_rig_run(page, tmp_path):
    offline = [line for line in commands(ROOT / f"docs/{page}.md") if "--board" not in line]
    assert offline
    for arguments in offline:
        result = shaftwatch(*arguments, cwd=tmp_path)
        assert result.returncode == 0, result.stderr


def test_the_simulators_python_example_runs(tmp_path):
    (code,) = examples(ROOT / "docs/reference/simulator.md", "python")
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)


def test_the_python_page_runs_and_each_method_finds_the_fault(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = {}
    for code in examples(ROOT / "docs/python.md", "python"):
        exec(code, page)
    assert 45 < page["alarms"][0]["t"] < 47
    assert 5 < page["change"].position / page["rate"] < 7
    for scores in page["scores"], page["frames"]:
        seconds, novel = scores.ends / page["rate"], scores.novel[:, 1]
        assert novel[seconds <= 5].mean() < 0.1
        assert novel[seconds >= 5.5].all()
    assert page["novel_frames"][:5] + page["novel_frames"][6:] == [0] * 5 + [4] * 14
    assert page["usual"].values < 1 < page["cracked"].values


def test_the_guides_practice_inbox_prints_a_message(tmp_path):
    page, port = ROOT / "docs/guide/messages.md", str(free_port())
    (code,), (settings,) = examples(page, "python"), examples(page, "yaml")
    url = re.search(r"`(json://127.0.0.1:8499/)`", page.read_text("utf-8"))[1]
    (tmp_path / "notify.urls").write_text(url.replace("8499", port))
    (tmp_path / "rig1.yaml").write_text(f"machine: rig1\n{settings}")
    inbox = tmp_path / "inbox"
    with (
        inbox.open("w") as stdout,
        process(sys.executable, "-c", code.replace("8499", port), stdout=stdout),
    ):
        wait_for(lambda: main(["notify", str(tmp_path / "rig1.yaml")]) == 0)
    assert "rig1: test message" in inbox.read_text()


def test_the_manual_command_knows_every_released_page(capsys):
    for page in RELEASED_PAGES.split():
        for name in page, page.rpartition("/")[2]:
            assert main(["manual", name]) == 0
            assert capsys.readouterr().out == (ROOT / f"docs/{page}.md").read_text("utf-8")


def test_every_field_of_the_protocol_is_documented():
    fields = set()

    def collect(node):
        fields.update(node.get("properties", ()))
        return node

    json.loads((ROOT / "daemon/bus/protocol.schema.json").read_bytes(), object_hook=collect)
    pages = "reference/events", "methods/signature", "methods/diagnosis"
    text = "".join((ROOT / f"docs/{page}.md").read_text("utf-8") for page in pages)
    assert "change_db" in fields
    assert {name for name in fields if not re.search(f'[`"]{name}[`"]', text)} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
