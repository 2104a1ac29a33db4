"""`shaftwatch overview` as a process."""

import json
import socket
import time
from contextlib import ExitStack, contextmanager
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

import pytest
from playwright.sync_api import expect

from support.browser import HOSTILE, browser_page, fits_a_phone
from support.bus import Rig, process, write_config
from support.daemon import FAULT, Daemon
from support.environment import SHAFTWATCH, free_port, shaftwatch, wait_for
from support.receivers import SECRET, Webhook

TOKEN = "0123456789abcdef"


@contextmanager
def overview(folder, *options):
    """The process, with `url`, and `get` for a path's status, headers and text."""

    def get(path="page/machines", **headers):
        try:
            with urlopen(Request(child.url + path, headers=headers), timeout=30) as reply:
                return reply.status, reply.headers, reply.read().decode()
        except HTTPError as refusal:
            return refusal.code, refusal.headers, refusal.read().decode()
        except URLError:
            assert child.poll() is None

    address = f"127.0.0.1:{free_port()}"
    with process(SHAFTWATCH, "overview", folder, "--listen", address, *options) as child:
        child.url, child.get = f"http://{address}/", get
        wait_for(get)
        yield child


def daemon_in(plant, name, **settings):
    (own := plant / name).mkdir()
    daemon = Daemon(own, machine=name, web={"listen": "127.0.0.1:0"}, **settings)
    (plant / f"{name}.yaml").symlink_to(daemon.path)
    return daemon.start(wait=False)


def test_three_real_daemons_of_which_one_is_killed(tmp_path):
    with ExitStack() as stack:
        phone = stack.enter_context(Webhook())
        notify = [{"url": phone.ntfy_url, "fault_delay": 0}]
        daemons = [
            stack.enter_context(daemon_in(tmp_path, name, **settings))
            for name, settings in {
                "fan": {},
                "mill": {"notify": notify},
                "pump": {"faults": [FAULT]},
            }.items()
        ]
        fan, mill, pump = daemons
        for daemon in daemons:
            daemon.read_until(lambda event: event["kind"] == "trend" and event["t"] > 35)
        served = stack.enter_context(overview(tmp_path))
        page = stack.enter_context(browser_page())
        page.goto(served.url)
        cards, words = page.locator(".machine"), page.locator(".machine .badge")
        expect(page.locator(".machine h2")).to_have_text(["pump", "fan", "mill"])
        expect(words).to_contain_text(["Danger", "OK", "OK"])
        expect(cards.first).to_contain_text("Not acknowledged")
        expect(cards.first.locator(".sentence")).to_contain_text("dB")
        expect(page.locator(".trend path")).to_have_count(3)
        assert cards.nth(1).locator("a").get_attribute("href") == fan.ask("status")["url"]

        pump.ask("ack", by=HOSTILE, comment="On my way")
        mill.kill()
        expect(cards.first).to_contain_text(f"Acknowledged by {HOSTILE}: “On my way”")
        expect(page.locator(".machine h2")).to_have_text(["pump", "mill", "fan"])
        expect(words).to_contain_text(["Danger", "No answer", "OK"])
        expect(cards.nth(1)).to_contain_text("as “OK”")
        assert page.title().startswith("1 Danger") and fits_a_phone(page)
        pump.ask("shelve", seconds=600)
        expect(words).to_contain_text(["No answer", "Shelved", "OK"])
        assert phone.expect("mill: NO ANSWER")[1].endswith(served.url)
        assert SECRET not in served.get()[2]
        assert not page.errors and all(url.startswith(served.url) for url in page.fetched)

        served.terminate()
        assert served.wait(30) == 0
        expect(page.locator("#troubles")).to_contain_text("no machine's condition is known")


def test_fifty_machines_come_and_go_and_their_silence_is_one_message(tmp_path):
    def words():
        return {card["machine"]: card["word"] for card in json.loads(served.get()[2])["machines"]}

    with Webhook() as phone, socket.create_server(("127.0.0.1", 0), backlog=500) as hung:
        notify = [{"url": phone.url, "fault_delay": 0}, {"uri": "a mistake"}]
        control = {"control": f"tcp://127.0.0.1:{hung.getsockname()[1]}"}
        nowhere = {"control": "ipc:///nonexistent/control"}
        for number in range(24):
            write_config(tmp_path, f"hung{number}", control)
            write_config(tmp_path, f"dead{number}", nowhere, notify=notify, lerning={})
        later = write_config(tmp_path, "later", notify=notify[:1])
        live, back = Rig(write_config(tmp_path, "live")), Rig(later)
        live.summary = back.summary = {"message": "Fine."}
        with live, overview(tmp_path) as served:
            wait_for(lambda: len(words()) == 50 and words()["live"] == "ok")
            began, live.summary = time.monotonic(), {"condition": "danger", "message": "Bad."}
            wait_for(lambda: next(iter(words().items())) == ("live", "danger"))
            assert time.monotonic() - began < 20  # Asked in turn, the hung ones would take 96 s.
            assert phone.expect("NO ANSWER")[0].endswith("(and 24 more)")

            (tmp_path / "dead0.yaml").unlink()
            write_config(tmp_path, "added", nowhere)
            with back:
                phone.expect("later: the daemon answers again")
            assert "added" in words() and "dead0" not in words()
    assert len(phone.messages) == 2


def test_it_is_guarded_as_a_machines_page_is(tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    with (
        overview(tmp_path) as plain,
        overview(tmp_path, "--token-file", tmp_path / "token") as shut,
    ):
        assert "default-src 'none'" in plain.get("")[1]["Content-Security-Policy"]
        assert plain.get(Host="rebound.example")[0] == 403
        assert plain.get(Origin="http://other.example")[0] == 403
        assert plain.get("page/static/%2e%2e/site.py")[0] == 404
        assert [shut.get(path)[0] for path in ("", "page/machines")] == [401, 401]
        assert shut.get(Authorization=f"Bearer {TOKEN}")[0] == 200
        taken = shaftwatch("overview", tmp_path, "--listen", plain.url[7:-1])
        assert (taken.returncode, "in use" in taken.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ([".", "--listen", "0.0.0.0:8400"], "give --token-file"),
        ([".", "--listen", "8400"], "write it like"),
        (["absent", "--listen", "127.0.0.1:0"], "cannot read the folder absent"),
    ],
)
def test_a_mistake_gets_its_cure(tmp_path, arguments, cure):
    result = shaftwatch("overview", *arguments, cwd=tmp_path)
    assert (result.returncode, cure in result.stderr) == (2, True)
