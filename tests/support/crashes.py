"""Kills a busy daemon at random moments, and counts what that cost."""

import random
import threading
import time
from collections import Counter
from contextlib import suppress

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.config.errors import BusError, RecordingError
from shaftwatch.daemon.events import FLEETING
from support.daemon import Daemon, matches

BURSTS = [{"kind": "level", "at": at, "until": at + 1.5, "size": 3} for at in range(10, 50, 4)]
ALARMS = {"warn_on": "change", "clear_delay": 0.5, "latch_danger": False}
LONGEST_LIFE = 16
"""Seconds of signal before the kill is set off: enough to learn, alarm, capture and clear."""
LONGEST_FUSE = 0.2
"""Seconds from then to the kill, so that it falls anywhere in what the daemon is doing."""
EARLY = 0.2
"""The share of kills that fall in the start instead."""


def crash(folder, kills, seed=0):
    """Gives two sets of counts: what happened, and what went wrong."""
    chance, confirmed, start_up = random.Random(seed), [], 1.0
    daemon = Daemon(folder, 16, 5, BURSTS, alarms=ALARMS, storage={"capture_after": 1})
    for _ in range(kills):
        if chance.random() < EARLY:
            daemon.start(wait=False)
            time.sleep(chance.uniform(0.5, 1) * start_up)
            daemon.kill()
        else:
            began = time.monotonic()
            daemon.start()
            start_up = time.monotonic() - began
            _operate_until_killed(daemon, chance, confirmed)
    with daemon.start():
        boot = daemon.ask("status")["boot"]
        last = daemon.expect("capture", boot=boot)
    journal = daemon.journal()
    journal = journal[: list(map(_identity, journal)).index(_identity(last)) + 1]
    return _count(daemon, journal, confirmed)


def _operate_until_killed(daemon, chance, confirmed):
    """Acknowledge, capture and reload, so that there is always something being written."""
    life, fuse = chance.uniform(0, LONGEST_LIFE), chance.uniform(0, LONGEST_FUSE)
    killer, reload_at = threading.Timer(fuse, daemon.kill), life - chance.uniform(0, LONGEST_LIFE)
    with suppress(BusError):
        while daemon.process.poll() is None:
            t = daemon.ask("status")["t"]
            if t > life and not killer.ident:
                killer.start()
            if t > reload_at > 0:  # Another budget has the baseline fitted and saved anew.
                daemon.reload(alarms={**ALARMS, "false_alarm_every": 1e6 + reload_at})
                reload_at = 0
            comment = str(time.monotonic())
            acknowledged = daemon.ask("ack", comment=comment)["acknowledged"]
            confirmed += [(alarm, comment) for alarm in acknowledged]
            if acknowledged and t > 1:
                daemon.ask("capture")
            time.sleep(0.05)
    assert killer.ident, f"the daemon ended by itself:\n{daemon.log}"
    killer.join()


def _identity(event):
    return event["boot"], event["serial"]


def _count(daemon, journal, confirmed):
    lasting = [event for event in daemon.events if event["kind"] not in FLEETING]
    received, written = list(map(_identity, lasting)), list(map(_identity, journal))
    known, by_seq = set(written), {event["seq"]: event for event in journal}
    in_both = [identity for identity in received if identity in known]
    acknowledged = {
        (event["id"], event["comment"])
        for event in journal
        if matches(event, "alarm", state="acknowledged")
    }
    captures = list((daemon.state / "captures").glob("*.wav"))
    happened = {
        "events": len(journal),
        "alarms raised": sum(matches(event, "alarm", state="raised") for event in journal),
        "acknowledgements": len(confirmed),
        "captures": len(captures),
    }
    wrong = {
        "events lost to the client": len(known - set(received)),
        "events repeated": len(received) - len(set(received)),
        "events out of order": sum(a != b for a, b in zip(in_both, written, strict=False)),
        "events published but not in the journal": sum(
            by_seq.get(event["seq"]) != event for event in lasting if "seq" in event
        ),
        "numbers skipped": journal[-1]["seq"] - len(journal),
        "alarms raised twice, or cleared twice": _unpaired(journal),
        "acknowledgements lost": len(set(confirmed) - acknowledged),
        "baselines learned again": max(
            sum(matches(event, "baseline", state="learned") for event in journal) - 1, 0
        ),
        "files damaged": len(list(daemon.state.glob("set-aside/*")))
        + sum(map(_is_damaged, captures)),
    }
    return happened, wrong


def _unpaired(journal):
    standing, wrong = Counter(), 0
    for event in journal:
        if event["kind"] == "alarm" and event["state"] in ("raised", "cleared"):
            raised = event["state"] == "raised"
            wrong += standing[event["id"]] == raised
            standing[event["id"]] = raised
    return wrong


def _is_damaged(capture):
    try:
        recording = open_recording(capture)
        return sum(block.shape[1] for block in recording.blocks()) != recording.length
    except RecordingError:
        return True
