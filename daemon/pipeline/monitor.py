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
from shaftwatch.daemon.pipeline.damage.decider import MEASURE, Decider
from shaftwatch.daemon.pipeline.deciding import supervision
from shaftwatch.daemon.pipeline.deciding.alarms import Alarm, Alarms
from shaftwatch.daemon.pipeline.front import FrontStage, TickContext
from shaftwatch.daemon.pipeline.incident.incidents import Incidents
from shaftwatch.daemon.pipeline.incident.suspects import Diagnosis
from shaftwatch.daemon.pipeline.jobs import BackgroundJobs, Jobs
from shaftwatch.daemon.pipeline.judged import Judging
from shaftwatch.daemon.pipeline.learning.admission import Learning
from shaftwatch.daemon.pipeline.learning.knowledge import Knowledge, Store
from shaftwatch.daemon.pipeline.outlet import AlarmState, Guard, Outlet
from shaftwatch.daemon.pipeline.reporter import Reporter
from shaftwatch.daemon.pipeline.workers.pool import WorkerPool
from shaftwatch.daemon.pipeline.workers.registry import steady_detectors
from shaftwatch.daemon.pipeline.workers.worker import ThreadWorker, Worker
from shaftwatch.detectors.findings import (
    Assessment,
    Basis,
    Change,
    Finding,
    Learned,
    Onset,
    Reading,
    Report,
    Severity,
    Standstill,
)
from shaftwatch.detectors.indicators import Indicators
from shaftwatch.detectors.levels import Levels
from shaftwatch.detectors.model import Arrays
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
        self.decider = Decider(config, self.alarms, self._emit, outlet.clock)
        self.reporter = Reporter(
            config.sample_rate, lambda: self.t, lambda: self.decider.latest.indicators
        )
        self.margins = self.reporter.margins
        self.context: TickContext | None = None
        self.t = 0.0
        """The seconds of signal that the front stage has reached."""
        self.gaps = self.lost = 0
        self.outage: str | None = None
        """Why no samples are coming, while none are."""
        self.summary: dict[str, Any] = {"condition": None, "message": "", "alarms": []}
        """The condition, the incident and the alarms. It can be read without holding the guard."""

        self._outlet, self.store = outlet, store or Store()
        self._live = live
        self.jobs = BackgroundJobs(self.guard, self._job_failed) if live else Jobs(self.guard)
        self._sensor_faults: dict[str, str | None] = {}
        self._supervision = supervision.Supervision()
        self._second = -1
        self._condition: tuple[str, bool] | None = None
        self.learning = Learning(
            self.front,
            self.store,
            self.jobs,
            self._emit,
            lambda name, message: self.alarms.notice("learning", name, message),
        )
        self._judging = Judging(self.front, self.learning)
        self.diagnosis = Diagnosis(
            self.front, self.learning.models, self.jobs, lambda: self.decider.latest.assessment
        )
        self.incidents = Incidents(
            self.alarms, self.diagnosis, self.sizes, self._capture, self._emit, outlet.clock
        )
        self.pool = self._start_pool(None)

    def start(self, alarms: AlarmState | None = None) -> None:
        """Take up the stored knowledge, and the alarm state that was last published."""
        knowledge = self.store.load()
        with self.guard:
            if alarms:
                self.alarms.restore(alarms)
                self.incidents.restore(alarms)
                self.decider.restore(alarms)
            self.adopt(knowledge)

    def stop(self) -> None:
        self.pool.stop()
        self.jobs.close()

    def process(self, chunk: Chunk) -> None:
        """Take one tick of samples, with a row for each configured channel."""
        self.learning.models.catch_up()
        with self.guard:
            before = self.context
            context = self.context = self.front.take(chunk, self.decider.may_learn)
            self.t, self.outage = context.t, None
            if chunk.lost and before:
                self.gaps, self.lost = self.gaps + 1, self.lost + chunk.lost
            if self.front.faults != self._sensor_faults:
                self._report_sensors()
            if not before or before.tick.state is not context.tick.state:
                self._emit(supervision.state_event(context.tick))
            # Read before learning, so that new models count from the next tick, live or not.
            models = self.learning.models.by_detector
            self.learning.step(context, self.decider.calm, self.pool.judged_until)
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
        return self._judging.why_not(self.context, self.outage, self.pool.judges)

    def sizes(self) -> dict[str, float]:
        """How far each channel is from the baseline, in dB; empty while it is not judged."""
        return self.decider.latest.sizes_now(self.front.recent, self.config)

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
            self.decider.reconfigure(config)
            self.diagnosis.forget()
            self.learning.models.reconfigure(self.learning.periods)
            self.restart_workers()
            self._clear_orphans()
            self._refresh()

    def state(self) -> AlarmState:
        """What must outlast a restart, as JSON."""
        return {**self.alarms.state(), **self.incidents.state(), **self.decider.state()}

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
            damaged = MEASURE in alarm.causes  # The accumulator cannot be disabled.
            if alarm.detector not in {*self.pool.judges, supervision.NAME} and not damaged:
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
        judged = not self.not_judged()
        self.decider.each_second(context, judged)
        self.incidents.each_second()
        if judged:
            self.diagnosis.ensure_verdict()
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

    def _deliver_from_thread(
        self, worker: Worker, context: TickContext, findings: Sequence[Finding]
    ) -> None:
        with self.guard:
            # A worker that has been replaced judged against an old baseline or old settings.
            if self.pool.workers.get(worker.name) is worker:
                self._deliver(worker, context, findings)

    def _deliver(self, worker: Worker, context: TickContext, findings: Sequence[Finding]) -> None:
        name, idle, highest = worker.name, self.decider.idle, -math.inf
        judges, steady = name in self.pool.judges, context.tick.state is State.STEADY
        self.reporter.decided_at = context.t
        for finding in findings:
            if not isinstance(finding, Reading):
                self._take_up(finding, context)
            elif name == Indicators.name and finding.basis is not Basis.ABSOLUTE:
                self.decider.weigh(name, finding, context)
            elif name == Indicators.name:
                if Levels.name in self.pool.judges:  # All of the user's limits are that detector's.
                    self.decider.weigh(Levels.name, finding, context)
            elif judges and (steady or finding.basis is not Basis.BASELINE):
                if (margin := finding.value / finding.limit) > highest:
                    self.margins.note(name, highest := margin)
                if highest >= 1 or not idle:
                    self.decider.weigh(name, finding, context)
        if highest > -math.inf:
            self._judging.note(name, context)
        self.reporter.decided_at = None

    def _take_up(self, finding: Finding, context: TickContext) -> None:
        match finding:
            case Assessment():
                self.decider.assess(finding, context)
            case Standstill(lines):
                self.decider.damage.origins.note_standstill(lines)
            case Learned():
                self._keep_runs(finding)
            case Change() | Onset() | Report():
                self.reporter.pass_on(finding, context)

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
        if not (event["kind"] == "baseline" and event["state"] == "learned"):
            self.reporter.emit(event)
        elif "detector" in event:
            self.reporter.emit(_with_verdict(event, None))
        else:
            self.diagnosis.judge_baseline(lambda x: self.reporter.emit(_with_verdict(event, x)))

    def _refresh(self) -> None:
        self.incidents.review()
        alarms, incident = self.alarms, self.incidents.describe()
        advisory, verdict = self.decider.advisory, self.diagnosis.verdict
        word, message = condition(alarms, incident, verdict, self.not_judged(), advisory)
        state = {"condition": word, "message": message}
        only_shelved = bool(alarms.standing and not alarms.audible)
        if (word, only_shelved) != self._condition:
            self._condition = word, only_shelved
            self._emit({"kind": "condition", **state})
        self.summary = {
            **state,
            "incident": incident,
            "advisory": advisory,
            "alarms": alarms.describe(),
        }

    def _flush(self) -> None:
        if not (self.reporter.events or self.alarms.changed):
            return
        if self.alarms.changed or any(event["kind"] != "trend" for event in self.reporter.events):
            self._refresh()
        state = self.state() if self.alarms.changed else None
        self.alarms.changed = False
        self._outlet.publish(self.reporter.take_events(), state)


def _with_verdict(learned: Event, verdict: dict[str, Any] | None) -> Event:
    if not verdict:
        return {**learned, "suspects": []}
    return {**learned, **verdict, "message": f"{learned['message']} {verdict['message']}"}
