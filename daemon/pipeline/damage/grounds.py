"""Whether a change is damage: the grounds on which each assessment is put to the accumulator."""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import product
from typing import Any

from shaftwatch.config.monitoring import Alarms as Settings
from shaftwatch.daemon.pipeline.damage.accumulator import Accumulator, Why
from shaftwatch.daemon.pipeline.damage.explanation import FOLLOWS_LOAD, Explanation, explain
from shaftwatch.daemon.pipeline.damage.origins import Origins
from shaftwatch.daemon.pipeline.incident import words
from shaftwatch.daemon.pipeline.incident.growth import History
from shaftwatch.detectors.findings import UNLIKELY, Assessment, Indicator, Pattern, Reading
from shaftwatch.detectors.indicators.measures import kind_of

OVERALL = ("rms", "velocity", "noise")
"""The indicators that can be large overall."""
GROWTH_DB, GROWTH_SECONDS = 4.0, 40
"""Steady growth is at least so much, over at least so long."""
VOTES = 5
"""What a change looks like is decided by a majority of so many frames."""

Key = tuple[str, str, Why]


class Damage:
    def __init__(self, settings: Settings) -> None:
        self.accumulator, self.origins = Accumulator(settings), Origins()
        self._histories: dict[str, History] = {}
        """Of each channel's size, while a change stands."""
        self._votes: deque[Explanation] = deque(maxlen=VOTES)

    @property
    def explanation(self) -> Explanation:
        return Counter(self._votes).most_common(1)[0][0] if self._votes else Explanation()

    def weigh(self, assessment: Assessment, changes: Sequence[Reading]) -> None:
        """Take a frame. `changes` are the detectors' readings that stand, and are high now."""
        self.origins.note_running(assessment)
        if changes:
            self._votes.append(explain(assessment, changes, self.origins))
        # Each open account gets a p-value of 1, unless a ground below gives it a lower one.
        bets: dict[Key, tuple[float, str]] = {
            (one.channel, one.indicator, Why(one.why)): (1.0, "")
            for one in self.accumulator.accounts.values()
            if one.why != Why.TIME
            and self._may_lose(assessment, one.channel, one.indicator, one.tripped)
        }
        for channel, pattern in product(assessment.indicators, reversed(assessment.patterns)):
            self._on_pattern(assessment, channel, pattern, bets)
        if not self.explanation.elsewhere:
            for channel, indicators in assessment.indicators.items():
                self._on_size(channel, indicators, bets)
                if changes:
                    self._on_growth(assessment, channel, bets)
        for key, (p, message) in bets.items():
            self.accumulator.bet(key, p, assessment.seconds, message)

    def count_second(self, channel: str, what: str) -> None:
        """Note a second of judged running in which a change stood."""
        if not self.explanation.elsewhere:
            accounts = self.accumulator.accounts.values()
            channel = next((one.channel for one in accounts if one.why == Why.TIME), channel)
            lasted = words.duration(self.accumulator.settings.advisory_limit)
            message = (
                f"A change has lasted for {lasted} of running, and nothing explains it. {what}"
            )
            self.accumulator.bet((channel, "", Why.TIME), 0.0, 1, message)

    def end_change(self) -> None:
        """Note that no change stands any more."""
        self.accumulator.drop([Why.TIME])
        self._histories.clear()
        self._votes.clear()

    def state(self) -> dict[str, Any]:
        return {
            "accounts": self.accumulator.state(),
            "foreign": self.origins.foreign,
            "histories": {name: asdict(history) for name, history in self._histories.items()},
            "votes": list(self._votes),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.accumulator.restore(state["accounts"])
        self.origins = Origins(state["foreign"])
        self._histories = {name: History(**fields) for name, fields in state["histories"].items()}
        self._votes.extend(Explanation(*vote) for vote in state["votes"])

    def _may_lose(self, assessment: Assessment, channel: str, name: str, tripped: bool) -> bool:
        """A warning ends only when its own indicator is seen to be healthy, at a learned speed."""
        if channel not in assessment.indicators:
            return False
        indicator = assessment.indicators[channel].get(name)
        return not tripped or (assessment.learned and not (indicator and indicator.p < UNLIKELY))

    def _on_pattern(
        self,
        assessment: Assessment,
        channel: str,
        pattern: Pattern,
        bets: dict[Key, tuple[float, str]],
    ) -> None:
        name = pattern.indicator
        indicator = assessment.indicators[channel].get(name)
        lines = [x for x in assessment.lines if (x.channel, x.indicator) == (channel, name)]
        if not indicator or indicator.p >= UNLIKELY or (lines and all(map(self.origins.of, lines))):
            return
        sign = words.named([{"fault": pattern.fault}]) if pattern.fault else pattern.words
        message = f"{_risen(channel, name, indicator)}, and keeps showing the pattern of {sign}."
        bets[channel, name, Why.PATTERN] = indicator.p, message

    def _on_size(
        self, channel: str, indicators: Mapping[str, Indicator], bets: dict[Key, tuple[float, str]]
    ) -> None:
        for name in OVERALL:
            if (indicator := indicators.get(name)) and indicator.p < UNLIKELY:
                message = f"{_risen(channel, name, indicator)}, and has been high for minutes."
                bets[channel, name, Why.SIZE] = indicator.p, message

    def _on_growth(
        self, assessment: Assessment, channel: str, bets: dict[Key, tuple[float, str]]
    ) -> None:
        own = {
            name: indicator
            for name, indicator in assessment.indicators[channel].items()
            if not name.startswith(FOLLOWS_LOAD)
        }
        name = max(own, key=lambda name: own[name].change_db)
        history = self._histories.setdefault(channel, History())
        for _ in range(round(assessment.seconds)):
            history.add(own[name].change_db)
        growth = history.growth()
        if not (growth and growth.trend == "rising" and growth.steady):
            return
        if growth.db >= GROWTH_DB and growth.seconds >= GROWTH_SECONDS and own[name].p < UNLIKELY:
            message = f"{_risen(channel, name, own[name])}, and is {words.growing(asdict(growth))}."
            bets[channel, name, Why.GROWTH] = own[name].p, message


def _risen(channel: str, name: str, indicator: Indicator) -> str:
    label = kind_of(name).label
    return f"{label[0].upper()}{label[1:]} on {channel} has risen by {indicator.change_db:.0f} dB"
