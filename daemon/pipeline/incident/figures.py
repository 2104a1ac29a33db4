"""Keeps an open incident's size, growth, suspects and forecast up to date."""

from collections.abc import Callable, Mapping
from dataclasses import asdict

from shaftwatch.daemon.pipeline.incident.forecast import steadily_rising, time_left
from shaftwatch.daemon.pipeline.incident.record import Incident
from shaftwatch.daemon.pipeline.incident.size import FEWEST, SETTLING, Size
from shaftwatch.daemon.pipeline.incident.suspects import LONGEST_SECONDS, Diagnosis
from shaftwatch.daemon.pipeline.incident.tally import Tally
from shaftwatch.detectors.findings import Severity

WARM_UP = 4
"""Seconds after a restart or a stop in which the indicators may not have had a frame yet."""


class Figures:
    """`change_db` gives each channel's distance from the baseline, or nothing if not judged."""

    def __init__(
        self,
        incident: Incident,
        diagnosis: Diagnosis,
        change_db: Callable[[], Mapping[str, float]],
    ) -> None:
        self._incident, self._diagnosis, self._change_db = incident, diagnosis, change_db
        self.size, self._tally = Size(), Tally()
        self.current = False
        """Whether the size is that of the present, and not of when the machine was last judged."""
        self.settling = False
        """Whether the size that subscribers were last told of has yet to show in full."""
        self._age = self._diagnosed_at = self._warming = 0
        self._time_left: list[int] | None = None

    @property
    def settled(self) -> bool:
        return self.current and self.size.settled

    @property
    def time_left(self) -> list[int] | None:
        """The forecast, while what it rests on still holds."""
        rising = self.current and steadily_rising(self._incident.growth)
        return self._time_left if rising and self._incident.severity == Severity.WARNING else None

    def interrupt(self) -> None:
        """Note that the machine is not being judged."""
        self.current, self._warming = False, WARM_UP

    def each_second(self, present: bool) -> None:
        """`present` says that an alarm stands, and is not merely latched."""
        incident = self._incident
        self._age += 1
        self._measure(self._change_db(), at_once=incident.change_db is None)
        if self.settled:
            self._follow_size()
        if present and self._age >= self._diagnosed_at + LONGEST_SECONDS:
            self._diagnose()
        elif (
            self._age <= SETTLING and not incident.suspects and incident.severity == Severity.DANGER
        ):
            self.add_latest_suspect()  # A danger opens without waiting for its diagnosis.

    def measure_anew(self) -> None:
        """Something sudden has happened, so the seconds before it no longer count."""
        self.size.restart()
        self._measure(self._change_db(), at_once=True)

    def add_latest_suspect(self) -> None:
        """List the likeliest suspect of this moment, without waiting for it to recur."""
        found, listed = self._diagnosis.suspects(), self._incident.suspects
        self._incident.suspects = self._tally.add(found, [*listed, *found[:1]])

    def note_told(self) -> None:
        self.settling = True
        self.size.restart()

    def _measure(self, changes: Mapping[str, float], at_once: bool) -> None:
        incident = self._incident
        if not changes:
            self.interrupt()
            return
        if self._warming:
            self._warming -= 1
            self.size.restart()
            if not at_once:
                return
        self.size.add(changes)
        incident.change_channel, incident.change_db = self.size.worst()
        self.current = True
        if len(self.size) >= FEWEST:
            incident.peak_db = max(incident.peak_db or 0.0, incident.change_db)

    def _follow_size(self) -> None:
        incident, latest = self._incident, self.size.latest
        if self.settling or incident.told_db is None:
            incident.told_db, self.settling = max(incident.told_db or 0.0, latest), False
        if incident.history.add(latest) and (growth := incident.history.growth()):
            incident.growth = asdict(growth)

    def _diagnose(self) -> None:
        if (found := self._diagnosis.lasting_suspects()) is not None:
            self._incident.suspects = self._tally.add(found, self._incident.suspects)
            self._diagnosed_at, self._time_left = self._age, self._forecast()

    def _forecast(self) -> list[int] | None:
        levels, ratio = self._diagnosis.config().detectors.levels, self._diagnosis.rms_ratio()
        if not (ratio and levels.enabled and levels.relative):
            return None
        return time_left(self._incident.growth, ratio, levels.danger_ratio)
