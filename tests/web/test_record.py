"""Requests to a running daemon, and the record that is read back from its journal."""

import json

import pytest

from shaftwatch.config.errors import RefusedError
from shaftwatch.config.loader import load_config
from shaftwatch.daemon.bus.control import request
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.events import stamp
from shaftwatch.daemon.service.service import Service
from shaftwatch.daemon.storage.journal import Journal
from shaftwatch.daemon.storage.journal_file import first_seq, read_events
from shaftwatch.daemon.web.record import Record
from support.daemon import Daemon
from support.environment import wait_for
from support.protocol import validator


def deeds(timeline):
    return [(entry["what"], entry.get("by")) for entry in timeline if entry["what"] != "updated"]


def test_commands_act_once_on_what_was_seen_and_the_record_keeps_them(tmp_path, capsys):
    def command(name, *arguments):
        return main([name, str(rig.path), *map(str, arguments)]), "".join(capsys.readouterr())

    def ask(name, **fields):
        return request(rig.config, {"command": name, **fields}, 60)

    def incident(severity):
        found = ask("status")["incident"]
        return found if found and found["severity"] == severity else None

    def run_at(level):
        faults = [{"kind": "level", "at": 0, "size": level}]
        rig.edit(source={"kind": "simulator", "pace": 8, "faults": faults})
        ask("reload")

    rig = Daemon(tmp_path, alarms={"warn_on": "change"})
    with Service(load_config(rig.path), path=rig.path):
        wait_for(lambda: ask("status")["condition"] == "ok")
        assert command("note", "--by", "Al", "-m", "greased") == (0, "Noted on the machine.\n")
        assert "there has been none" in command("note", "incident-1", "-m", "x")[1]
        assert "needs some text" in command("note", "-m", " ")[1]
        run_at(1.6)
        seen = wait_for(lambda: incident("warning"))["revision"]
        assert "(since" in command("status")[1].partition(f"; revision {seen})")[0]
        run_at(3)
        wait_for(lambda: incident("danger"))
        for name in ("ack", "shelve", "accept", "relearn"):
            for revision in (0, seen):
                code, said = command(name, "--revision", revision)
                assert (code, "incident-1 is now a danger" in said) == (2, True), name
        assert not (incident("danger")["acknowledged"] or ask("status")["shelves"])

        for by in ("Bo", "Cy"):
            assert ask("ack", alarm="incident", by=by)["incident"] == "incident-1"
        ask("shelve", seconds=600, by="Di")
        ask("shelve", seconds=0, by="Ed")
        wait_for(lambda: ask("status")["t"] > 20 and not ask("status")["not_judged"])
        twice = [wait_for(lambda: accepted(ask)) for _ in range(2)]
        assert twice[0] == twice[1]
        with pytest.raises(RefusedError, match="already carried out"):
            ask("accept", by="somebody else", request_id="one")
        assert command("note", "incident-1", "--by", "Gus", "-m", "=worn")[0] == 0
        assert command("accept", "--undo", "--by", "Hal")[0] == 0
        listed = command("relearn", "--list")[1].splitlines()
        assert listed[2].endswith("accept --undo (version 1 again), in use")
        assert command("relearn", "--restore", "--to", 2, "--by", "Ida")[0] == 0
        assert "no baseline of version '9'" in command("relearn", "--restore", "--to", 9)[1]
    assert 'note          on incident-1 [by Gus; "=worn"]' in command("history")[1]
    for event in read_events(rig.state):
        validator().validate(event)

    record = Record(rig.state)
    ended = {item["id"]: item for item in reversed(record.latest(50)["ended"])}
    assert deeds(ended["incident-1"]["timeline"]) == [
        ("opened", None),
        *(("acknowledged", by) for by in ("Bo", "Cy")),
        ("shelved", "Di"),
        ("unshelved", "Ed"),
        ("closed", None),
        ("accepted", "Flo"),
        ("note", "Gus"),
        ("undone", "Hal"),
    ]
    assert [(note["by"], note["comment"]) for note in record.notes(0)] == [
        ("Al", "greased"),
        ("Gus", "=worn"),
    ]


def accepted(ask):
    """It is refused until the rig has run steadily for some seconds."""
    try:
        return ask("accept", by="Flo", request_id="one")
    except RefusedError:
        return None


def test_the_record_reaches_as_far_back_as_the_journal_and_no_further(tmp_path):
    def events(number):
        incident = {"kind": "incident", "id": f"incident-{number}", "since": "2026-01-01T00:00:00Z"}
        filler = [{"kind": "state", "message": "x" * 100}] * 200
        told = [{**incident, "state": state} for state in ("opened", "closed")]
        return [stamp(event, "rig1", number) for event in told + filler]

    record = Record(tmp_path)
    with Journal(tmp_path, 10**8) as journal:
        journal.append([event for number in range(1, 31) for event in events(number)])
        assert record.latest(5)["total"] == 30
        assert [item["id"] for item in record.latest(2)["ended"]] == ["incident-30", "incident-29"]
        assert deeds(record.latest(30)["ended"][-1]["timeline"]) == [
            ("opened", None),
            ("closed", None),
        ]
        journal.budget_bytes = 10**6
        journal.append(events(31))
    kept = {event["id"] for event in read_events(tmp_path) if event["kind"] == "incident"}
    assert first_seq(tmp_path) > 1
    assert {item["id"] for item in json.loads(json.dumps(record.latest(50)))["ended"]} == kept


def test_a_fault_that_returns_under_a_shelf_is_nobodys_action(tmp_path):
    shelved = {"kind": "incident", "id": "incident-2", "state": "acknowledged", "reason": "shelved"}
    shelved |= {"by": "Di", "comment": "", "shelved_until": "later"}
    with Journal(tmp_path, 10**8) as journal:
        journal.append([stamp(e, "rig1", 1) for e in (shelved | {"returned": True}, shelved)])
        timeline = Record(tmp_path).latest(1)["open"]["incident-2"]
    assert deeds(timeline) == [("returned", None), ("shelved", "Di")]
