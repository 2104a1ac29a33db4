"""The outputs that a config may ask for: messages, and registers for a PLC.

Their libraries are loaded only then, so a daemon without them pays nothing.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from shaftwatch.config.schema import Config
from shaftwatch.daemon.bus.server import Bus
from shaftwatch.daemon.modbus import registers
from shaftwatch.daemon.notifications.reporter import Sources
from shaftwatch.daemon.service.faults import Faults
from shaftwatch.daemon.storage.journal import Journal

if TYPE_CHECKING:
    from shaftwatch.daemon.modbus.server import ModbusOutput
    from shaftwatch.daemon.notifications.output import Notifications
    from shaftwatch.daemon.notifications.targets import Target

NOTIFY = "notify"
"""The journal's key for the targets' state, and the detector in their faults."""


def targets_of(config: Config) -> Sequence["Target"]:
    """Raises ConfigError for a URL or a file that cannot be used."""
    if not config.notify:
        return ()
    from shaftwatch.daemon.notifications.targets import load_targets

    return load_targets(config.notify)


class Outputs(ExitStack):
    """The notifications and the Modbus server. `summary` gives the condition and the alarms."""

    def __init__(
        self, bus: Bus, journal: Journal, faults: Faults, summary: Callable[[], Mapping[str, Any]]
    ) -> None:
        super().__init__()
        self._bus, self._journal, self._faults, self._summary = bus, journal, faults, summary
        self._link: str | None = None
        self._modbus: ModbusOutput | None = None
        self._notifications: Notifications | None = None

    def open(self, config: Config, targets: Sequence["Target"], link: str | None) -> None:
        self._link = link
        if config.modbus.listen:
            from shaftwatch.daemon.modbus.server import ModbusOutput

            places = registers.places_for(config, self._journal.state(registers.KEY))
            self._modbus = ModbusOutput(places)
            self._bus.listen(self._modbus.notice)
            self.enter_context(self._modbus.listening(config.modbus.listen))
        self.reconfigure(config, targets, self._bus.boot_seq)

    def reconfigure(self, config: Config, targets: Sequence["Target"], seq: int) -> None:
        """Take up a new config. A target that was added gets the events after `seq`."""
        if self._modbus:
            self._modbus.arrange(registers.places_for(config, self._modbus.places._asdict()))
            self._bus.publish([], {registers.KEY: self._modbus.places._asdict()})
        if targets and not self._notifications:
            self._notifications = self._start_notifications(config.machine)
        if self._notifications:
            self._notifications.send_to(targets, seq)
        elif self._journal.state(NOTIFY):  # Or else they would get all that came meanwhile.
            self._save_notifications({})

    def advance(self, seconds: float, status: Callable[[], Mapping[str, Any]]) -> None:
        """Note a turn of the main loop, in which it has worked through so much signal."""
        if self._modbus:
            self._modbus.seconds += seconds
            if self._modbus.due:
                self._modbus.show(status())

    def _start_notifications(self, machine: str) -> "Notifications":
        from shaftwatch.daemon.notifications.output import Notifications

        notifications = Notifications(
            Sources(machine, self._link, self._bus.page, self._summary),
            self._journal.state(NOTIFY) or {},
            self._save_notifications,
            partial(self._faults.report, NOTIFY),
        )
        self._bus.listen(notifications.notice)
        self.callback(notifications.stop)
        return notifications

    def _save_notifications(self, state: dict[str, Any]) -> None:
        self._bus.publish([], {NOTIFY: state})
