"""One machine's pipeline: ticks go in, and events come out.

A replay works through each tick on the caller's thread. Live, detectors and jobs have threads of
their own, and bring their results back under the monitor's lock.
"""

import logging
import math
from collections.abc import Sequence
from typing import Any

from shaftwatch.acquisition.ring import Chunk
from shaftwatch.config.errors import RefusedError
from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.condition import condition
from shaftwatch.daemon.pipeline.deciding import supervision
from shaftwatch.daemon.pipeline.deciding.alarms import Alarm, Alarms
from shaftwatch.daemon.pipeline.deciding.change import change_db
from shaftwatch.daemon.pipeline.front import FrontStage, TickContext
from shaftwatch.daemon.pipeline.incident.incidents import Incidents
from shaftwatch.daemon.pipeline.incident.suspects import Diagnosis
from shaftwatch.daemon.pipeline.jobs import BackgroundJobs, Jobs
from shaftwatch.daemon.pipeline.judged import not_judged
from shaftwatch.daemon.pipeline.learning.admission import Learning
from shaftwatch.daemon.pipeline.learning.knowledge import Knowledge, Store
from shaftwatch.daemon.pipeline.outlet import AlarmState, Guard, Outlet
from shaftwatch.daemon.pipeline.reporter import Reporter
from shaftwatch.daemon.pipeline.workers.pool import WorkerPool
from shaftwatch.daemon.pipeline.workers.registry import steady_detectors
from shaftwatch.daemon.pipeline.workers.worker import ThreadWorker, Worker
from shaftwatch.detectors.baseline.segments import Segment
from shaftwatch.detectors.findings import (
    Basis,
    Finding,
    Learned,
    Reading,
    Severity,
)
from shaftwatch.detectors.model import Arrays, Healthy
from shaftwatch.detectors.tick import State

log = logging.getLogger(__name__)


class Monitor:
    """Any thread may call any method."""

    def __init__(
        self, config: Config, outlet: Outlet, store: Store | None = None, live: bool = False
    ) -> None:
        self.config = config
        self.guard = Guard(self._flush)
        """To be held by whoever reads the parts below."""
        self.front = FrontStage(config)
        self.alarms = Alarms(config.alarms, self._emit, self._annotate, outlet.clock)
        self.diagnosis = Diagnosis(
            lambda: self.config, self.healthy, lambda: self.front.operating.tracker.true
        )
        self.incidents = Incidents(
            self.alarms,
            self.diagnosis,
            lambda: self.change_db,
            self._capture,
            self._emit,
            outlet.clock,
        )
        self.reporter = Reporter(config.sample_rate, lambda: self.t)
        self.margins = self.reporter.margins
        self.context: TickContext | None = None
        self.t = 0.0
        """The seconds of signal that the front stage has reached."""
        self.gaps = self.lost = 0
        self.outage: str | None = None
        """Why no samples are coming, while none are."""
        self.summary: dict[str, Any] = {"condition": None, "message": "", "alarms": []}
        """The condition, the incident and the alarms, for one who cannot wait for the guard."""

        self._outlet, self.store = outlet, store or Store()
        self._live = live
        self.jobs = BackgroundJobs(self.guard, self._job_failed) if live else Jobs(self.guard)
        self._sensor_faults: dict[str, str | None] = {}
        self._supervision = supervision.Supervision()
        self._second = -1
        self._healthy: tuple[Sequence[Segment], Healthy] | None = None
        self._condition: tuple[str, bool] | None = None
        self.learning = Learning(
            self.front,
            self.store,
            self.jobs,
            self._emit,
            lambda name, message: self.alarms.notice("learning", name, message),
        )
        self.pool = self._start_pool(None)

    def start(self, alarms: AlarmState | None = None) -> None:
        """Take up the stored knowledge, and the alarm state that was last published."""
        knowledge = self.store.load()
        with self.guard:
            if alarms:
                self.alarms.restore(alarms)
                self.incidents.restore(alarms)
            self.adopt(knowledge)

    def stop(self) -> None:
        self.pool.stop()
        self.jobs.close()

    def process(self, chunk: Chunk) -> None:
        """Take one tick of samples, with a row for each configured channel."""
        self.learning.models.catch_up()
        with self.guard:
            before, may_learn = self.context, not (self.alarms.standing and self._vibrating())
            context = self.context = self.front.take(chunk, may_learn)
            self.t, self.outage = context.t, None
            self.diagnosis.take(context.tick)
            if chunk.lost and before:
                self.gaps, self.lost = self.gaps + 1, self.lost + chunk.lost
            if self.front.faults != self._sensor_faults:
                self._report_sensors()
            if not before or before.tick.state is not context.tick.state:
                self._emit(supervision.state_event(context.tick))
            models = (
                self.learning.models.by_detector
            )  # New ones count from the next tick, live or not.
            self.learning.step(context, self.alarms.calm, self.pool.judged_until)
            self.pool.submit(context, models)
            if int(self.t) != self._second:
                self._each_second(context)

    def idle(self, reason: str) -> None:
        """Say why no samples are coming. Call it about once a second while none do."""
        with self.guard:
            self.outage = reason
            self.incidents.interrupt()
            self.alarms.shelves.expire()
            self._refresh()

    def not_judged(self) -> str | None:
        gaps = "the signal has gaps every second or two" if self.front.choppy else None
        return not_judged(self.context, self.learning, self.outage or gaps)

    @property
    def change_db(self) -> dict[str, float]:
        """How far each channel's spectrum is from the baseline; empty while it is not judged."""
        if (sizes := change_db(self.front.recent)) is None:
            return {}
        named = zip(self.config.vibration, sizes.tolist(), strict=True)
        return {channel.name: size for channel, size in named if math.isfinite(size)}

    def healthy(self) -> Healthy | None:
        """The healthy signal that is nearest to the present speed and load."""
        if not (profile := self.learning.models.profile):
            return None
        expected = (self.context and self.context.tick.expected) or profile.usual()
        if not self._healthy or self._healthy[0] != expected.segments:
            self._healthy = expected.segments, expected.healthy(profile.rate)
        return self._healthy[1]

    def fault(self, detector: str, channel: str, message: str | None) -> None:
        """Raise a fault from outside the pipeline, or with None clear it."""
        with self.guard:
            self.alarms.fault(detector, channel, message)

    def notice(self, detector: str, channel: str, message: str) -> None:
        """Raise a fault that stands until it is acknowledged."""
        with self.guard:
            self.alarms.notice(detector, channel, message)

    def reconfigure(self, config: Config) -> None:
        """Take up a config with the same sample rate and channels, and keep what was learned."""
        with self.guard:
            self.config = config
            self.front.reconfigure(config)
            self.alarms.settings = config.alarms
            self.diagnosis.forget()
            self.learning.models.reconfigure(self.learning.periods)
            self.restart_workers()
            self._clear_orphans()

    def state(self) -> AlarmState:
        """What must outlast a restart, as JSON."""
        return {**self.alarms.state(), **self.incidents.state()}

    def restart_workers(self) -> None:
        """Have the detectors forget their evidence."""
        self.pool.stop()
        self.pool = self._start_pool(self.pool.runs)

    def _start_pool(self, runs: Arrays | None) -> WorkerPool:
        def report(name: str, message: str | None) -> None:
            self.alarms.fault("worker", name, message)

        if self._live:
            return WorkerPool(self.config, runs, ThreadWorker, self._deliver_from_thread, report)
        return WorkerPool(self.config, runs, Worker, self._deliver, report)

    def adopt(self, knowledge: Knowledge) -> None:
        self.pool.stop()
        self.pool = self._start_pool(knowledge.runs)
        self.diagnosis.forget()
        self.learning.adopt(knowledge.baselines)
        self._clear_orphans()

    def _clear_orphans(self) -> None:
        """Clear the alarms that nothing in this config would ever clear."""
        for alarm in self.alarms.vibration:
            if alarm.detector not in {*self.pool.judges, supervision.NAME}:
                self.alarms.clear(alarm, f"The {alarm.detector} detector is no longer in use.")
        for alarm in list(self.alarms.standing.values()):
            if alarm.detector == "worker":
                self.alarms.clear(alarm, "The detectors have been started anew.")

    def _report_sensors(self) -> None:
        for channel, message in self.front.faults.items():
            if message != self._sensor_faults.get(channel):
                self.alarms.fault("sensor", channel, message)
        self._sensor_faults = self.front.faults

    def _each_second(self, context: TickContext) -> None:
        self._second = int(self.t)
        self._supervise(context)
        if self.alarms.standing and not (self.not_judged() or any(self.front.faults.values())):
            for kind in steady_detectors(self.config):
                if kind.name in self.margins.at(self.t):
                    self.alarms.lapse(kind.name)
        self.pool.inspect(context.tick.stop)
        self.alarms.shelves.expire()
        self.incidents.each_second()
        if not (self.diagnosis.verdict or self.not_judged()):
            self.diagnosis.judge_baseline()
        self._refresh()

    def _supervise(self, context: TickContext) -> None:
        state, limit = context.tick.state, self.config.learning.transient_limit
        unsettled = self._supervision.unsettled(context.tick, limit)
        self.alarms.weigh(supervision.NAME, unsettled, context)
        learns = state is State.STEADY and not (self.learning.complete or self.learning.held_by)
        reason = None if learns and not self.front.choppy else self.not_judged()
        fault = self._supervision.unjudged(state, reason, limit)
        if fault or self.alarms.standing:
            self.alarms.fault(supervision.NAME, WHOLE_MACHINE, fault)

    def _vibrating(self) -> bool:
        """Whether a vibration alarm stands for more than its latch."""
        return any(alarm.causes for alarm in self.alarms.vibration)

    def _deliver_from_thread(
        self, worker: Worker, context: TickContext, findings: Sequence[Finding]
    ) -> None:
        with self.guard:
            # Otherwise it judged against a baseline, or with settings, that are gone.
            if self.pool.workers.get(worker.name) is worker:
                self._deliver(worker, context, findings)

    def _deliver(self, worker: Worker, context: TickContext, findings: Sequence[Finding]) -> None:
        name, calm, highest = worker.name, self.alarms.calm, -math.inf
        judges, steady = name in self.pool.judges, context.tick.state is State.STEADY
        self.reporter.decided_at = context.t
        for finding in findings:
            if isinstance(finding, Learned):
                self._keep_runs(finding)
            elif not isinstance(finding, Reading):
                self.reporter.pass_on(finding, context)
            elif judges and (steady or finding.basis is not Basis.BASELINE):
                if (margin := finding.value / finding.limit) > highest:
                    self.margins.note(name, highest := margin)
                if highest >= 1 or not calm:
                    self.alarms.weigh(name, finding, context)
        self.reporter.decided_at = None

    def _keep_runs(self, learned: Learned) -> None:
        runs = self.pool.runs = learned.model.to_arrays()
        stage = "learned" if learned.complete else "learning"
        event = {"kind": "baseline", "state": stage, "detector": "signature"}
        self.jobs.later(
            lambda: self.store.save_runs(runs),
            then=lambda _: self._emit({**event, "message": learned.message}),
        )

    def _annotate(self, alarm: Alarm) -> dict[str, Any]:
        if alarm.severity != Severity.FAULT:
            if alarm.detector != supervision.NAME:
                self.front.operating.confirm_running()  # A rig that is switched off has no faults.
            return {**self.incidents.annotate(alarm), "onset": self.reporter.onset.at(self.t)}
        name = self._capture([alarm.id], None, True) if alarm.detector == "sensor" else None
        return {"capture": name} if name else {}

    def _capture(self, alarms: Sequence[str], incident: str | None, fresh: bool) -> str | None:
        position = round(self.reporter.t * self.config.sample_rate)
        return self._outlet.capture(alarms, position, incident, fresh)

    def _job_failed(self, error: Exception) -> None:
        if not isinstance(error, RefusedError):
            log.error("a job failed", exc_info=error)
            self.notice("learning", WHOLE_MACHINE, f"Learning or saving failed with {error!r}.")

    def _emit(self, event: Event) -> None:
        if event["kind"] == "baseline" and event["state"] == "learned":
            event = self.diagnosis.with_verdict(event)
        self.reporter.emit(event)

    def _refresh(self) -> None:
        self.incidents.review()
        alarms, incident = self.alarms, self.incidents.describe()
        word, message = condition(alarms, incident, self.diagnosis.verdict, self.not_judged())
        state = {"condition": word, "message": message}
        only_shelved = bool(alarms.standing and not alarms.audible)
        if (word, only_shelved) != self._condition:
            self._condition = word, only_shelved
            self._emit({"kind": "condition", **state})
        self.summary = {**state, "incident": incident, "alarms": alarms.describe()}

    def _flush(self) -> None:
        if not (self.reporter.events or self.alarms.changed):
            return
        if self.alarms.changed or any(event["kind"] != "trend" for event in self.reporter.events):
            self._refresh()
        state = self.state() if self.alarms.changed else None
        self.alarms.changed = False
        self._outlet.publish(self.reporter.take_events(), state)
