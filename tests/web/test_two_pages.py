"""Two people at two pages of one daemon, in a real browser."""

import re

from playwright.sync_api import expect

from support.browser import HOSTILE, browser_page, fits_a_phone, look, panel, second_page
from support.daemon import Daemon
from support.environment import free_port, wait_for


def open_dialog(page, button, by=None, comment=""):
    page.get_by_role("button", name=button).first.click()
    if by:
        page.get_by_label("Your name").fill(by)
    page.locator("[name=comment]").fill(comment)


def act(page, *arguments, **options):
    open_dialog(page, *arguments, **options)
    page.locator("#command-send").click()
    expect(page.locator("#command")).to_be_hidden()


def test_two_people_deal_with_an_incident_and_the_record_keeps_it(tmp_path):
    def run_at(level):
        faults = [{"kind": "level", "at": 0, "size": level}]
        daemon.edit(source={"kind": "simulator", "pace": 4, "faults": faults})
        daemon.ask("reload")

    def settled():
        """The incident has no more news to tell, and the rig has run for long enough to accept."""
        return (daemon.ask("status")["incident"]["growth"] or {}).get("trend") == "level"

    def caught_up(page):
        revision = daemon.ask("status")["incident"]["revision"]
        news = page.locator("#incident .timeline li", has=page.locator(".news"))
        wait_for(lambda: news.count() >= revision)

    alarms = {"warn_on": "change", "clear_delay": 1}
    daemon = Daemon(tmp_path, 4, alarms=alarms, web={"listen": f"127.0.0.1:{free_port()}"})
    with daemon, browser_page() as ann:
        bo = second_page(ann)
        for page in (ann, bo):
            page.goto(daemon.ask("status")["url"])
            page.locator("#hold").click()  # Drawing plots is most of a page's work.
        headline, card = ann.locator("#verdict h2"), ann.locator("#incident article")
        expect(headline).to_have_text("OK")

        # A dialog that was opened on a warning does not act on a danger.
        run_at(1.6)
        open_dialog(ann, "Shelve, incident-1", "Ann", "it is only a warning")
        open_dialog(bo, "Accept, incident-1", "Bo")
        run_at(3)
        expect(headline).to_contain_text("Danger")
        for page in (ann, bo):
            page.locator("#command-send").click()
            expect(page.locator("#command-error")).to_contain_text("incident-1 is now a danger")
            look(page, "refused")
            page.get_by_role("button", name="Cancel").click()
        status = daemon.ask("status")
        assert (status["condition"], status["shelves"]) == ("danger", [])
        sensor = re.fullmatch(r"Danger on (\w+)", headline.inner_text())[1]
        assert re.search(r" on (\w+)", ann.locator("#verdict p").inner_text())[1] == sensor

        # A shelved danger can be acknowledged, and the second acknowledgement is kept too.
        wait_for(settled)
        caught_up(ann)
        act(ann, "Shelve, incident-1", comment="until the weekend")
        expect(bo.locator("#verdict h2")).to_contain_text("Shelved: danger")
        look(bo, "shelved-danger")
        open_dialog(bo, "Acknowledge, incident-1", comment=HOSTILE)
        act(ann, "Acknowledge, incident-1", comment="seen")
        bo.locator("#command-send").click()
        expect(card).to_contain_text("Acknowledged by Ann: seen")
        expect(card).to_contain_text(f"Acknowledged by Bo: {HOSTILE}")
        look(ann, "timeline")

        # What is left of the shelf is one calm card.
        run_at(1)
        expect(headline).to_have_text("OK")
        assert len(daemon.ask("status")["shelves"]) > 1
        expect(ann.locator("#standing article")).to_have_text(
            [re.compile("Still shelved: incident-1")]
        )
        look(ann, "leftover")
        act(bo, "Unshelve, incident-1")
        expect(ann.locator("#standing article")).to_have_count(0)

        # A request whose answer is lost says so, and acts once when it is sent again.
        bo.get_by_text("Earlier incidents").click()
        open_dialog(bo, "Add a note, incident-1", comment="loose foot")
        bo.route("**/command", lambda route: (route.fetch(), route.abort()), times=1)
        bo.locator("#command-send").click()
        expect(bo.locator("#command-error")).to_contain_text("may still take effect")
        bo.locator("#command-send").click()
        expect(bo.locator("#command")).to_be_hidden()
        act(ann, "Add a note, the machine", comment=HOSTILE)
        notes = [(e["incident"], e["by"]) for e in daemon.journal() if e["kind"] == "note"]
        assert notes == [("incident-1", "Bo"), (None, "Ann")]

        # An accept is undone once, though both have the dialog open.
        run_at(3)
        expect(headline).to_contain_text("Danger")
        wait_for(settled)
        act(ann, "Accept, incident-2", comment="full load")
        open_dialog(bo, "Undo the last accept")
        look(bo, "undo")
        act(ann, "Undo the last accept", comment="it was not")
        bo.locator("#command-send").click()
        expect(bo.locator("#command-error")).to_contain_text("has been changed meanwhile")
        expect(headline).to_contain_text("Danger")

        # The record and the name outlast the page.
        bo.close()
        ann.reload()
        ann.get_by_text("Earlier incidents").click()
        expect(ann.locator("#cleared .incident")).to_have_count(2)
        second, first = ann.locator("#cleared .incident").all()
        expect(first.locator(".badge")).to_contain_text("Danger")
        expect(second).to_contain_text("Accepted as healthy by Ann: full load")
        expect(second).to_contain_text("Accept undone by Ann: it was not")
        for more in first.get_by_role("button", name="earlier step").all():
            more.click()
        for step in ("Opened", "Now a danger", "by Ann: until the weekend", "Unshelved by Bo"):
            expect(first).to_contain_text(step)
        expect(first).to_contain_text("Note by Bo: loose foot")
        open_dialog(ann, "Add a note, the machine")
        expect(ann.get_by_label("Your name")).to_have_value("Ann")
        ann.keyboard.press("Escape")
        panel(ann, "Levels").scroll_into_view_if_needed()
        expect(panel(ann, "Levels")).to_contain_text("loose foot")
        look(ann, "note-on-trend")
        ann.locator("#hold").click()

        # Every capture is listed and opens, and so does one that is taken by hand.
        ann.get_by_role("button", name="Save a waveform").click()
        rows = ann.locator("#capture-list li")
        expect(rows.filter(has_text="saved by hand")).to_have_count(1)
        wait_for(lambda: rows.count() == len(list(daemon.state.glob("captures/*.wav"))))
        look(ann, "record")
        rows.filter(has_text="saved by hand").get_by_role("button").click()
        expect(
            panel(ann.locator("#capture"), "Close up").locator(".main-svg").first
        ).to_be_visible()
        look(ann, "capture")
        ann.keyboard.press("Escape")

        # A headline names no internal id.
        daemon.ask("ack")
        daemon.ask("shelve", seconds=600)
        daemon.edit(storage={"no such key": 1})
        daemon.reload()
        expect(headline).to_have_text("Trouble with the config")
        ann.keyboard.press("Home")
        look(ann, "fault")

        assert fits_a_phone(ann)
        assert ann.locator("#x").count() == 0
        assert [error for error in ann.errors + bo.errors if "Failed to load" not in error] == []
