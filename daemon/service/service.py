"""One machine's daemon, put together.

The main loop takes ticks from the ring to the monitor. It waits for no disk and no socket: the
journal and the bus have threads of their own, and one more writes the other files.
"""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, Self

from shaftwatch.acquisition.ring import Ring
from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.config.paths import state_dir
from shaftwatch.config.schema import Config
from shaftwatch.daemon.bus.requests import Request, Status
from shaftwatch.daemon.bus.server import Bus
from shaftwatch.daemon.events import Event, stamp
from shaftwatch.daemon.pipeline.front import warm_up
from shaftwatch.daemon.pipeline.monitor import AlarmState, Monitor
from shaftwatch.daemon.pipeline.snapshot import snapshot
from shaftwatch.daemon.service.commands import carry_out
from shaftwatch.daemon.service.faults import Faults
from shaftwatch.daemon.service.intake import Intake
from shaftwatch.daemon.service.outlet import ALARMS, LiveOutlet
from shaftwatch.daemon.service.recorder import Recorder
from shaftwatch.daemon.service.reloading import Edit, read_edit
from shaftwatch.daemon.storage.baselines import Baselines
from shaftwatch.daemon.storage.captures import Captures
from shaftwatch.daemon.storage.files import Writes
from shaftwatch.daemon.storage.folder import claimed
from shaftwatch.daemon.storage.journal import Journal
from shaftwatch.daemon.storage.trends import Trends
from shaftwatch.daemon.web import serve
from shaftwatch.detectors.tick import TICKS_PER_SECOND

GLANCE = 0.25
"""The longest that the main loop waits for a tick, in seconds."""
STALLED = 10.0
"""Seconds without a turn of the main loop after which the service is not alive."""
DISK_ROUND = 0.5
"""Seconds between two looks at what waits to be written."""
LAST_WRITES = 0.7
"""Seconds that the exit waits for captures and trends."""


class Service:
    """Runs while it is entered. A reload replaces `config`, `monitor` and `ring`: keep no copy."""

    bus: Bus
    monitor: Monitor
    captures: Captures
    trends: Trends

    def __init__(self, config: Config, listener: Callable[[Event], None] | None = None) -> None:
        """`listener` is as for `bus.listen`, and sees the events of the start too."""
        self.config = config
        self._listener = listener
        self.url: str | None = None
        """The address of the live page, if there is one."""
        self.turned_at = time.monotonic()
        """When the main loop last came round."""
        self.failure: Exception | None = None
        """What ended one of its threads. The service is then of no more use."""
        self._faults = Faults()
        self._intake = Intake(config, self._faults)
        self._reloads: deque[tuple[Path, Future[None]]] = deque()
        self._needs_restart: list[str] = []
        self._in_command = threading.Lock()  # Keeps a reload from replacing the monitor under one.
        self._stopping = threading.Event()

    @property
    def ring(self) -> Ring:
        return self._intake.ring

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._open_storage(stack)
            self.bus = Bus(
                self.config, self._journal, self.handle, self._heartbeat, self._bus_trouble
            )
            self.bus.listen(self._keep_trend)
            if self._listener:
                self.bus.listen(self._listener)
            self._recorder = Recorder(self.config, self._intake, self.captures, self._emit)
            self._start_monitor(self._journal.state(ALARMS))
            stack.callback(lambda: self.monitor.stop())
            self.monitor.fault("config", WHOLE_MACHINE, None)
            stack.enter_context(self.bus)
            if self.config.web.listen:
                self.url = stack.enter_context(serve(self, self.bus.listen)).url
            warm_up(self.config)
            self._faults.doubt(self.monitor, lambda *_: True)
            self._intake.feed.start()
            self._spawn("main loop", self._loop)
            stack.callback(self._wind_down, self._spawn("disk", self._write))
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def alive(self) -> bool:
        """Whether the main loop turns and heartbeats go out. A missing sensor does not count."""
        return time.monotonic() < self.turned_at + STALLED and self.bus.alive()

    def handle(self, request: Request) -> dict[str, Any]:
        """Carry out an operator's request, or raise RefusedError. It may wait for the disk."""
        if isinstance(request, Status):
            return self._status()
        with self._in_command:
            reply = carry_out(request, self.monitor, self._recorder, self._emit)
        self.bus.settle()  # So that "done" survives a power cut.
        return reply

    def reload(self, path: Path) -> Future[None]:
        """Have the main loop take up the file, between two ticks."""
        done: Future[None] = Future()
        self._reloads.append((path, done))
        return done

    def _open_storage(self, stack: ExitStack) -> None:
        folder, budgets = state_dir(self.config), self.config.storage
        trouble = partial(self._faults.reporter, "storage")
        self._claim = stack.enter_context(claimed(folder, trouble("folder")))
        self._journal = stack.enter_context(Journal(folder, budgets.journal))
        self.captures = Captures(folder, budgets.captures, trouble("captures"))
        lost = self._faults.notifier("storage", "trends-set-aside")
        self.trends = Trends(folder, budgets.trends, trouble("trends"), lost)

    def _start_monitor(self, alarms: AlarmState | None) -> None:
        self._baselines = Baselines(
            self.config,
            self._faults.reporter("storage", "baselines"),
            self._faults.notifier("storage", "baseline-set-aside"),
        )
        self._outlet = LiveOutlet(self.config.machine, self.bus, self._recorder)
        monitor = Monitor(self.config, self._outlet, self._baselines, live=True)
        monitor.t = self._intake.t
        monitor.start(alarms)
        self._faults.deliver(monitor)
        monitor.idle("the monitor is starting")
        self.monitor = monitor

    def _spawn(self, name: str, work: Callable[[], None]) -> threading.Thread:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self.failure = error

        thread = threading.Thread(target=guarded, name=name, daemon=True)
        thread.start()
        return thread

    def _loop(self) -> None:
        while not self._stopping.is_set():
            chunk = self._intake.read(GLANCE)
            self.turned_at = time.monotonic()
            self._faults.deliver(self.monitor)
            if chunk:
                self.monitor.process(chunk)
            elif reason := self._intake.why_idle():
                self.monitor.t = self._intake.reached / self.config.sample_rate  # Gaps count.
                self.monitor.idle(reason)
            self._faults.settle(self.monitor, flowed=1 / TICKS_PER_SECOND if chunk else 0)
            self._recorder.advance(finish=self._intake.ended)
            if self._reloads and self._in_command.acquire(blocking=False):
                path, done = self._reloads.popleft()
                self._reload(path)
                self._in_command.release()
                done.set_result(None)

    def _write(self) -> None:
        def queues() -> list[Writes]:
            return [self._claim, self.captures.writes, self._baselines.writes, self.trends.writes]

        while not self._stopping.wait(DISK_ROUND):
            for writes in queues():
                writes.flush_if_due()
        self._recorder.advance(finish=True)
        self.trends.end_batch()
        for writes in queues():
            writes.flush()

    def _wind_down(self, writer: threading.Thread) -> None:
        """Nothing here waits for the monitor, which may be in the middle of compiling."""
        self._stopping.set()
        closer = self._spawn("closing", self._intake.feed.stop)  # A driver may be slow to let go.
        writer.join(LAST_WRITES)
        closer.join(GLANCE)

    def _reload(self, path: Path) -> None:
        try:
            edit = read_edit(path, self.config)
        except ShaftwatchError as error:
            why = f"The edited config is refused, and the old one stays in use: {error}"
            with self.monitor.guard:  # Anew each time, since the mistake may be another.
                self.monitor.fault("config", WHOLE_MACHINE, None)
                self.monitor.fault("config", WHOLE_MACHINE, " ".join(why.split()))
            return
        self._take_up(edit)
        self.monitor.fault("config", WHOLE_MACHINE, None)
        self._emit({"kind": "config", "needs_restart": edit.needs_restart, "message": str(edit)})

    def _take_up(self, edit: Edit) -> None:
        config = self.config = edit.new
        self._needs_restart = edit.needs_restart
        self._journal.budget_bytes = config.storage.journal
        self.captures.budget_bytes = config.storage.captures
        self.trends.budget_bytes = config.storage.trends

        if edit.changes_signal:
            self._intake.feed.stop()
        elif edit.changes_source:
            self._intake.switch(config)
        self._faults.deliver(self.monitor)
        if edit.needs_new_monitor:
            self._replace_monitor(edit)
        elif edit.new != edit.old:
            self._recorder.config = self._baselines.config = config
            self.monitor.reconfigure(config)
        if edit.changes_signal or edit.changes_source:
            self._faults.doubt(self.monitor, lambda detector, _: detector == "source")
            self._intake.feed.start()

    def _replace_monitor(self, edit: Edit) -> None:
        """As at a restart: the alarms are carried over, and the baselines that fit are loaded."""
        with self.monitor.guard:
            self._outlet.closed = True
            alarms = self.monitor.alarms.state()
            self.monitor.stop()
        self._baselines.writes.flush()
        self._baselines.writes.close()
        self._recorder.advance(finish=True)
        if edit.changes_signal:
            self._intake = Intake(self.config, self._faults, self._intake.t)
        self._recorder = Recorder(self.config, self._intake, self.captures, self._emit)
        self._start_monitor(alarms)
        warm_up(self.config)
        self._faults.doubt(self.monitor, lambda kind, part: kind == "sensor" or part == "baselines")

    def _status(self) -> dict[str, Any]:
        return {
            **snapshot(self.monitor),
            "source": asdict(self._intake.feed.stats()),
            "state_dir": str(state_dir(self.config)),
            "url": self.url,
            "needs_restart": self._needs_restart,
        }

    def _stamped(self, event: Event) -> Event:
        t = round(self._intake.t, 4)
        return stamp({"kind": event["kind"], "t": t, **event}, self.config.machine, time.time())

    def _emit(self, event: Event) -> None:
        self.bus.publish([self._stamped(event)])

    def _heartbeat(self) -> Event:
        return self._stamped({"kind": "heartbeat", **self.monitor.summary})

    def _bus_trouble(self, key: str, message: str | None) -> None:
        detector, channel = ("mqtt", WHOLE_MACHINE) if key == "mqtt" else ("storage", key)
        self._faults.report(detector, channel, message and f"{message[0].upper()}{message[1:]}.")

    def _keep_trend(self, event: Event) -> None:
        if event["kind"] == "trend":
            self.trends.add(time.time(), event)
