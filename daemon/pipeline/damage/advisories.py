"""The advisory: something has changed, and nothing yet says damage. It pages nobody."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from shaftwatch.config.monitoring import Alarms as Settings
from shaftwatch.daemon.events import Event, timestamp
from shaftwatch.daemon.pipeline.deciding.evidence import Evidence
from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.detectors.baseline.tolerances import LEAST_CHANGE_DB
from shaftwatch.detectors.findings import Reading

UPDATE_SECONDS = 5
"""The least time between updates, as detectors notice a change one after another."""

Key = tuple[str, str, str]
"""A detector, a channel and a measure."""


@dataclass
class Advisory:
    """All of it is JSON, and is kept across restarts."""

    id: str
    since: float
    channel: str
    what: str
    """A detector's sentence on what has changed."""
    change_db: float | None = None
    looks_like: str | None = None
    elsewhere: bool = False
    """It is shown not to come from this machine."""
    detectors: list[str] = field(default_factory=list)
    told: list[str] = field(default_factory=list)
    told_db: float = 0.0
    """The detectors, channels and causes, and the size, that subscribers already know of."""

    def describe(self) -> dict[str, Any]:
        message = self.what
        if self.looks_like:
            message += f" It {'comes from' if self.elsewhere else 'looks like'} {self.looks_like}."
        names = ("id", "channel", "change_db", "detectors", "looks_like")
        fields = {name: getattr(self, name) for name in names}
        return {**fields, "message": message, "since": timestamp(self.since)}


class Advisories:
    """Gives the detectors' readings their delay and hysteresis, and tells of those that stand."""

    def __init__(
        self, settings: Settings, emit: Callable[[Event], None], clock: Callable[[], float]
    ) -> None:
        self.settings = settings
        self.open: Advisory | None = None
        self.evidence: dict[Key, Evidence] = {}
        """Only that which is high or standing."""
        self._emit, self._clock = emit, clock
        self._readings: dict[Key, Reading] = {}
        self._of_new_speed: dict[Key, bool] = {}
        """Whether each change began at a speed which is not learned."""
        self._count, self._age = 0, 0

    @property
    def changes(self) -> list[Key]:
        """Those that stand."""
        return [key for key, evidence in self.evidence.items() if evidence.standing]

    @property
    def readings(self) -> list[Reading]:
        """The latest of each change that was over its limit, the most telling first."""
        known = (self._readings[key] for key in self.changes if key in self._readings)
        return sorted(known, key=lambda one: (not one.details, -one.value / one.limit))

    @property
    def present(self) -> list[Reading]:
        """Those of the changes that are over their limits now."""
        high = (key for key in self.changes if self.evidence[key].high_for is not None)
        return [self._readings[key] for key in high]

    def weigh(self, detector: str, reading: Reading, context: TickContext) -> bool:
        """Take a reading, and say whether a change has begun or ceased to stand."""
        key, high = (detector, reading.channel, reading.measure), reading.value >= reading.limit
        if not (high or key in self.evidence):
            return False
        new_speed = context.tick.at_new_speed
        evidence = self.evidence.setdefault(key, Evidence())
        stood = evidence.standing
        if not stood:
            self._of_new_speed[key] = new_speed
        # The wider limits of a new speed do not end a change that was found without them.
        may_end = (
            not new_speed or self._of_new_speed.get(key) or (self.open and self.open.elsewhere)
        )
        evidence.weigh(reading, context, self.settings, bool(may_end))
        if high:
            self._readings[key] = reading
        elif not evidence.standing:
            self._drop(key)
        return evidence.standing != stood

    def each_second(self) -> None:
        """Note a second of judged running."""
        self._age += 1
        for key, evidence in list(self.evidence.items()):
            if evidence.lapses():
                self._drop(key)

    def review(self, sizes: Mapping[str, float], looks_like: str | None, elsewhere: bool) -> None:
        """Open, update or close the advisory. `sizes` has each channel's dB, where known."""
        changes, readings = self.changes, self.readings
        if not changes:
            self.close("The vibration is as learned again.")
            return
        if not (self.open or readings):
            return
        fresh = not self.open
        if not (advisory := self.open):
            self._count += 1
            advisory = self.open = Advisory(f"advisory-{self._count}", self._clock(), "", "")
        if readings:
            advisory.channel, advisory.what = readings[0].channel, readings[0].message
        if sizes:
            advisory.channel = max(sizes, key=sizes.__getitem__)
            advisory.change_db = round(sizes[advisory.channel], 1)
            advisory.looks_like, advisory.elsewhere = looks_like, elsewhere
        advisory.detectors = sorted({detector for detector, _, _ in changes})
        news = {name for key in changes for name in (*key[:2], advisory.looks_like) if name}
        size = advisory.change_db or 0.0
        further = not news.issubset(advisory.told) or size >= advisory.told_db + LEAST_CHANGE_DB
        if fresh or (further and self._age >= UPDATE_SECONDS):
            advisory.told, advisory.told_db = sorted(news.union(advisory.told)), size
            self._age = 0
            self._tell(advisory, "opened" if fresh else "updated")

    def close(self, reason: str) -> None:
        if advisory := self.open:
            self.open = None
            self._tell(advisory, "closed", message=reason)

    def forget(self) -> None:
        self.evidence.clear()
        self._readings.clear()

    def state(self) -> dict[str, Any]:
        advisory = self.open and asdict(self.open)
        return {"advisory": advisory, "advisories": self._count, "changes": self.changes}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.open = Advisory(**state["advisory"]) if state["advisory"] else None
        self._count = state["advisories"]
        for detector, channel, measure in state["changes"]:
            self.evidence[detector, channel, measure] = Evidence(standing=True)

    def _drop(self, key: Key) -> None:
        del self.evidence[key]
        self._readings.pop(key, None)

    def _tell(self, advisory: Advisory, state: str, **fields: Any) -> None:
        self._emit({"kind": "advisory", "state": state, **advisory.describe(), **fields})
