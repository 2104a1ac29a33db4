"""One sample rate from all that a file says: its settings, its clocks, and the user's --rate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from shaftwatch.acquisition.recordings.clock import Timing
from shaftwatch.acquisition.recordings.columns import Clock
from shaftwatch.acquisition.recordings.names import SLOWEST_RATE, Stated
from shaftwatch.acquisition.recordings.reader import RATE_TOLERANCE

NOMINAL = 0.1
"""The relative tolerance between a stated and a measured rate. Cheap sensors are so far off."""
FASTEST_GUESS = 1e7
UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}


class UnclearRateError(Exception):
    pass


@dataclass(frozen=True)
class Measured:
    clock: Clock
    timing: Timing
    title: str
    first: float
    local: bool
    """Whether it may be the time of day, which leaps for summer time."""

    @property
    def start(self) -> float | None:
        """The time of the first row in seconds, if the unit is known."""
        return self.first * (self.clock.unit or 1) if self.stated() else None

    def stated(self) -> Stated | None:
        """The rate that the times give, if their unit is beyond doubt."""
        step, doubt = self.timing.step, self.timing.doubt
        if not step or self.clock.counter or not 1e-30 < step < 1e30:
            return None
        rate = 1 / (step * (self.clock.unit or 1))
        if self.clock.unit is None and rate < SLOWEST_RATE * (1 - doubt):
            return None
        if rate >= 1 and abs(rate - round(rate)) <= doubt * rate:
            rate = float(round(rate))
        return Stated(rate, self.title, doubt)

    def in_unit_of(self, rate: float) -> "Measured":
        """A copy with the unit of time in which the times fit this rate, if they state none."""
        if self.clock.unit or self.clock.counter:
            return self
        fits = (unit for unit in UNIT_NAMES if abs(rate * self.timing.step * unit - 1) <= NOMINAL)
        return replace(self, clock=replace(self.clock, unit=next(fits, None)))


@dataclass
class Settled:
    rate: float
    doubt: float = 0.0
    clock: Measured | None = None
    """The clock in which to look for gaps."""
    overruled: bool = False
    """Whether --rate took the place of a rate that the times gave."""
    notes: list[str] = field(default_factory=list)


def settle_rate(
    stated: Sequence[Stated], clocks: Sequence[Measured], given: float | None
) -> Settled:
    """The rate in Hz from the first of: an exact record, `given`, a time column, a setting."""
    sure = [candidate for candidate in stated if candidate.sure]
    running = [clock for clock in clocks if clock.timing.step]
    if sure:
        running = [clock.in_unit_of(sure[0].rate) for clock in running]
    if any(clock.clock.unit for clock in running):
        running = [clock for clock in running if clock.clock.unit]
    # The finest and evenest clock is the sensor's own. A computer's stamps come late.
    # The time of day must be twice as good to be preferred.
    running.sort(key=lambda c: (not c.stated(), (1 + c.local) * c.timing.limit / c.timing.step))
    clock = next(iter(running), None)
    timed = [rate for clock in running if (rate := clock.stated())]
    if given:
        return _given(given, sure, timed, clock)

    doubtful = [rate for rate in stated if not rate.sure and not rate.doubt and not timed]
    _refuse_two(timed, NOMINAL)
    _refuse_two([*sure, *doubtful] if sure else [], RATE_TOLERANCE)
    exact = min(sure, key=lambda rate: rate.doubt, default=None)
    if not timed:
        if exact is None:
            raise UnclearRateError(_why_none(stated, clock, clocks))
        return Settled(exact.rate, 0, clock, notes=_rounded(exact))
    measured = timed[0]
    settled = Settled(measured.rate, measured.doubt, clock)
    if exact:
        _refuse_two([exact, measured], max(NOMINAL - exact.doubt, 0))
        if measured.agrees(exact.rate, 0) and (not exact.doubt or exact.rate.is_integer()):
            settled.rate = exact.rate
        elif not exact.agrees(measured.rate):
            settled.notes.append(f"using the {measured.rate:g} Hz of its times, not {exact.origin}")
    return settled


def _given(
    given: float, sure: Sequence[Stated], timed: Sequence[Stated], clock: Measured | None
) -> Settled:
    settled = Settled(given, 0, clock, overruled=bool(timed))
    if standing := next((rate for rate in sure if rate.stands), None):
        if not standing.agrees(given, 0):
            settled.rate = standing.rate
        if not standing.agrees(given):
            settled.notes.append(
                f"states its own rate, {standing.rate:g} Hz, so --rate {given:g} does not apply "
                "to it"
            )
    elif timed:
        if not timed[0].agrees(given):
            settled.notes.append(
                f"using --rate {given:g}, though its times give {timed[0].rate:g} Hz"
            )
    elif sure:
        if not any(abs(rate.rate / given - 1) <= RATE_TOLERANCE for rate in sure):
            settled.notes.append(f"using --rate {given:g}, though it has {_shown(sure[0])}")
    elif clock and not clock.clock.counter:
        rate = clock.in_unit_of(given).stated()
        if rate is None or not rate.agrees(given):
            settled.notes.append(
                f"using --rate {given:g}, though its times, which rise by "
                f"{clock.timing.step:.4g} a row, do not give that"
            )
    return settled


def _rounded(rate: Stated) -> list[str]:
    """A warning if the rate comes from a rounded step: 0.001 is exact, but 0.000156 is not."""
    if rate.rate.is_integer() or rate.doubt < RATE_TOLERANCE / 10:
        return []
    return [
        f"its rate of {rate.rate:g} Hz comes from {rate.origin}, which has so few digits that it "
        f"may be off by {rate.doubt:.2%}; give the exact rate with --rate HZ"
    ]


def _refuse_two(rates: Sequence[Stated], slack: float) -> None:
    for other in rates[1:]:
        if not rates[0].agrees(other.rate, slack + other.doubt):
            raise UnclearRateError(
                f"gives two rates, by {_shown(rates[0])} and by {_shown(other)}; "
                "give the sample rate with --rate HZ"
            )


def _shown(rate: Stated) -> str:
    return f"{rate.origin} ({rate.rate:g} Hz)"


def _why_none(stated: Sequence[Stated], clock: Measured | None, clocks: Sequence[Measured]) -> str:
    if clock and not clock.clock.counter and not clock.stated():
        step = clock.timing.step
        rates = {name: 1 / (step * unit) for unit, name in UNIT_NAMES.items() if step * unit > 0}
        ways = [
            f"{name} would make it --rate {rate:.6g}"
            for name, rate in rates.items()
            if 10 <= rate <= FASTEST_GUESS
        ]
        return (
            f"its time column rises by {step:.4g} a row and names no unit; give the rate with "
            f"--rate HZ" + (f" ({', and '.join(ways)})" if ways else "")
        )
    if any(not clock.clock.counter for clock in clocks):
        return "its time column is too coarse to give a rate; give it with --rate HZ"
    if stated:
        return (
            f"has {stated[0].origin}, which is too slow to be taken for its sample rate; "
            "give that with --rate HZ"
        )
    return "does not state its sample rate; give it with --rate HZ"
