"""Settings of the `levels` detector."""

from typing import Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, PrivateAttr, field_validator, model_validator

from shaftwatch.config.detectors.base import DetectorSettings
from shaftwatch.config.fields import Level, Section, Velocity

MachineClass = Literal[
    "I", "II", "III", "IV", "group1-rigid", "group1-flexible", "group2-rigid", "group2-flexible"
]

ZONES: dict[MachineClass, tuple[float, float, float]] = {
    "I": (0.71, 1.8, 4.5),
    "II": (1.12, 2.8, 7.1),
    "III": (1.8, 4.5, 11.2),
    "IV": (2.8, 7.1, 18),
    "group1-rigid": (2.3, 4.5, 7.1),
    "group1-flexible": (3.5, 7.1, 11),
    "group2-rigid": (1.4, 2.8, 4.5),
    "group2-flexible": (2.3, 4.5, 7.1),
}
"""The zone bounds A/B, B/C and C/D in mm/s, as secondary sources give ISO 10816-1 and 10816-3."""
LOWEST_HZ = 1
"""The lowest allowed edge of the velocity band. Anything below it is the sensor's drift."""


class Bounds(Section):
    """The limits on the RMS or the peak of the acceleration, in g."""

    warning: float | None = Field(None, gt=0)
    """The level that raises a `warning`."""
    danger: float | None = Field(None, gt=0)
    """The level that raises `danger`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.warning and self.danger and self.warning >= self.danger:
            raise ValueError(
                f"warning ({self.warning:g}) must be below danger ({self.danger:g}); swap them"
            )
        return self

    def over(self, general: "Bounds") -> Self:
        """A copy with the bounds of `general` where it has none. It is not validated."""
        both = {"warning": self.warning or general.warning, "danger": self.danger or general.danger}
        return self.model_copy(update=both)


class VelocityBounds(Bounds):
    """The limits on velocity RMS over `velocity_band`, which override those of the class. A bare
    number is in mm/s, or write `0.15 in/s`."""

    warning: Velocity | None = None
    """The velocity that raises a `warning`."""
    danger: Velocity | None = None
    """The velocity that raises `danger`."""


class IndicatorBounds(Bounds):
    """Limits on single indicators in steady running. They are in g, or for a band of velocity in
    mm/s or in/s."""

    name: str
    """`x1`, `x2`, `harmonics`, `between_orders`, `impacts`, `noise`, `sidebands:NAME`, or the name
    of an entry under `forcing` or `bands`."""
    warning: Level | None = None
    """The level that raises a `warning`."""
    danger: Level | None = None
    """The level that raises `danger`."""
    _texts: list[str] = PrivateAttr([])

    @model_validator(mode="wrap")
    @classmethod
    def _noting_units(cls, given: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        bounds = handler(given)
        if not (bounds.warning or bounds.danger):
            raise ValueError("sets no limit; add `warning: ...` or `danger: ...`")
        if isinstance(given, dict):
            bounds._texts = [str(given.get(key)).strip().lower() for key in ("warning", "danger")]
        return bounds

    def is_written_as(self, *, velocity: bool) -> bool:
        """Whether a bound was given with a unit of velocity, or else with g."""
        return any(text.endswith("s" if velocity else "g") for text in self._texts)


class Limits(Section):
    """Absolute limits. They apply from the first second, and need every channel's `scale`."""

    machine_class: MachineClass | None = None
    """Sets the velocity limits: `warning` at the zone bound B/C and `danger` at C/D."""
    velocity: VelocityBounds = VelocityBounds()
    rms: Bounds = Bounds()
    peak: Bounds = Bounds()
    indicators: tuple[IndicatorBounds, ...] = ()
    transient_multiplier: float = Field(2, ge=1)
    """The limits are this many times higher during a start, a stop or a change of speed."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        velocity = self.bounds.get("velocity", self.velocity)
        if velocity.warning and velocity.danger and velocity.warning >= velocity.danger:
            raise ValueError(
                f"with this class, the velocity warning ({velocity.warning:g}) must be below "
                f"danger ({velocity.danger:g}); give both numbers under `velocity`"
            )
        return self

    @property
    def zones(self) -> tuple[float, float, float] | None:
        return ZONES[self.machine_class] if self.machine_class else None

    @property
    def bounds(self) -> dict[str, Bounds]:
        """The limits in force, by level. It is empty if none is set."""
        velocity: Bounds = self.velocity
        if zones := self.zones:
            velocity = Bounds.model_construct(
                warning=velocity.warning or zones[1], danger=velocity.danger or zones[2]
            )
        levels = {"velocity": velocity, "rms": self.rms, "peak": self.peak}
        return {name: bounds for name, bounds in levels.items() if bounds.warning or bounds.danger}

    def over(self, general: "Limits") -> "Limits":
        """A channel's limits, with the machine's wherever it gives none. Not validated."""
        given = self.model_fields_set
        merged = {
            key: getattr(self if key in given else general, key) for key in Limits.model_fields
        }
        for level in ("velocity", "rms", "peak"):
            merged[level] = getattr(self, level).over(getattr(general, level))
        if self.machine_class:
            merged["velocity"] = self.velocity
        merged["indicators"] = general.indicators + self.indicators
        return self.model_copy(update=merged)


class LevelsSettings(DetectorSettings):
    """Overall levels, against the baseline and against fixed limits."""

    relative: bool = True
    """Whether levels are compared with the baseline. Otherwise only `limits` give `danger`."""
    danger_ratio: float = Field(2, gt=1)
    """`danger` is raised at this many times the learned acceleration RMS."""
    velocity_band: tuple[float, ...] | None = None
    """The lowest and the highest frequency of velocity RMS, in Hz. By default `[10, 1000]`, and
    `[2, 1000]` for a shaft under 660 rpm."""
    limits: Limits = Limits()

    @field_validator("velocity_band")
    @classmethod
    def _a_band(cls, band: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if band is not None and not (len(band) == 2 and LOWEST_HZ <= band[0] <= band[1] / 2):
            raise ValueError(
                f"write two frequencies like [2, 1000]: the first {LOWEST_HZ} Hz or more, "
                "and the second at least twice that"
            )
        return band
