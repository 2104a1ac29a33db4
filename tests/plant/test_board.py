"""The overview's own troubles."""

import threading

from shaftwatch.daemon.notifications import courier
from shaftwatch.daemon.plant import poller, silence
from shaftwatch.daemon.plant.board import Board
from support.bus import Rig, write_config
from support.environment import wait_for
from support.receivers import Webhook


def test_a_url_that_fails_is_shown_until_it_is_put_right(tmp_path, monkeypatch):
    for module, name in [
        (silence, "GATHER"),
        (silence, "REREAD_EVERY"),
        (courier, "SHORTEST_RETRY"),
    ]:
        monkeypatch.setattr(module, name, 0)
    monkeypatch.setattr(courier, "ROUND", 0.05)
    (tmp_path / "urls").write_text(Webhook().url)
    config = write_config(tmp_path, notify=[{"url_file": "urls", "fault_delay": 0}])
    board = Board(tmp_path)
    board.scan()
    silences = silence.Silences(board, "http://plant.example/")
    (trouble,) = wait_for(lambda: silences.review() or silences.troubles())
    assert "cannot be reached" in trouble
    with Webhook() as phone:
        (tmp_path / "urls").write_text(phone.url)
        wait_for(lambda: silences.review() or phone.messages)
    assert (phone.titles, silences.troubles()) == (["rig1: NO ANSWER from the daemon"], [])
    config.unlink()
    board.scan()
    assert not board.sightings()


def test_a_disk_that_hangs_leaves_no_old_ok(tmp_path, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(poller, "sparkline", lambda *_: released.wait() and None)
    with Rig(path := write_config(tmp_path)):
        asking = poller.Poller(path)
        assert wait_for(asking.present).status["condition"] == "ok"
        monkeypatch.setattr(poller, "OUTDATED", 0)
        seen = asking.present()
        asking.stop()
        released.set()
    assert seen.silent_since and "held up" in seen.status["error"]
