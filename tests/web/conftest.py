"""A browser to open reports in, and a recording to report on."""

import json

import pytest

from support.browser import HOSTILE, browser_page, fits_a_phone
from support.reports import run


@pytest.fixture(scope="module")
def one_page():
    with browser_page() as page:
        yield page


@pytest.fixture
def opened(one_page):
    def open_report(report):
        one_page.goto(report.as_uri())
        return one_page

    one_page.errors.clear()
    one_page.fetched.clear()
    yield open_report
    assert fits_a_phone(one_page)
    assert one_page.locator("#x").count() == 0
    assert one_page.errors == []
    assert len([url for url in one_page.fetched if not url.startswith("data:")]) == 1


@pytest.fixture
def faulty(tmp_path, capsys):
    """A recording and its config. The outer race fails at 30 s."""
    config, recording = tmp_path / "rig.yaml", tmp_path / "a <b> & $title.wav"
    settings = {
        "machine": "rig1",
        "channels": [{"name": "motor", "role": "reference"}, {"name": HOSTILE}],
        "source": {"kind": "simulator", "faults": [{"kind": "outer_race", "at": 30, "size": 2}]},
        "learning": {"seconds": 15},
    }
    config.write_text(json.dumps(settings))
    assert run("simulate", recording, "--config", config, "--seconds", 45) == 0
    capsys.readouterr()
    return recording, "--config", config
