"""A daemon's messages: a reporter and a courier for each target.

What each has read and has yet to deliver is kept in the journal, so a restart loses nothing.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from shaftwatch.daemon.events import Event
from shaftwatch.daemon.notifications.courier import Courier
from shaftwatch.daemon.notifications.reporter import Reporter, Sources
from shaftwatch.daemon.notifications.targets import Target

LAST_WORDS = 0.1
"""Seconds that the exit waits for deliveries. Unfinished ones are sent again by the next run."""


class Notifications:
    """Runs the delivery to all of a machine's targets.

    `save` takes the state by target, and `report` a target's name and its fault or None.
    """

    def __init__(
        self,
        sources: Sources,
        state: Mapping[str, Any],
        save: Callable[[dict[str, Any]], None],
        report: Callable[[str, str | None], None],
    ) -> None:
        self._sources, self._save, self._report = sources, save, report
        self._state = dict(state)
        self._couriers: dict[str, Courier] = {}
        self._troubles: dict[str, str] = {}
        self._lock = threading.Lock()

    def send_to(self, targets: Sequence[Target], seq: int) -> None:
        """Use these targets from now on. Those that are new begin after `seq`."""
        named = {target.name: target for target in targets}
        with self._lock:
            for name, courier in list(self._couriers.items()):
                if name not in named or named[name].digest != courier.target.digest:
                    self._couriers.pop(name).stop()
            self._state = _states_of(targets, self._state, seq)
            self._save(self._state)
            for name, target in named.items():
                if name in self._couriers:
                    self._couriers[name].retarget(target)
                else:
                    self._couriers[name] = self._start(target)
            self._report_troubles()

    def notice(self, event: Event) -> None:
        """Wake the couriers on an incident or advisory, and report their faults on a heartbeat."""
        with self._lock:
            if event["kind"] == "heartbeat":
                self._report_troubles()
            elif event["kind"] in ("incident", "advisory"):
                for courier in self._couriers.values():
                    courier.wake()

    def stop(self) -> None:
        couriers = list(self._couriers.values())
        for courier in couriers:
            courier.stop()
        for courier in couriers:
            courier.thread.join(LAST_WORDS / len(couriers))

    def _start(self, target: Target) -> Courier:
        name, state = target.name, self._state[target.name]
        reporter = Reporter(self._sources, name, state)

        def gather() -> None:
            reporter.gather(courier.target.settings)

        def save() -> None:
            now = {**reporter.state(), "cause": courier.cause, "digest": target.digest}
            with self._lock:
                if self._couriers.get(name) is courier and now != self._state[name]:
                    self._state[name] = now
                    self._save(self._state)

        courier = Courier(target, reporter.backlog, gather, save, state.get("cause"))
        courier.thread.start()
        return courier

    def _report_troubles(self) -> None:
        now = {name: text for name, each in self._couriers.items() if (text := each.trouble())}
        for name in now.keys() ^ self._troubles.keys():
            self._report(name, now.get(name))
        self._troubles = now


def _states_of(targets: Sequence[Target], before: Mapping[str, Any], seq: int) -> dict[str, Any]:
    """Match the saved states to the targets by URL, as names like `mailto-2` depend on order."""
    left, states = dict(before), {}
    for target in targets:  # One URL may be listed twice, so those that have not moved come first.
        if target.name in left and left[target.name].get("digest") in (target.digest, None):
            states[target.name] = left.pop(target.name)
    for target in targets:
        if target.name not in states:
            moved = [name for name, state in left.items() if state.get("digest") == target.digest]
            states[target.name] = left.pop(moved[0]) if moved else {"seq": seq}
    return {target.name: {**states[target.name], "digest": target.digest} for target in targets}
