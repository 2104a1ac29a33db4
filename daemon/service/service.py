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
from shaftwatch.config.errors import RefusedError, ShaftwatchError
from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.config.paths import state_dir
from shaftwatch.config.schema import Config
from shaftwatch.daemon.bus.requests import Reload, Request, Status
from shaftwatch.daemon.bus.server import Bus
from shaftwatch.daemon.events import Event, stamp
from shaftwatch.daemon.pipeline.front import load_kernels
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.pipeline.outlet import AlarmState
from shaftwatch.daemon.pipeline.snapshot import snapshot
from shaftwatch.daemon.service.commands import Operator
from shaftwatch.daemon.service.daily import DailyRecorder
from shaftwatch.daemon.service.faults import Faults
from shaftwatch.daemon.service.intake import Intake
from shaftwatch.daemon.service.outlet import LiveOutlet
from shaftwatch.daemon.service.outputs import Outputs, targets_of
from shaftwatch.daemon.service.recorder import Recorder
from shaftwatch.daemon.service.reloading import Edit, read_edit
from shaftwatch.daemon.service.state import State
from shaftwatch.daemon.storage.captures import Captures
from shaftwatch.daemon.storage.files import Writes
from shaftwatch.daemon.storage.trends import Trends
from shaftwatch.daemon.web import serve
from shaftwatch.daemon.web.view import MonitorView

POLL_INTERVAL = 0.25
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

    def __init__(
        self,
        config: Config,
        listener: Callable[[Event], None] | None = None,
        path: Path | None = None,
    ) -> None:
        """`listener` is as for `bus.listen`, and sees the events of the start too.

        `path` is the config's file, if it has one.
        """
        self.config = config
        self._listener, self._path = listener, path
        self.url: str | None = None
        """The address of the live page, if there is one."""
        self.turned_at = time.monotonic()
        """When the main loop last came round."""
        self.failure: Exception | None = None
        """What ended one of its threads. The service is then of no more use."""
        self._faults = Faults()
        self._operator = Operator(self._emit)
        self._intake = Intake(config, self._faults)
        self._state = State(config, path, self._faults, lambda state: self.bus.publish([], state))
        self._reloads: deque[Future[Edit]] = deque()
        self._needs_restart: list[str] = []
        self._judged = False
        """Whether the machine was judged at the latest tick."""
        self._in_command = threading.Lock()  # Keeps a reload from replacing the monitor under one.
        self._stopping = threading.Event()

    @property
    def monitor_view(self) -> MonitorView:
        return MonitorView(self.monitor)

    @property
    def ring(self) -> Ring:
        return self._intake.ring

    @property
    def captures(self) -> Captures:
        return self._state.captures

    @property
    def trends(self) -> Trends:
        return self._state.trends

    def __enter__(self) -> Self:
        targets = targets_of(self.config)
        with ExitStack() as stack:
            state = stack.enter_context(self._state)
            self.bus = Bus(
                self.config, state.journal, self.handle, self._heartbeat, self._bus_trouble
            )
            self.bus.listen(self._keep_trend)
            if self._listener:
                self.bus.listen(self._listener)
            self._recorder = self._new_recorder()
            self._daily = DailyRecorder(state.daily)
            self._start_monitor(state.alarms())
            stack.callback(lambda: self.monitor.stop())
            state.report_losses()
            self._deliver_faults()
            self.monitor.fault("config", WHOLE_MACHINE, None)
            stack.enter_context(self.bus)
            publish = self.config.publish.model_copy(update=self.bus.endpoints._asdict())
            state.sign(self.config.model_copy(update={"publish": publish}))
            if self.config.web.listen:
                self.url = stack.enter_context(serve(self, self.bus.listen))
            outputs = Outputs(self.bus, state.journal, self._faults, lambda: self.monitor.summary)
            self._outputs = stack.enter_context(outputs)
            outputs.open(self.config, targets, self.url)
            load_kernels(self.config)
            self._faults.await_confirmation(self.monitor, lambda *_: True)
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
        if isinstance(request, Reload):
            reply = self.reload().result().describe()
        else:
            with self._in_command:
                reply = self._operator.carry_out(request, self.monitor, self._recorder)
        self.bus.settle()  # So that "done" survives a power cut.
        return reply

    def reload(self) -> Future[Edit]:
        """Have the main loop take up the config's file, between two ticks. It may be refused."""
        done: Future[Edit] = Future()
        self._reloads.append(done)
        return done

    def _start_monitor(self, alarms: AlarmState | None) -> None:
        self._outlet = LiveOutlet(self.config.machine, self.bus, self._recorder)
        monitor = Monitor(self.config, self._outlet, self._state.baselines, live=True)
        monitor.t = self._intake.t
        monitor.start(alarms)
        self._faults.deliver(monitor)
        monitor.idle("the monitor is starting")
        self.monitor = monitor

    def _deliver_faults(self) -> None:
        deliver = partial(self._faults.deliver, self.monitor)
        self._state.report_journal_loss(deliver)
        deliver()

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
            chunk = self._intake.read(POLL_INTERVAL)
            self.turned_at = time.monotonic()
            self._deliver_faults()
            if chunk:
                self.monitor.process(chunk)
                self._follow_tick()
            elif reason := self._intake.why_idle():
                self.monitor.t = self._intake.reached / self.config.sample_rate  # Gaps count.
                self.monitor.idle(reason)
            seconds = chunk.samples.shape[1] / self.config.sample_rate if chunk else 0
            self._faults.clear_unconfirmed(self.monitor, seconds)
            self._outputs.advance(seconds, lambda: snapshot(self.monitor))
            self._recorder.advance(finish=self._intake.ended)
            if self._reloads and self._in_command.acquire(blocking=False):
                self._reload(self._reloads.popleft())
                self._in_command.release()

    def _follow_tick(self) -> None:
        with self.monitor.guard:
            context, self._judged = self.monitor.context, not self.monitor.not_judged()
        if context:
            self._daily.follow(context, self.ring, self.config)

    def _write(self) -> None:
        def one_round(flush: Callable[[Writes], object]) -> None:
            self._state.mend()
            for writes in self._state.queues:
                flush(writes)

        while not self._stopping.is_set():
            one_round(Writes.flush_if_due)
            self._stopping.wait(DISK_ROUND)
        self._recorder.advance(finish=True)
        self.trends.end_batch()
        one_round(Writes.flush)

    def _wind_down(self, writer: threading.Thread) -> None:
        """Stop the threads. It does not wait for the monitor, which may be compiling."""
        self._stopping.set()
        closer = self._spawn("closing", self._intake.feed.stop)  # A driver may be slow to let go.
        writer.join(LAST_WRITES)
        closer.join(POLL_INTERVAL)

    def _reload(self, done: Future[Edit]) -> None:
        try:
            edit = read_edit(self._path, self.config)
        except ShaftwatchError as error:
            why = f"The edited config is refused, and the old one stays in use: {error}"
            with self.monitor.guard:  # Anew each time, since the mistake may be another.
                self.monitor.fault("config", WHOLE_MACHINE, None)
                self.monitor.fault("config", WHOLE_MACHINE, " ".join(why.split()))
            done.set_exception(RefusedError(why))
            return
        self._take_up(edit)
        self.monitor.fault("config", WHOLE_MACHINE, None)
        self._emit({"kind": "config", **edit.describe()})
        done.set_result(edit)

    def _take_up(self, edit: Edit) -> None:
        config = self.config = edit.new
        self._needs_restart = edit.needs_restart
        self._state.set_budgets(config)
        self._outputs.reconfigure(config, edit.targets, self._state.journal.last_seq)

        if edit.changes_signal:
            self._intake.feed.stop()
        elif edit.changes_source:
            self._intake.switch(config)
        self._faults.deliver(self.monitor)
        if edit.needs_new_monitor:
            self._replace_monitor(edit)
        elif edit.changes_monitor:
            self._recorder.config = self._state.baselines.config = config
            self.monitor.reconfigure(config)
        if edit.changes_signal or edit.changes_source:
            self._faults.await_confirmation(self.monitor, lambda detector, _: detector == "source")
            self._intake.feed.start()

    def _replace_monitor(self, edit: Edit) -> None:
        """As at a restart: the alarms are carried over, and the baselines that fit are loaded."""
        with self.monitor.guard:
            self._outlet.closed = True
            alarms = self.monitor.state()
            self.monitor.stop()
        self._state.baselines = self._state.baselines.successor(self.config)
        self._recorder.advance(finish=True)
        if edit.changes_signal:
            self._intake = Intake(self.config, self._faults, self._intake.t)
        self._recorder = self._new_recorder()
        self._start_monitor(alarms)
        load_kernels(self.config)
        self._faults.await_confirmation(self.monitor, lambda detector, _: detector == "sensor")

    def _status(self) -> dict[str, Any]:
        return {
            **snapshot(self.monitor),
            "source": asdict(self._intake.feed.stats()),
            "state_dir": str(state_dir(self.config)),
            "url": self.url,
            "stalled": time.monotonic() >= self.turned_at + STALLED,
            "needs_restart": self._needs_restart,
        }

    def _stamped(self, event: Event) -> Event:
        t = round(self._intake.t, 4)
        return stamp({"kind": event["kind"], "t": t, **event}, self.config.machine, time.time())

    def _new_recorder(self) -> Recorder:
        return Recorder(
            self.config,
            self._intake,
            self.captures,
            self._emit,
            lambda: self.monitor_view.speed_rpm,
        )

    def _emit(self, event: Event) -> None:
        self.bus.publish([self._stamped(event)])

    def _heartbeat(self) -> Event:
        return self._stamped({"kind": "heartbeat", **self.monitor.summary})

    def _bus_trouble(self, key: str, message: str | None) -> None:
        detector, channel = ("mqtt", WHOLE_MACHINE) if key == "mqtt" else ("storage", key)
        self._faults.report(detector, channel, message and f"{message[0].upper()}{message[1:]}.")

    def _keep_trend(self, event: Event) -> None:
        if event["kind"] == "trend":
            self.trends.add(time.time(), event, self._judged, self.config.in_g)
