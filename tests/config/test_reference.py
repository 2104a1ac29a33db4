import re

from shaftwatch.config import reference
from shaftwatch.config.introspect import all_keys
from shaftwatch.config.schema import Config
from support.environment import ROOT

PAGE = (ROOT / "docs/reference/config.md").read_text(encoding="utf-8")


def documented_keys():
    """Each section's dotted key, joined with the keys in its rows and its list of sections."""
    for part in reference.updated("").split("\n## ")[1:]:
        title, _, text = part.partition("\n")
        keys = re.findall(r"^\| `(\w+)` \|.*\| \S[^|]* \|$", text, re.MULTILINE)
        keys += re.findall(r"`(\w+)`", text.partition("\nSections: ")[2])
        for section in re.findall(r"(?<!kind )`([\w.]+)`", title) or [""]:
            yield from (f"{section}.{key}".lstrip(".") for key in keys)


def test_the_page_is_current():
    assert reference.updated(PAGE) == PAGE, f"out of date; see {reference.MARKER}"


def test_every_key_is_documented_in_its_section():
    keys = {re.sub(r".*\.(?=limits\.\w+\.)", "", key) for key in all_keys(Config)}
    # A source's kind is in its heading, and the detectors' switch is described once.
    elsewhere = {key for key in keys if re.fullmatch(r"source\.kind|detectors\.\w+\.enabled", key)}
    assert set(documented_keys()) == keys - elsewhere
    assert "## `source` of kind `serial`" in PAGE
    assert "Every detector has the key `enabled`" in PAGE


def test_a_row_gives_the_bounds_and_the_default_as_a_user_writes_them():
    assert "| `false_alarm_every` | duration, ≥ 1min | `30d` | The" in reference.updated("")
    assert "| `sample_rate` | number, 100 to 200000 | `4096` | The" in reference.updated("")
