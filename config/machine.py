"""The machine itself: its sensors, shaft, bearings and forcing orders."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from shaftwatch.config.fields import Name, Section, refuse

Role = Literal["reference", "measurement", "tachometer", "speed", "load"]

MAX_CHANNELS = 32
WHOLE_MACHINE = "all"
"""The channel of an alarm that concerns no single one."""
RUN_UP_MARGIN = 1.05


def _fit_for_topics(name: str) -> str:
    """The name is one level of ZeroMQ and MQTT topics, and the name of a folder."""
    if set(name) & set("/\\+#") or not name.isprintable():
        raise ValueError("stands in topics and folder names, so write it without / \\ + or #")
    if name.startswith(".") or name != name.strip():
        raise ValueError("stands in folder names, so begin it with a letter and trim its spaces")
    return name


MachineName = Annotated[Name, AfterValidator(_fit_for_topics)]


class Channel(Section):
    """One signal of the source."""

    name: Name
    """What alarms call this channel."""
    role: Role = "measurement"
    """`reference` is the accelerometer by the drive, `measurement` one at the point of interest.

    A `tachometer` gives pulses, `speed` the speed as a value, and `load` any process value.
    """
    scale: float | None = None
    """The factor from a raw value to g. Absolute limits need it; write 1 for samples in g.

    For a `speed` channel it is the factor to rpm.
    """
    pulses_per_turn: int = Field(1, ge=1)
    """For a tachometer: its pulses in one turn of the shaft."""
    clip: float | None = Field(None, gt=0)
    """The sensor's range in g, if known. Without it, clipping is seen from flat tops."""

    @property
    def vibrates(self) -> bool:
        """Whether it is an accelerometer."""
        return self.role in ("reference", "measurement")

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise ValueError("0 would erase the signal; give the g of one raw unit, such as 0.001")
        return scale


def channel_mistakes(channels: Sequence[Channel]) -> Iterator[tuple[tuple[str | int, ...], str]]:
    """What is wrong with these channels as a set, and where in their list."""
    if len(channels) > MAX_CHANNELS:
        yield (), f"{len(channels)} is over the limit of {MAX_CHANNELS}; split them among machines"
        return
    if not any(channel.vibrates for channel in channels):
        yield (), "there is no accelerometer; add one, such as `- {name: pedestal}`"
    for index, channel in enumerate(channels):
        earlier = channels[:index]
        if channel.name == WHOLE_MACHINE:
            yield (index, "name"), f"`{WHOLE_MACHINE}` stands for the whole machine; rename it"
        if any(other.name == channel.name for other in earlier):
            yield (index, "name"), f"{channel.name!r} is taken; give each channel its own name"
        if channel.role != "measurement" and any(other.role == channel.role for other in earlier):
            yield (index, "role"), f"only one channel can be the {channel.role}; change one"
        if channel.role != "tachometer" and channel.pulses_per_turn != 1:
            yield (index, "pulses_per_turn"), "is for a tachometer; add `role: tachometer`"


class Shaft(Section):
    """What is known of the shaft's speed."""

    rpm: float | None = Field(None, gt=0)
    """The usual speed. Without a tachometer it tells which spectral line is 1X."""
    max_rpm: float | None = Field(None, gt=0)
    """A run-up ends within 5 % of this speed. With a tachometer it turns `signature` on."""
    stopped_below: float | None = Field(None, gt=0)
    """The RMS acceleration in g below which, on every channel, the rig is stopped."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.rpm and self.max_rpm and self.rpm > self.max_rpm * RUN_UP_MARGIN:
            refuse(
                [(("max_rpm",), f"is below `rpm` ({self.rpm:g}); give the top speed of a run-up")]
            )
        return self


class Bearing(Section):
    """A rolling bearing on the shaft, for naming its defect frequencies."""

    name: Name
    """What suspects call this bearing."""
    balls: int = Field(ge=3)
    """The number of rolling elements in one row."""
    ball_diameter: float = Field(gt=0)
    """In any unit, the same as `pitch_diameter`."""
    pitch_diameter: float = Field(gt=0)
    """The diameter of the circle through the balls' centres."""
    contact_angle: float = Field(0, ge=0, lt=90)
    """In degrees."""

    @model_validator(mode="after")
    def _balls_fit(self) -> Self:
        if self.ball_diameter >= self.pitch_diameter:
            message = "must be smaller than `pitch_diameter`; check that both are in one unit"
            refuse([(("ball_diameter",), message)])
        return self


class Forcing(Section):
    """Something that shakes the healthy machine, so that its lines are labelled and not blamed."""

    name: Name
    """What plots call its lines."""
    order: float = Field(ge=0.01, le=10_000)
    """How often it acts in a turn: the number of vanes or teeth, or a belt's or shaft's ratio."""
    mating_teeth: int | None = Field(None, ge=1, le=10_000)
    """For a gear: the teeth of the gear that it meshes with, which give that shaft's speed."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.order == 1:
            refuse([(("order",), "1 is the shaft itself, and would hide its faults; leave it out")])
        if self.mating_teeth and not self.order.is_integer():
            refuse([(("order",), "must be the gear's whole number of teeth, with `mating_teeth`")])
        return self

    @property
    def orders(self) -> dict[str, float]:
        """Its own order and that of the further shaft, by their labels."""
        if not self.mating_teeth or self.mating_teeth == self.order:
            return {self.name: self.order}
        return {self.name: self.order, f"{self.name} shaft": self.order / self.mating_teeth}
