"""An advisory and the indicators, from a running daemon to all that shows them."""

import json
import re
from urllib.request import urlopen

from playwright.sync_api import expect

from shaftwatch.daemon.bus.client import Client
from shaftwatch.daemon.cli.main import main
from support.browser import HOSTILE, browser_page, fits_a_phone, look, panel, traces
from support.daemon import Daemon
from support.environment import free_port, wait_for
from support.protocol import validator

HEAVIER = {"kind": "level", "at": 16, "size": 1.6}


def test_an_advisory_is_shown_calmly_and_can_be_accepted(tmp_path, capsys):
    def printed(command, *arguments):
        assert main([command, *map(str, arguments)]) == 0
        return capsys.readouterr().out

    def join_late():
        """What a new subscriber is told, unless a live update happens to come first."""
        with Client(daemon.config, topics=["advisory/"]) as client:
            first = client.get(30)
        return first if first.get("standing") else None

    machine = {
        "alarms": {"warn_on": "damage"},
        "shaft": {"rpm": 1900},
        "forcing": [{"name": HOSTILE, "order": 7.3}],
    }
    web = {"listen": f"127.0.0.1:{free_port()}"}
    with (
        Daemon(tmp_path, 3, faults=[HEAVIER], web=web, **machine) as daemon,
        browser_page() as page,
    ):
        validator().validate(daemon.expect("advisory", state="opened"))
        validator().validate(daemon.expect("trend"))
        status = daemon.ask("status")
        validator("status_reply").validate(status)
        assert status["message"].startswith("No sign of damage yet. Advisory: ")
        assert "advisory-1  (since" in printed("status", daemon.path)
        assert re.search(r"advisory +advisory-1 opened: \w", printed("history", daemon.path))
        standing = wait_for(join_late)
        assert (standing["id"], standing["state"]) == ("advisory-1", "opened")

        with urlopen(f"{status['url']}metrics") as reply:
            metrics = reply.read().decode()
        assert 'shaftwatch_advisory{machine="rig1"} 1.0' in metrics
        now, expected = (
            float(re.search(rf'{name}{{channel="motor",indicator="rms".*}} (.*)', metrics)[1])
            for name in ("indicator", "indicator_expected")
        )
        assert 1.4 < now / expected < 1.8

        page.goto(status["url"])
        expect(page.locator("#verdict .ok h2")).to_have_text("OK, with an advisory")
        expect(page.locator("#none")).to_be_visible()
        expect(page.locator("#indicators tr", has_text="RMS")).to_contain_text(
            re.compile(r"\+[345]\.\d dB")
        )
        expect(page.locator("#indicators")).to_contain_text(HOSTILE)
        look(page, "advisory")
        panel(page, "Indicators").scroll_into_view_if_needed()
        assert traces(panel(page, "Indicators")).keys() == {"Measured", "Expected"}
        page.locator("#hold").click()

        page.get_by_role("button", name="Accept, advisory-1").click()
        page.locator("#command-send").click()
        daemon.expect("advisory", id="advisory-1", state="closed")
        expect(page.locator("#verdict h2")).to_have_text("OK")
        page.get_by_text("Earlier incidents").click()
        expect(page.locator("#cleared article.advisory")).to_contain_text("Closed")
        look(page, "advisory-accepted")
        daemon.stop()

        recording, report = tmp_path / "rig.wav", tmp_path / "report.html"
        printed("simulate", recording, "--config", daemon.path, "--seconds", 30)
        lines = printed("replay", recording, "--config", daemon.path, "--report", report, "--json")
        opened = next(e for e in map(json.loads, lines.splitlines()) if e["kind"] == "advisory")
        page.goto(report.as_uri())
        expect(page.locator(".verdict h2")).to_have_text("No alarm, but something changed")
        expect(page.locator("article.advisory")).to_contain_text(opened["message"])
        assert "Advisory" in traces(panel(page, "States and alarms"))
        assert max(filter(None, traces(panel(page, "Indicators"))["Measured"]["y"])) > 0
        look(page, "advisory-report")
        assert fits_a_phone(page)
        assert page.locator("#x").count() == 0
        assert [error for error in page.errors if "Failed to load" not in error] == []
