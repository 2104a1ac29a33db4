"""Holds one frame against healthy running: its indicators, and the patterns that they make."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.diagnosis.bearings import SHALLOW
from shaftwatch.detectors.diagnosis.clues import Clues, gather
from shaftwatch.detectors.diagnosis.families import FEWEST, impacts
from shaftwatch.detectors.diagnosis.survey import Survey
from shaftwatch.detectors.diagnosis.suspects import Suspect, suspects_in
from shaftwatch.detectors.findings import UNLIKELY, Assessment, Indicator, Pattern, SpectralLine
from shaftwatch.detectors.indicators.healthy import HealthyIndicators, Tails, p_value
from shaftwatch.detectors.indicators.measures import (
    ALWAYS_THERE,
    IMPACT_RATES,
    KINDS,
    RESONANCE,
    SINGLE_ORDERS,
    change_db,
    families,
    kind_of,
    unit_of,
    values,
)

SHOWN_BY = {"unbalance": "x1", "misalignment": "x2", "looseness": "harmonics"}
"""The indicator of each suspect. The others show in `impacts` or `between_orders`."""


class Assessor:
    """One frame. Its rows are those of the channels that were good throughout."""

    def __init__(
        self,
        config: Config,
        now: Survey,
        rows: Sequence[int],
        expected: Expectation | None,
        healthy: HealthyIndicators,
        tails: Tails,
    ) -> None:
        self._config, self._now, self._expected = config, now, expected
        self._healthy, self._tails = healthy, tails
        self._names = [channel.name for channel in config.vibration]
        self._excerpts = expected.excerpts if expected else ()
        self._values = {row: values(now, row, config, healthy.true) for row in rows}
        self._usual = {row: healthy.expected(self._excerpts, row, now.shaft) for row in rows}
        self._anchors = expected.anchors if expected else ()
        self._changes = {
            row: {name: change_db(x, self._usual[row].get(name)) for name, x in measured.items()}
            for row, measured in self._values.items()
        }

    @property
    def has_risen(self) -> bool:
        """Whether any indicator is further up than it drifts."""
        indicators = (one for row in self._values for _, one in self._indicators(row))
        return any(one.p < UNLIKELY for one in indicators)

    def past_first_period(self) -> Iterator[tuple[tuple[str, str], float]]:
        """While a speed is being learned: each indicator's dB over the first learning period.

        At a lower speed, less 1X is expected. The rest is not, as hum and noise need not fall.
        """
        anchors = self._anchors
        for row, measured in self._values.items() if anchors else ():
            slowest = max(self._now.shaft, min(one.speed for one in anchors))
            for name in (*SINGLE_ORDERS, "harmonics", "lines", "impacts", "noise"):
                if name in measured:
                    speed = self._now.shaft if name == "x1" else slowest
                    usual = self._healthy.expected(anchors, row, speed)
                    yield (self._names[row], name), change_db(measured[name], usual.get(name))

    def assess(self, seconds: float, turned: Sequence[float], lasting: Survey | None) -> Assessment:
        """`turned` is how far each channel's 1X has turned, in radians, where that matters.

        With `lasting` it also compares line by line and diagnoses, which costs four times as much.
        That is this frame with the spectrum of a longer time, which may show a fainter pattern.
        """
        lines: list[SpectralLine] = []
        patterns: list[Pattern] = []
        suspects: list[Suspect] = []
        if lasting:
            found = self._clues(self._now)
            for clues in found if self._excerpts else ():
                lines += self._take_lines(clues)
                patterns += self._train_of_impacts(clues)
            if self._healthy.true:
                known = self._config.bearings, self._config.forcing
                suspects = suspects_in(found, *known)
                if lines and not suspects and lasting is not self._now:
                    suspects = suspects_in(self._clues(lasting), *known)
        for row in self._values:
            if angle := turned[row]:
                suspects.append(self._turned(row, angle))
        indicators = {self._names[row]: dict(self._indicators(row)) for row in self._values}

        def may_be_resonance(suspect: Suspect) -> bool:
            name = _shown_by(suspect)
            shown = indicators[suspect.channel].get(name)
            return bool(kind_of(name).room_db == RESONANCE and shown and shown.p >= UNLIKELY)

        suspects.sort(key=may_be_resonance)
        patterns[:0] = [
            Pattern(_shown_by(one), fault=one.fault)
            for one in suspects
            if self._is_pattern(one, lines)
        ]
        return Assessment(
            seconds=seconds,
            speed=self._now.shaft,
            learned=bool(self._expected and not self._expected.distance),
            indicators=indicators,
            suspects=[asdict(suspect) for suspect in suspects],
            patterns=patterns,
            lines=lines,
        )

    def _is_pattern(self, suspect: Suspect, lines: Sequence[SpectralLine]) -> bool:
        """A lone line below 1X is a pattern only if large, as a neighbour's 1X looks the same."""
        if suspect.fault not in ("rub", "oil_whirl"):
            return True
        own = (x for x in lines if (x.channel, x.indicator) == (suspect.channel, "between_orders"))
        low = [line.amplitude for line in own if line.hz < 2 * self._now.shaft]
        x1 = max((usual["x1"][0] for usual in self._usual.values() if "x1" in usual), default=0)
        return (suspect.fault == "rub" and len(low) > 1) or max(low, default=0) > x1 / 2

    def _clues(self, now: Survey) -> list[Clues]:
        """Each channel's new lines. At a new speed, impacts are held against the first period."""
        healthy, first = (
            list(map(self._healthy.survey, x)) for x in (self._excerpts, self._anchors)
        )
        return list(gather(now, healthy, self._names, first))

    def _indicators(self, row: int) -> Iterator[tuple[str, Indicator]]:
        measured, usual, in_g = self._values[row], self._usual[row], self._config.in_g
        away = self._expected.distance if self._expected else 0.0
        for name in sorted(measured, key=_place):
            if (unit := unit_of(name, self._config)) == "mm/s" and not in_g:
                continue
            kind = kind_of(name)
            change = 0.0 if kind is KINDS["band"] else self._changes[row][name]
            p = p_value(change - away * kind.room_db, kind.drift_db, self._tails.get((row, name)))
            expected = float(usual[name][0]) if name in usual else None
            yield name, Indicator(float(measured[name][0]), expected, unit, change, p)

    def _take_lines(self, clues: Clues) -> Iterator[SpectralLine]:
        """Give the lines that have grown, and set each family's change to its highest rise."""
        row = self._names.index(clues.channel)
        changes, grown = self._changes[row], clues.plain.clear
        rises = 20 * np.log10([line.amplitude / line.usual for line in grown])
        known = self._config.forcing, self._healthy.true
        for name, chosen in families(self._now, grown.frequencies, *known):
            if name in changes and name.partition(":")[0] not in ALWAYS_THERE:
                changes[name] = float(rises[chosen].max(initial=0))
            for index in np.flatnonzero(chosen).tolist():
                line = grown.lines[index]
                yield SpectralLine(clues.channel, line.hz, line.amplitude, name)
        # The envelope is a squared one, and a share of the noise that carries it.
        depths = [x.amplitude / x.usual for each in clues.envelopes.values() for x in each.clear]
        if depths:
            carried = change_db(self._values[row]["noise"][:1], self._usual[row]["noise"][:1])
            deeper = 10 * math.log10(max(depths)) + max(carried, 0)
            changes["impacts"] = max(changes["impacts"], deeper)

    def _train_of_impacts(self, clues: Clues) -> Iterator[Pattern]:
        """Impacts that name no suspect: one in each turn, or at any rate if no speed is known."""
        envelope, shaft = next(iter(clues.envelopes.values())), clues.shaft
        if self._healthy.true:
            reach = envelope.tolerance(shaft)
            family, words = impacts(envelope, shaft - reach, shaft + reach), "a knock in each turn"
        else:
            family, words = impacts(envelope, *IMPACT_RATES), "a train of impacts"
        if family and len(family.lines) >= FEWEST and family.depth > SHALLOW:
            yield Pattern("impacts", words=words)

    def _turned(self, row: int, angle: float) -> Suspect:
        """The suspect for a turn of 1X's phase. The change of `x1` becomes that of the vector."""
        changes, channel = self._changes[row], self._names[row]
        added = abs(10 ** (changes["x1"] / 20) * complex(math.cos(angle), math.sin(angle)) - 1)
        changes["x1"] = max(changes["x1"], 20 * math.log10(1 + added))
        evidence = (
            f"1X ({self._now.shaft:.1f} Hz) on {channel} has turned by "
            f"{abs(math.degrees(angle)):.0f}°, which suggests unbalance."
        )
        return Suspect("unbalance", evidence, channel, "velocity")


def _shown_by(suspect: Suspect) -> str:
    return (
        "impacts" if suspect.plot == "envelope" else SHOWN_BY.get(suspect.fault, "between_orders")
    )


def _place(name: str) -> tuple[int, str]:
    return list(KINDS).index(name.partition(":")[0]), name
