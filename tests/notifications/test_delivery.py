"""The real daemon, a real mail server and a real webhook."""

import json
import subprocess
import sys
from urllib.request import urlopen

from shaftwatch.daemon.storage.journal_file import read_state
from support.daemon import Daemon
from support.environment import free_port, wait_for
from support.receivers import SECRET, Mailbox, Webhook

LINK = "https://plant.example/rig1/"
UNBALANCE = {"kind": "unbalance", "at": 20, "size": 6}


def test_a_danger_reaches_everybody_across_an_outage_and_a_kill(tmp_path):
    mail, hook, phone = Mailbox(), Webhook(), Webhook()
    (tmp_path / "mail.urls").write_text(f"# The day shift\n{mail.url}\n")
    targets = [{"url_file": "mail.urls", "fault_delay": 0}, {"url": hook.url, "fault_delay": 0}]
    web = {"listen": f"127.0.0.1:{free_port()}", "public_url": LINK}
    settings = {"notify": targets, "web": web, "alarms": {"warn_on": "change"}}
    with Daemon(tmp_path, faults=[UNBALANCE], **settings) as daemon:
        with hook:
            # The mail server is down. That holds up nobody else, and the others hear of it.
            title, body = hook.expect("DANGER")
            assert title.startswith("rig1: DANGER") and " dB on " in title
            assert body.endswith(LINK)
            daemon.expect("alarm", id="notify/mailto/fault", state="raised")
            wait_for(lambda: "FAULT of the monitor (notify mailto)" in str(hook.messages))
            wait_for(lambda: not read_state(daemon.state, "notify")["json"]["backlog"]["news"])
            with urlopen(f"http://{web['listen']}/page/status") as page:
                shown = page.read().decode() + json.dumps(daemon.ask("status"))
        daemon.ask("ack", alarm="incident", by="Ann")
        daemon.kill()

        daemon.edit(source={"kind": "simulator", "faults": [UNBALANCE | {"at": 0}]})
        told = len(hook.messages)
        daemon.start()
        with mail, hook, phone:
            ((title, body),) = wait_for(lambda: mail.messages)
            assert title.startswith("rig1: DANGER") and title.endswith("perhaps unbalance")
            assert "acknowledged by Ann" in body and LINK in body
            hook.expect("the monitor's fault is over (notify mailto)")
            assert not [title for title in hook.titles[told:] if "DANGER" in title]

            # A target that a reload adds is told of what stands.
            daemon.edit(notify=[*targets, {"url": phone.ntfy_url}])
            assert "`notify`" in daemon.ask("reload")["message"]
            phone.expect("DANGER")
            daemon.ask("relearn", by="Ann")
            for receiver in (mail, hook, phone):
                assert "Ann asked" in receiver.expect("rig1: the danger is over")[1]
    faults = [e["state"] for e in daemon.journal() if e.get("id") == "notify/mailto/fault"]
    assert faults == ["raised", "cleared"]
    stored = b"".join(path.read_bytes() for path in daemon.state.iterdir() if path.is_file())
    assert SECRET not in daemon.log + shown + stored.decode(errors="replace")


def test_a_daemon_without_them_loads_neither_library(tmp_path):
    (path := tmp_path / "rig1.yaml").write_text(
        "machine: rig1\nsource: {kind: simulator}\n"
        "publish: {events: 'tcp://127.0.0.1:*', control: 'tcp://127.0.0.1:*'}"
    )
    code = f"""
import os, sys
from shaftwatch.config.loader import load_config
from shaftwatch.daemon.service.service import Service
with Service(load_config({str(path)!r})):
    print({{"apprise", "pymodbus", "zmq"}} & sys.modules.keys(), flush=True)
os._exit(0)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "{'zmq'}\n"
