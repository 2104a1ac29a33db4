import re

from shaftwatch.config import reference
from shaftwatch.config.introspect import all_keys
from shaftwatch.config.schema import Config
from support.environment import ROOT

PAGE = (ROOT / "docs/reference/config.md").read_text(encoding="utf-8")


def test_the_page_is_current():
    assert reference.updated(PAGE) == PAGE, f"out of date; see {reference.MARKER}"


def test_every_key_has_a_row_with_its_meaning():
    rows = re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", reference.updated(""), re.MULTILINE)
    assert sorted(key for key, _ in rows) == sorted(k.split(".")[-1] for k in all_keys(Config))
    assert [key for key, meaning in rows if not meaning] == []


def test_a_row_gives_the_bounds_and_the_default_as_a_user_writes_them():
    assert "| `false_alarm_every` | duration, ≥ 1min | `30d` | The" in reference.updated("")
