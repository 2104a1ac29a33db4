"""Plots on paper and under a finger."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from shaftwatch.daemon.cli.main import main
from support.browser import PHONE, browser_page, panel, printed, x_range
from support.environment import wait_for

LIGHT_SIGNAL, DARK_SIGNAL = (0x1C, 0x5A, 0xA6), (0x74, 0xB2, 0xFF)


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """A folder with each kind of report on an outer race that fails in the last third."""
    folder = tmp_path_factory.mktemp("reports")
    config, recording, labels = (folder / name for name in ("rig.yaml", "r.wav", "labels.yaml"))
    source = {"kind": "simulator", "faults": [{"kind": "outer_race", "at": 25, "size": 2}]}
    config.write_text(json.dumps({"machine": "rig", "source": source, "learning": {"seconds": 12}}))
    labels.write_text("recordings: [{path: r.wav, faulty: {start: 25}}]")
    assert main(["simulate", str(recording), "--config", str(config), "--seconds", "36"]) == 0
    for command, given in {"replay": recording, "analyze": recording, "evaluate": labels}.items():
        report = folder / f"{command}.html"
        assert main([command, str(given), "--config", str(config), "--report", str(report)]) == 0
    return folder


def test_reports_print_whole_unfolded_and_in_dark_ink_from_a_dark_screen(reports):
    last_words = {
        "replay": ["Modulation (%)", "Over the mask", "Quieter", "GEV fit"],
        "analyze": ["Modulation (%)", "Time (s)"],
        "evaluate": ["Per hour", "False positive rate", "GEV fit"],
    }
    sizes = """() => [...document.querySelectorAll(".canvas:has(svg)")].map((node) =>
        [node.getBoundingClientRect().right - document.body.getBoundingClientRect().left,
         node.clientWidth, node.layout.width])"""
    with browser_page(color_scheme="dark") as page:
        for command, words in last_words.items():
            page.goto((reports / f"{command}.html").as_uri())
            folded, on_screen = page.locator("details:not([open])").count(), page.evaluate(sizes)
            # This listener comes after the report's own, and sees the layout that is printed.
            page.evaluate(f"addEventListener('beforeprint', () => (onPaper = ({sizes})()))")
            text, sheets = printed(page, reports / f"{command}.pdf")

            rights, rooms, widths = np.array(page.evaluate("onPaper")).T
            assert list(widths) == list(rooms) and 650 < rights.max() < 710
            assert [word for word in words if word not in text] == []
            assert "CSV" not in text
            if command == "replay":
                assert "States and alarms" in text.split("\f")[0]
                assert page.locator(".heading h2").first.inner_text() == "Incidents"
            assert (sheets == LIGHT_SIGNAL).all(axis=-1).any()
            assert not (sheets == DARK_SIGNAL).all(axis=-1).any()
            assert np.median(sheets) == 255

            assert page.locator("details:not([open])").count() == folded
            assert page.evaluate(sizes)[-1] == on_screen[-1]
            assert page.evaluate("getComputedStyle(document.body).color") == "rgb(230, 233, 238)"
        assert page.errors == []


def swipe(page, card, *fingers):
    """Each finger goes from one point to another, given as shares of the plot's area."""
    card.locator(".canvas").evaluate("node => node.scrollIntoView({ block: 'center' })")
    box = card.locator(".nsewdrag").first.bounding_box()
    corner, size = np.array([[box["x"], box["y"]], [box["width"], box["height"]]])
    session = page.context.new_cdp_session(page)
    for step, places in enumerate(np.linspace(*np.swapaxes(fingers, 0, 1), 8)):
        points = [{"x": x, "y": y} for x, y in corner + places * size]
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_finger_zooms_a_plot_sideways_and_scrolls_the_page_up_and_down(reports):
    with browser_page(viewport=PHONE, has_touch=True, is_mobile=True) as page:
        page.goto((reports / "replay.html").as_uri())
        levels = panel(page, "Levels")
        swipe(page, levels, [(0.5, 0.5), (0.75, 0.5)])
        wait_for(lambda: x_range(levels) == pytest.approx([18, 27], abs=0.2))
        swipe(page, levels, [(0.4, 0.5), (0.2, 0.5)], [(0.6, 0.5), (0.8, 0.5)])
        wait_for(lambda: x_range(levels) == pytest.approx([21, 24], abs=0.2))
        levels.get_by_role("button", name="Zoom out").tap()
        wait_for(lambda: x_range(levels) == [0, 36])
        expect(levels.get_by_role("button", name="Zoom out")).to_be_hidden()

        top = levels.bounding_box()["y"]
        swipe(page, levels, [(0.5, 0.9), (0.52, 0.1)])
        wait_for(lambda: levels.bounding_box()["y"] < top - 100)
        assert x_range(levels) == [0, 36]
        assert page.errors == []
