"""The live page in a real browser, on the real daemon."""

import io
import re

import soundfile
from playwright.sync_api import expect

from support.browser import HOSTILE, browser_page, fits_a_phone, panel, traces
from support.daemon import CHANNELS, Daemon
from support.environment import free_port, wait_for

BEARING = {"name": HOSTILE, "balls": 9, "ball_diameter": 7.94, "pitch_diameter": 39.04}


def check_that_a_zoom_outlasts_new_data(page, plot):
    def shown():
        return plot.evaluate("node => [[...node.layout.xaxis.range], node.data[0].x.at(-1)]")

    box = plot.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 80, y, steps=4)
    page.mouse.up()
    zoomed, latest = shown()
    wait_for(lambda: shown()[1] > latest)
    assert shown()[0] == zoomed
    wait_for(lambda: page.mouse.dblclick(x, y) or shown()[0] != zoomed)


def test_an_engineer_watches_a_rig_learn_and_alarm_and_deals_with_it(tmp_path):
    def simulate(pace, *faults):
        return {"kind": "simulator", "pace": pace, "faults": list(faults)}

    # Each stage lasts until a reload ends it, so a slow browser misses none.
    daemon = Daemon(
        tmp_path,
        pace=2,
        learn=3600,
        channels=[CHANNELS[0], {"name": HOSTILE}],
        shaft={"rpm": 1900},
        alarms={"warn_on": "change"},
        bearings=[BEARING],
        detectors={"levels": {"limits": {"machine_class": "II"}}},
        web={"listen": f"127.0.0.1:{free_port()}"},
    )
    with daemon, browser_page(timezone_id="Asia/Kolkata") as page:
        url = daemon.ask("status")["url"]
        page.goto(url)
        headline = page.locator("#verdict h2")
        expect(headline).to_have_text("Learning")
        expect(page.get_by_role("progressbar")).to_be_visible()
        expect(page.locator("#facts")).to_contain_text("Being judgedNo")

        daemon.reload(learning={"seconds": 10})
        expect(headline).to_have_text("OK")
        expect(page.locator("#facts")).to_contain_text("Being judgedYes")
        expect(page.locator("#baseline")).to_contain_text(re.compile("zone [AB]"))
        for title, shown in {
            "Spectrum": ["Learned mask", "1X", "BPFO", "Frequency (Hz)", HOSTILE],
            "Velocity spectrum": ["Velocity RMS (mm/s)", "Order (X)", "Healthy"],
            "Envelope spectrum": ["Modulation (%)", "BPFO"],
            "Waveform": ["Extreme-value limits", "Acceleration (g)"],
            "Waterfall": ["Frequency (Hz)"],
            "Evidence": ["spectrum", "wavelet", "extremes", "martingale", "levels"],
            "Levels": ["Velocity RMS (mm/s)", "Zone bounds"],
        }.items():
            for text in shown:
                panel(page, title).scroll_into_view_if_needed()
                expect(panel(page, title)).to_contain_text(text)
        check_that_a_zoom_outlasts_new_data(page, panel(page, "Levels").locator(".canvas"))
        page.get_by_text("What was learned").click()
        expect(panel(page, "Extreme-value fits")).to_contain_text("GEV fit")

        daemon.reload(source=simulate(2, {"kind": "level", "at": 8, "size": 3}))
        raised = daemon.expect("alarm", state="raised", severity="danger", channel=HOSTILE)
        expect(headline).to_contain_text("Danger")
        expect(page.locator("#facts")).to_contain_text(re.compile(r"Gaps1 \([\d.]+ m?s lost\)"))
        expect(page).to_have_title(re.compile("Danger"))
        name, card = raised["incident"], page.locator("#incident article")
        expect(card).to_contain_text(re.compile(r"Size\d+\.\d dB on .*GrowthLevel for"))
        expect(page.locator("#folded article").first).to_be_hidden()

        page.get_by_role("button", name=f"Acknowledge, {name}").press("Enter")
        page.keyboard.type("Åsa")
        page.keyboard.press("Tab")
        page.keyboard.type(HOSTILE)
        page.keyboard.press("Enter")
        heard = daemon.expect("incident", state="acknowledged")
        assert (heard["id"], heard["by"], heard["comment"]) == (name, "Åsa", HOSTILE)
        daemon.expect("alarm", state="acknowledged", id=raised["id"])
        expect(card).to_contain_text(f"Acknowledged by Åsa: {HOSTILE}")

        for action, shown in (("Shelve", "Shelved: danger"), ("Unshelve", "Danger")):
            card.get_by_role("button", name=f"{action},").click()
            page.locator("#command-send").click()
            expect(headline).to_contain_text(shown)

        panel(page, "Levels").scroll_into_view_if_needed()
        expect(panel(page, "Levels")).to_contain_text("Acceleration RMS (g)")  # It alarmed.
        page.locator("#fold-title").click()
        expect(page.locator("#folded article").first).to_contain_text("Danger")
        page.get_by_role("button", name=f"Shelve, danger from levels on {HOSTILE}").click()
        page.locator("#command-send").click()
        expect(page.locator("#verdict")).to_contain_text("An alarm is shelved")

        wait_for((daemon.state / "captures" / raised["capture"]).exists)
        card.get_by_role("button", name="Waveform at").first.click()
        close_up = traces(panel(page, "Close up"))
        assert max(close_up["After"]["y"]) > 1.5 * max(close_up["Before"]["y"])
        assert "Before" in traces(panel(page.locator("#capture"), "Envelope spectrum"))
        with page.expect_download() as download:
            page.get_by_text("Download WAV").click()
        assert download.value.suggested_filename == raised["capture"]
        assert soundfile.info(io.BytesIO(download.value.path().read_bytes())).channels == 2
        page.keyboard.press("Escape")

        assert fits_a_phone(page)
        assert page.locator("#x").count() == 0
        assert page.errors == []
        assert all(address.startswith((url, "data:")) for address in page.fetched)

        assert daemon.stop() == 0
        expect(headline).to_have_text("No connection to the daemon")
        expect(headline).to_be_in_viewport()
        daemon.edit(source=simulate(2))
        daemon.start()
        expect(headline).to_contain_text("Danger")
        expect(page.locator("#facts")).to_contain_text("Being judgedYes")
        wait_for(lambda: daemon.ask("status")["t"] > 8)
        card.get_by_role("button", name="Accept,").click()
        expect(page.locator("#command-warning")).to_contain_text("The machine is in danger")
        page.get_by_label("Your name").fill("Bo")
        page.get_by_role("button", name="Accept all the same").click()
        assert daemon.expect("accept")["by"] == "Bo"
        page.get_by_text("Earlier incidents").click()
        expect(page.locator("#cleared .incident")).to_contain_text("Bo accepted")
