"""Hardware that fails and comes back, under the whole daemon."""

from contextlib import ExitStack, contextmanager

import numpy as np

from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.simulator import SimulatorSettings
from support.daemon import CHANNELS, Daemon
from support.environment import wait_for
from support.live import playing
from support.ni_device import NO_DEVICE, NiDevice

SOURCE = "source/all/fault"
OVERRUN, REMOVED = -200279, -88709
IN_MG = [channel | {"scale": 0.001} for channel in CHANNELS]


class Machine:
    """A healthy rig that goes on turning through an outage, until `gain` is raised."""

    def __init__(self):
        self.gain, self._rig = 1, None

    def blocks(self, rate):
        self._rig = self._rig or Rig(SimulatorSettings(), rate)
        while True:
            yield self.gain * self._rig.read(256)[:2]


def assert_only_the_source_was_blamed(daemon, machine):
    """Judging goes on for longer than any detector's delay, and then still sees a real fault."""
    back = daemon.expect("condition", condition="ok")
    daemon.read_until(lambda event: event["kind"] == "trend" and event["t"] > back["t"] + 5)
    assert {event["id"] for event in daemon.seen("alarm")} == {SOURCE}
    assert not daemon.seen("change")
    machine.gain = 3
    daemon.expect("alarm", severity="danger", state="raised")
    assert len(daemon.seen("baseline", state="learned")) == 1


def test_an_ni_overrun_and_a_removal_are_faults_that_clear(tmp_path):
    machine = Machine()

    def powered_up(rate):
        yield np.full((2, round(0.3 * rate)), 40.0)  # The step of the IEPE supply.
        yield from machine.blocks(rate)

    with (
        NiDevice(powered_up, pace=3) as device,
        Daemon(tmp_path, learn=5, source=device.settings(settle=0.4)) as daemon,
    ):
        daemon.expect("condition", condition="ok")
        device.mishaps.append(OVERRUN)
        daemon.expect("alarm", id=SOURCE, state="raised")
        daemon.expect("alarm", id=SOURCE, state="cleared")

        device.refusal = NO_DEVICE
        device.mishaps.append(REMOVED)
        daemon.expect("alarm", id=SOURCE, state="raised")
        daemon.expect("heartbeat", condition="unknown")
        device.refusal = None
        daemon.expect("alarm", id=SOURCE, state="cleared")
        assert_only_the_source_was_blamed(daemon, machine)
        assert daemon.ask("status")["gaps"]["count"] == 2


def test_an_unplugged_board_is_a_fault_that_clears(tmp_path):
    machine, port = Machine(), tmp_path / "port"

    @contextmanager
    def plugged_in():
        with playing(blocks=machine.blocks(4096)) as board:
            port.symlink_to(board.port)
            yield
            port.unlink()

    source = {"kind": "serial", "port": str(port)}
    daemon = Daemon(tmp_path, learn=5, source=source, channels=IN_MG)
    with ExitStack() as running:
        with plugged_in():
            running.enter_context(daemon).expect("condition", condition="ok")
        assert "unplugged" in daemon.expect("alarm", id=SOURCE, state="raised")["message"]
        began = daemon.seen("alarm")[0]["t"]
        daemon.read_until(lambda _: daemon.ask("status")["t"] > began + 1)
        wait_for(lambda: daemon.ask("status")["channels"] == {})
        assert daemon.ask("status")["state"] is None
        daemon.ask("ack")
        assert daemon.expect("alarm", state="acknowledged")["t"] > began + 1
        with plugged_in():
            daemon.expect("alarm", id=SOURCE, state="cleared")
            assert_only_the_source_was_blamed(daemon, machine)
            assert daemon.ask("status")["gaps"]["count"] == 1
