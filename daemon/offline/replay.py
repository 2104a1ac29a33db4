"""The pipeline over a recording, at full speed and on one thread."""

from collections.abc import Callable, Iterable, Sequence

from shaftwatch.acquisition.ring import Ring
from shaftwatch.acquisition.source import Block, Samples, around_gaps
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event, stamp
from shaftwatch.daemon.pipeline.learning.knowledge import Store
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.pipeline.outlet import AlarmState, Outlet
from shaftwatch.detectors.tick import tick_length

RING_TICKS = 64


class Replay(Outlet):
    """Runs the pipeline, and calls `on_event` with each event as it is decided, trends too.

    During that call `monitor` is as it was at the event. A recording has no date, so an event's
    `time` counts from the Unix epoch. With `gaps`, NaN on every channel is a gap, as in the files
    that shaftwatch writes, and not a fault of the sensors.
    """

    def __init__(
        self,
        config: Config,
        on_event: Callable[[Event], None],
        gaps: bool = False,
        store: Store | None = None,
    ) -> None:
        self.config = config
        self.monitor = Monitor(config, self, store)
        self._on_event, self._gaps = on_event, gaps
        self._tick = tick_length(config.sample_rate)
        self._ring = Ring(len(config.channels), RING_TICKS * self._tick)
        self._position = 0
        self._raised = self._incidents = 0
        self._learned = False

    def run(self, blocks: Iterable[Samples]) -> None:
        """Take the whole signal: scaled, at the config's rate, with a row for each channel."""
        self.monitor.start()
        for block in blocks:
            self.feed(block)
        self._finish()

    def feed(self, block: Samples) -> None:
        room = self._ring.capacity - self._tick
        for at in range(0, block.shape[1], room):
            self._write(block[:, at : at + room])
            while chunk := self._ring.read(self._position, self._tick):
                self._position = chunk.start + self._tick
                self.monitor.process(chunk)

    def publish(self, events: Sequence[Event], alarms: AlarmState | None) -> None:
        for event in events:
            self._raised += event["kind"] == "alarm" and event["state"] == "raised"
            self._incidents += event["kind"] == "incident" and event["state"] == "opened"
            self._learned |= event["kind"] == "baseline" and event["state"] in ("learned", "loaded")
            self._on_event(stamp(event, self.config.machine, event["t"]))

    def clock(self) -> float:
        return self.monitor.t

    def _write(self, samples: Samples) -> None:
        for block in around_gaps(samples) if self._gaps else [Block(samples)]:
            if block.lost:
                self._ring.skip(block.lost)
            self._ring.write(block.samples)

    def _finish(self) -> None:
        t = round(self._ring.head / self.config.sample_rate, 4)
        if not self._learned:
            refusal = {"state": "refused", "message": self._why_nothing_was_learned()}
            self.publish([{"kind": "baseline", "t": t, **refusal}], None)
        condition = self.monitor.summary["condition"] or "unknown"
        raised = f"{self._raised or 'No'} alarm{'' if self._raised == 1 else 's'}"
        if count := self._incidents:
            raised = f"{count} incident{'' if count == 1 else 's'} with {raised}"
        message = f"{raised} in {t:.1f} s of signal; the last condition was {condition}."
        if incident := self.monitor.summary.get("incident"):
            message += f" {incident['message']}"
        totals = {"condition": condition, "alarms": self._raised, "message": message}
        totals |= {"incidents": count, "incident": incident}
        self.publish([{"kind": "end", "t": t, **totals}], None)

    def _why_nothing_was_learned(self) -> str:
        faults = [message for message in self.monitor.front.faults.values() if message]
        if faults:
            return f"No baseline was learned. {faults[0]}"
        period = self.config.learning.seconds
        if self.monitor.summary["condition"] in ("warning", "danger"):
            return (
                f"No baseline was learned: an alarm came within the {period:g} s of learning. "
                "Give a shorter --learn, or healthy running before this recording."
            )
        if held_by := self.monitor.learning.held_by:
            return f"No baseline was learned: {held_by}."
        seen = self.monitor.learning.seconds
        return (
            f"Too little data for a baseline: it takes {period:g} s "
            f"of steady running, and there were {seen:.0f} s. Give a longer recording or a "
            "shorter --learn."
        )
