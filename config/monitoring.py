"""How baselines are learned and when alarms are raised."""

from typing import Literal

from pydantic import Field

from shaftwatch.config.fields import Duration, Section

SHORTEST_LEARNING = 5.0


class Learning(Section):
    """How much healthy running makes a baseline."""

    seconds: Duration = Field(600, ge=SHORTEST_LEARNING)
    """Steady running for the first baseline and each further speed. It adds up across stops."""
    runs: int = Field(10, ge=3, le=100)
    """Run-ups, and coast-downs, for the signature."""
    new_speed: Literal["learn", "wait"] = "learn"
    """At a further steady speed: `learn` it, or `wait` for an operator's `relearn`."""
    max_speeds: int = Field(32, ge=1, le=64)
    """The most baselines kept. A speed beyond them is not learned, and `condition` says so."""
    transient_limit: Duration = Field(180, gt=0)
    """A transient that lasts longer than this raises a warning.

    Running unjudged for twice as long, for any reason, is a fault.
    """
    warm_up: Duration = 300
    """For this long after a start, limits are up to 2 dB wider, except that of 1X."""


class Alarms(Section):
    """When alarms are raised and cleared."""

    warn_on: Literal["damage", "change"] = "damage"
    """With `damage`, a change is an advisory until damage shows. With `change`, it warns at once,
    as suits a test rig."""
    advisory_limit: Duration = Field(3600, ge=60)
    """A change that nothing explains becomes a warning after this much judged running."""
    false_alarm_every: Duration = Field(30 * 86400, ge=60)
    """The machine's false-alarm budget. The detectors' thresholds follow from it."""
    warning_delay: Duration = 0.75
    """How long evidence must stay over its limit to count as a change, or to warn."""
    danger_delay: Duration = 0.375
    """The same for `danger`."""
    clear_delay: Duration = 30
    """How long evidence must stay low, while the machine is judged, to clear an alarm."""
    clear_below: float = Field(0.7, gt=0, le=1)
    """Hysteresis: evidence counts as low under this share of its limit."""
    latch_danger: bool = True
    """Whether `danger` stands until it has been acknowledged."""
