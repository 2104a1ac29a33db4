"""What is sent and when: a real journal and webhook, with the pipeline's events put in by hand."""

import socket
import time
from contextlib import contextmanager

import pytest

from shaftwatch.daemon.events import stamp
from shaftwatch.daemon.notifications import courier
from shaftwatch.daemon.notifications.output import Notifications
from shaftwatch.daemon.notifications.reporter import Sources
from shaftwatch.daemon.notifications.targets import load_targets
from support.browser import HOSTILE
from support.bus import Rig, full_disk, lasting, write_config
from support.environment import wait_for
from support.receivers import SECRET, Mailbox, Webhook

LINK = "http://rig1.example:8420/"
INCIDENT = {
    "id": "incident-1",
    "severity": "warning",
    "channel": "pedestal",
    "change_db": 12.3,
    "suspects": [{"fault": "outer_race", "evidence": ""}],
    "message": "It has moved.",
    "acknowledged": None,
    "shelved_until": None,
}
ADVISORY = {"id": "advisory-1", "channel": "motor", "change_db": 4.0, "message": "A new line."}
FAULT = {
    "id": "sensor/motor/fault",
    "severity": "fault",
    "detector": "sensor",
    "channel": "motor",
    "message": "It is flat.",
    "since": "then",
    "shelved_until": None,
}


@pytest.fixture(autouse=True)
def quick_rounds(monkeypatch):
    monkeypatch.setattr(courier, "ROUND", 0.03)
    monkeypatch.setattr(courier, "SHORTEST_RETRY", 0.1)


@pytest.fixture
def hook():
    with Webhook() as hook:
        yield hook


class Notifying(Rig):
    def tell(self, kind, state, **fields):
        usual = INCIDENT if kind == "incident" else ADVISORY
        event = {"kind": kind, "t": 1.0, "state": state, **usual, **fields}
        count = len(lasting(self.published))
        self.bus.publish([stamp(event, "rig1", time.time())])
        wait_for(lambda: len(lasting(self.published)) > count)

    def await_rounds(self, count):
        """For a single target, so that what has not been sent by then never will be."""
        goal = self.rounds + count
        wait_for(lambda: self.rounds > goal)

    def stands(self):
        self.rounds += 1
        return self._summary()


@contextmanager
def notifying(folder, *targets):
    with Notifying(write_config(folder, notify=targets)) as rig:
        rig.faults, rig.rounds = {}, 0
        rig.output = Notifications(
            Sources("rig1", LINK, rig.bus.page, rig.stands),
            rig.journal.state("notify") or {},
            lambda state: rig.bus.publish([], {"notify": state}),
            rig.faults.__setitem__,
        )
        rig.bus.listen(rig.output.notice)
        rig.output.send_to(load_targets(rig.config.notify), rig.bus.boot_seq)
        try:
            yield rig
        finally:
            rig.output.stop()


def test_an_incident_is_told_as_it_opens_worsens_and_closes_and_an_advisory_is_not(tmp_path, hook):
    limit = {"severity": "danger", "suspects": [], "channel": "motor", "change_channel": "pedestal"}
    with notifying(tmp_path, {"url": hook.url}) as rig:
        rig.tell("advisory", "opened")
        rig.tell("incident", "opened", reason="alarm")
        _, body = hook.expect("WARNING")
        rig.tell("incident", "acknowledged", by="Ann")
        rig.tell("incident", "updated", reason="suspect", shelved_until="later")
        rig.tell("incident", "updated", reason="danger", **limit)
        assert "is now a danger" in hook.expect("DANGER")[1]
        rig.tell("incident", "closed")
        hook.expect("over")
    assert hook.titles == [
        "rig1: WARNING, 12 dB on pedestal, perhaps a flaw in a bearing's outer race",
        "rig1: DANGER on motor, 12 dB on pedestal",
        "rig1: the danger is over",
    ]
    assert body.startswith("It has moved.\n\nincident-1, ") and body.endswith(f"\n\n{LINK}")


def test_a_target_gets_only_what_it_asks_for(tmp_path, hook):
    with notifying(
        tmp_path, {"url": hook.url, "send": ["danger", "advisory"], "fault_delay": 0}
    ) as rig:
        rig.alarms.append(FAULT)
        rig.tell("incident", "opened")
        rig.tell("incident", "closed")
        rig.tell("advisory", "opened")
        hook.expect("advisory")
        rig.tell("advisory", "closed")
        hook.expect("over")
    assert hook.titles == ["rig1: advisory, 4 dB on motor", "rig1: the advisory is over"]


def test_a_backlog_outlasts_a_restart_and_is_summed_up_with_what_stands_first(tmp_path, hook):
    hook.status = 503
    with notifying(tmp_path, {"url": hook.url}) as rig:
        for number in range(1, 41):
            rig.tell("incident", "opened", id=f"incident-{number}", severity="danger")
            rig.tell("incident", "closed", id=f"incident-{number}")
        rig.output.stop()
        rig.tell("incident", "opened", id="incident-41")
    assert hook.refused
    with notifying(tmp_path, {"url": hook.url}) as rig:
        hook.status = 200
        title, body = hook.expect("WARNING")
        rig.await_rounds(3)
    assert len(hook.messages) == 1
    assert title.endswith("(and 40 more)")
    assert body.count("the danger is over") == 7 and "33 more are not listed" in body
    assert len(body) < 1000  # The most that Teams takes.


def test_a_danger_is_repeated_until_it_is_acknowledged(tmp_path, hook):
    danger = INCIDENT | {"severity": "danger"}
    with notifying(tmp_path, {"url": hook.url, "repeat": "50ms"}) as rig:
        for quiet in ({"acknowledged": {"by": "Ann"}}, {"shelved_until": "later"}, INCIDENT):
            rig.summary = {"incident": danger}
            rig.tell("incident", "updated", **danger)
            wait_for(lambda: sum("Nobody has acknowledged" in m[1] for m in hook.messages) >= 2)
            rig.summary = {"incident": danger | quiet}
            rig.await_rounds(2)
            hook.messages.clear()
            rig.await_rounds(8)
            assert not hook.messages


def test_only_a_fault_that_lasts_is_told_and_then_its_end(tmp_path, hook):
    with notifying(tmp_path, {"url": hook.url, "fault_delay": 2}) as rig:
        rig.alarms = [FAULT | {"id": "source/all/fault"}, FAULT]
        rig.alarms.append(FAULT | {"id": "mqtt/all/fault", "shelved_until": "later"})
        rig.await_rounds(2)
        del rig.alarms[0]
        assert "It is flat." in hook.expect("FAULT")[1]
        rig.await_rounds(1)
    with notifying(tmp_path, {"url": hook.url}):
        hook.expect("over")
    assert hook.titles == [
        "rig1: FAULT of the monitor (sensor motor)",
        "rig1: the monitor's fault is over (sensor motor)",
    ]


def test_silent_servers_hold_up_nobody_and_a_refusal_is_a_fault(tmp_path, hook, log):
    with socket.create_server(("127.0.0.1", 0)) as silent, Webhook() as refusing:
        refusing.status = 401
        mute = [{"url": f"json://127.0.0.1:{silent.getsockname()[1]}/?rto=200"}] * 8
        wrong = {"url": refusing.ntfy_url, "name": "night shift", "fault_delay": 0}
        with notifying(tmp_path, *mute, wrong, {"url": hook.url}) as rig:
            rig.tell("incident", "opened")
            hook.expect("WARNING")
            fault = wait_for(lambda: rig.faults.get("night shift"))
            assert "HTTP status 401" in fault and SECRET not in fault + log()
            rig.output.send_to(load_targets(rig.config.notify[-1:]), 0)
            assert rig.faults == {"night shift": None}


def test_what_a_target_was_told_goes_by_its_url_and_not_by_its_place(tmp_path, hook):
    def is_delivered(name):
        state = rig.journal.state("notify")[name]
        return state.get("open") and not state["backlog"]["news"]

    (urls := tmp_path / "urls").write_text(hook.url)
    with Webhook() as inserted, notifying(tmp_path, {"url_file": "urls"}) as rig:
        rig.tell("incident", "opened")
        rig.summary["incident"] = INCIDENT
        hook.expect("WARNING")
        wait_for(lambda: is_delivered("json"))
        urls.write_text(f"{inserted.url}\n{hook.url}")
        rig.output.send_to(load_targets(rig.config.notify), rig.journal.last_seq)
        inserted.expect("WARNING")
        rig.summary.clear()
        rig.tell("incident", "closed")
        for each in (hook, inserted):
            each.expect("over")
        assert SECRET not in str(rig.journal.state("notify"))
    assert len(hook.messages) == len(inserted.messages) == 2


def test_a_server_that_never_finishes_is_a_fault(tmp_path, monkeypatch):
    monkeypatch.setattr(courier, "HUNG", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"json://127.0.0.1:{silent.getsockname()[1]}/?rto=200"
        with notifying(tmp_path, {"url": url}) as rig:
            rig.tell("incident", "opened")
            assert "does not finish" in wait_for(lambda: rig.faults.get("json"))


def test_a_full_disk_holds_no_message_back_and_repeats_none(tmp_path, hook):
    with notifying(tmp_path, {"url": hook.url}) as rig:
        with full_disk():
            rig.tell("incident", "opened")
            hook.expect("WARNING")
        wait_for(lambda: rig.journal.last_seq)
        rig.tell("incident", "closed")
        hook.expect("over")
    assert len(hook.messages) == 2


def test_a_name_stays_text_in_a_mail(tmp_path):
    name = f"é\r\nBcc: eve@example.com {HOSTILE}"
    with Mailbox() as box, notifying(tmp_path, {"url": f"{box.url}&format=html"}) as rig:
        rig.tell("incident", "opened", channel=name, message=HOSTILE)
        title, _ = box.expect("WARNING")
    (mail,) = box.mails
    assert " ".join(name.split()) in title and "Bcc" not in mail
    html = mail.get_body(("html",)).get_content()
    assert "&lt;i" in html and "<i " not in html
