import re
import sys

import pytest
from jsonschema import Draft202012Validator

from shaftwatch.daemon.bus.client import Client
from shaftwatch.daemon.bus.requests import REQUESTS
from support.bus import Rig, alarm, full_disk, process, read_heartbeat, write_config
from support.environment import ROOT, wait_for
from support.protocol import SCHEMA, validator


def test_the_schema_has_the_requests_that_the_daemon_takes():
    Draft202012Validator.check_schema(SCHEMA)
    taken = REQUESTS.json_schema()
    assert SCHEMA["$defs"]["request"]["oneOf"] == taken["oneOf"]
    for name, model in taken["$defs"].items():
        for part in (model, *model["properties"].values()):
            part.pop("title", None)
        assert SCHEMA["$defs"][name] == model


def test_what_the_bus_sends_fits_the_schema(tmp_path):
    with Rig(write_config(tmp_path)) as rig:
        rig.alarms.append(alarm())
        rig.say("journalled")
        with full_disk():
            rig.say("not journalled")
            validator("events_reply").validate(rig.ask("events"))
        validator("status_reply").validate(rig.ask("status"))
        validator("reply").validate(rig.ask("ack"))
        with Client(rig.config) as client:
            joined = read_heartbeat(client)
    for event in rig.published + joined:
        validator().validate(event)


@pytest.mark.parametrize("mistake", [{"severity": "grave"}, {"state": "on"}, {"kind": "heartbeat"}])
def test_the_schema_refuses_a_wrong_event(mistake):
    assert validator().is_valid(alarm(novelty="is welcome"))
    assert not validator().is_valid(alarm(**mistake))


EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/reference/events.md").read_text(), re.S)


@pytest.mark.parametrize("example", EXAMPLES, ids=["subscriber", "client", "request"])
def test_the_examples_in_the_manual_run(tmp_path, example):
    def printed():
        rig.bus.publish([alarm("the bearing")])
        return "the bearing" in output.read_text()

    output = tmp_path / "output"
    with Rig(write_config(tmp_path)) as rig, output.open("w") as stdout:
        rig.alarms.append(alarm("the bearing"))
        events, control = rig.bus.endpoints
        code = example.replace("tcp://127.0.0.1:5556", events)
        code = code.replace("tcp://127.0.0.1:5557", control)
        with process(sys.executable, "-uc", code, stdout=stdout):
            assert wait_for(printed)
