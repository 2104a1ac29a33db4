"""What the names of columns and settings say: their words, their units, and any sample rate."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

TIME_WORDS = {
    *("t", "ts", "time", "times", "timestamp", "timestamps", "stamp", "datetime", "elapsed"),
    *("epoch", "uptime", "clock", "zeit", "temps", "tiempo", "tempo", "tijd"),
}
COUNT_WORDS = {
    *("i", "n", "no", "nr", "id", "idx", "index", "row", "sample", "samples", "unnamed"),
    *("number", "record"),
    *("seq", "sequence", "counter", "cnt", "packet", "frame", "scan", "tick", "ticks"),
}
UNITS = {
    **dict.fromkeys(["d", "day", "days"], 86400.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek"], 1.0),
    **dict.fromkeys(["ms", "msec", "milli", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "µsec", "micro", "micros"], 1e-6),
    **dict.fromkeys(["microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nano", "nanos", "nanosec", "nanosecond", "nanoseconds"], 1e-9),
}
"""Seconds in each unit of time."""
CLOCK_WORDS = TIME_WORDS | set(UNITS)
SLOWEST_RATE = 100
"""The lowest rate in Hz that is taken from a number with no unit."""

QUANTITIES = {
    "force": r"k?N|lbf|kgf|(?i:newtons?)",
    "pressure": r"[kM]?Pa|m?bar|psi",
    "velocity": r"(mm|m|in)/s(ec)?|ips",
    "displacement": r"[µμum]m|mils?",
}
"""The units of quantities that are often recorded beside acceleration."""
NO_UNIT = re.compile(r"\d+|-+|values?|units?|ampl(itude)?", re.IGNORECASE)
"""Placeholders that files write where there is no unit."""

RATE_UNIT = re.compile(r"([kKMG]?)(?i:hz|hertz|sps|s/s|sa/s|samples?/s(?:ec)?|1/s|)")
PREFIXES = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
RATE_NAME = re.compile(
    r".*(sampl(e|ing)|scan|acquisition|output ?data) ?(rate|freq|frequency)|.*sampled at"
    r"|(.* )?(odr|sps|samples per second)|abtast(rate|frequenz)|data ?rate|f ?s|s ?r|s ?rate"
    r"|f ?samp(le)?|samp ?(rate|freq)"
)
STEP_NAME = re.compile(
    r".*sampl(e|ing) ?(interval|period|time)|(t|x|time|wf) ?(interval|increment|inc|step|delta)"
    r"|delta ?(t|x|time)|d ?t|h ?resolution|abtastintervall|increment|interval|ts"
)


@dataclass(frozen=True)
class Stated:
    """A sample rate that a file states."""

    rate: float
    origin: str
    """The setting and its value, for messages."""
    doubt: float = 0.0
    """The rate's relative uncertainty, from the rounding of a step."""
    sure: bool = True
    """False for a low rate with no unit, which may be a shaft's, or a step in milliseconds."""
    stands: bool = False
    """Whether it is an instrument's own exact record, which --rate does not overrule."""

    def agrees(self, rate: float, slack: float = 1e-3) -> bool:
        return abs(rate / self.rate - 1) <= self.doubt + slack


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[^\W\d])(?=\d)", " ", name)
    return re.findall(r"[^\W_]+", spaced.lower())


def without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", name) or name


def unit_in(name: str) -> str:
    """The unit in brackets after a name, or ""."""
    return name.removeprefix(without_unit(name)).strip()[1:-1].strip()


def quantity_of(unit: str) -> str | None:
    return next((name for name, units in QUANTITIES.items() if re.fullmatch(units, unit)), None)


def leaf(name: str) -> str:
    """A name without the struct or group that it is in."""
    return re.sub(r"^(?:[\w -]+[./])+(?=[^\W\d][\w ]{2}|t$|dt$|[fF]s$|sr$)", "", name)


def unit_of(name: str) -> float | None:
    """Seconds in the unit that a time column's name gives, as in `Time (ms)`."""
    name = re.sub(r"(?i)\b(h+:)?m+:s+(\.\w+)?", "", name)
    return next((UNITS[word] for word in reversed(words_of(name)) if word in UNITS), None)


def states_rate(name: str) -> bool:
    return stated_rate(name, 1) is not None


def stated_rate(name: str, value: float, unit: str = "") -> Stated | None:
    """The rate that a setting such as `Sample rate (kHz)` or `dt` gives, if it is one."""
    if not 1e-30 < value < 1e30:
        return None
    origin = f"{name} = {value:.10g} {unit}".strip()
    if match := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]|(.+?)[ _](?:in )?([^\W_]+)", name):
        bare, suffix = match[1] or match[3], match[2] or match[4] or ""
        if match[1] or suffix.lower() in UNITS or suffix.lower().endswith("hz"):
            name, unit = bare, unit or suffix
    key = " ".join(words_of(leaf(name)))
    if STEP_NAME.fullmatch(key) and (not unit or unit.lower() in UNITS):
        stated = from_step(value, UNITS.get(unit.lower()), origin)
        # A long "sampling time" is the length of the recording.
        return None if key.endswith("time") and stated.rate < SLOWEST_RATE else stated
    if (key == "rate" or RATE_NAME.fullmatch(key)) and (match := RATE_UNIT.fullmatch(unit)):
        rate = value * PREFIXES[match[1]]
        return Stated(rate, origin, sure=rate >= SLOWEST_RATE or (bool(unit) and key != "rate"))
    return None


def from_step(step: float, unit: float | None, origin: str) -> Stated:
    """The rate 1 / step, uncertain by half the step's last digit. `unit` is in seconds."""
    rate = 1 / (step * (unit or 1))
    last_digit = 10.0 ** int(Decimal(f"{step:.7g}").normalize().as_tuple().exponent)
    # Nobody rounds a step by more than a quarter.
    doubt = min(last_digit / step / 2, 0.25)
    # Such as 2.44141e-4, whose digits leave no whole rate but 4096.
    if math.isclose(rate, round(rate), rel_tol=1e-7 + (doubt if doubt < 1e-5 else 0)):
        rate = float(round(rate))
    return Stated(rate, origin, doubt, sure=rate >= SLOWEST_RATE or (unit is not None and rate > 1))
