"""The machine itself: its sensors, shaft, bearings, forcing orders and bands."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, StrictStr, field_validator, model_validator

from shaftwatch.config.detectors.levels import Limits
from shaftwatch.config.fields import Name, Section, refuse

Role = Literal["reference", "measurement", "tachometer", "speed", "load"]

MAX_CHANNELS = 32
WHOLE_MACHINE = "all"
"""The channel of an alarm that concerns no single one."""
RUN_UP_MARGIN = 1.05
GEOMETRY = ("balls", "ball_diameter", "pitch_diameter")


def _fit_for_topics(name: str) -> str:
    """Refuse a name that cannot be one level of a ZeroMQ or MQTT topic, or a folder's name."""
    if set(name) & set("/\\+#") or not name.isprintable():
        raise ValueError("stands in topics and folder names, so write it without / \\ + or #")
    if name.startswith(".") or name != name.strip():
        raise ValueError("stands in folder names, so begin it with a letter and trim its spaces")
    return name


MachineName = Annotated[Name, AfterValidator(_fit_for_topics)]


class Channel(Section):
    """The signals, in the source's order. By default, a reference and one more."""

    name: Name
    """What alarms call this channel."""
    role: Role = "measurement"
    """What the signal is; see [Channels](sources.md#channels)."""
    scale: float | None = None
    """The factor from a raw value to g. Absolute limits need it; write 1 for samples in g.

    For a `speed` channel it is the factor to rpm.
    """
    pulses_per_turn: int = Field(1, ge=1)
    """For a tachometer: its pulses in one turn of the shaft."""
    clip: float | None = Field(None, gt=0)
    """The sensor's range in g, if known. Without it, clipping is seen from flat tops."""
    limits: Limits = Limits()
    """This channel's own absolute limits. Each number replaces that in `detectors.levels.limits`.
    """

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
        if not channel.vibrates and channel.limits != Limits():
            yield (index, "limits"), f"are for accelerometers, and this is the {channel.role}"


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


class _OnShaft(Section):
    """A part that may be on a further shaft."""

    name: Name
    shaft: Annotated[float, Field(gt=0, le=1000)] | StrictStr = 1.0
    """On a further shaft: its speed ratio to the main one, or the `forcing` entry that drives it.
    """

    @property
    def ratio(self) -> float:
        """The speed of its shaft over that of the main one."""
        assert not isinstance(self.shaft, str), "a Config puts the number in the name's place"
        return self.shaft


class Bearing(_OnShaft):
    """A rolling bearing, by its geometry or its catalogue orders."""

    name: Name
    """What suspects call this bearing."""
    channels: tuple[Name, ...] = ()
    """The sensors at this bearing, which tell identical bearings apart."""
    balls: int | None = Field(None, ge=3)
    """The number of rolling elements in one row."""
    ball_diameter: float | None = Field(None, gt=0)
    """In any unit, the same as `pitch_diameter`."""
    pitch_diameter: float | None = Field(None, gt=0)
    """The diameter of the circle through the balls' centres."""
    contact_angle: float = Field(0, ge=0, lt=90)
    """In degrees."""
    bpfo: float | None = Field(None, gt=0, le=1000)
    """In place of the geometry: the outer race's defect frequency, in orders of its own shaft."""
    bpfi: float | None = Field(None, gt=0, le=1000)
    """The inner race's defect frequency."""
    bsf: float | None = Field(None, gt=0, le=1000)
    """The ball's spin, or twice that, as catalogued. Optional."""
    ftf: float | None = Field(None, gt=0, le=1000)
    """The cage's speed. Optional."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        refuse(((key,), message) for key, message in self._mistakes())
        return self

    def _mistakes(self) -> Iterator[tuple[str, str]]:
        geometry = [key for key in GEOMETRY if getattr(self, key)]
        orders = [key for key in ("bpfo", "bpfi", "bsf", "ftf") if getattr(self, key)]
        if geometry and orders:
            yield orders[0], f"stands in place of the geometry; remove it, or `{geometry[0]}`"
        elif orders:
            for key in ("bpfo", "bpfi"):
                if key not in orders:
                    yield key, f"is required with `{orders[0]}`; add `{key}: ...`"
        else:
            for key in GEOMETRY:
                if key not in geometry:
                    yield key, f"is required; add `{key}: ...`, or give `bpfo` and `bpfi` instead"
        if (self.ball_diameter or 0) >= (self.pitch_diameter or math.inf):
            yield (
                "ball_diameter",
                ("must be smaller than `pitch_diameter`; check that both are in one unit"),
            )
        if (self.bpfo or 0) > (self.bpfi or math.inf):
            yield "bpfo", "is above `bpfi`, which no bearing's is; swap them"
        if (self.ftf or 0) >= 1:
            yield "ftf", "must be under 1; give orders of the bearing's own shaft, and not Hz"


class Forcing(_OnShaft):
    """A healthy machine's own source of vibration, whose lines are labelled and not blamed."""

    name: Name
    """What plots call its lines."""
    order: float | None = Field(None, ge=0.01, le=10_000)
    """How often it acts in a turn: the number of vanes or teeth, or a belt's or shaft's ratio."""
    hz: float | None = Field(None, ge=0.1, le=100_000)
    """In place of `order`: a frequency that does not follow the shaft, such as a motor's hum."""
    mating_teeth: int | None = Field(None, ge=1, le=10_000)
    """For a gear: the teeth of the gear that it meshes with, which give that shaft's speed."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.order is None and self.hz is None:
            refuse([(("order",), "is required; add `order: ...`, or `hz` for a fixed frequency")])
        if self.hz and (self.order or self.mating_teeth or self.shaft != 1):
            message = "is a fixed frequency; remove it, or `order`, `mating_teeth` and `shaft`"
            refuse([(("hz",), message)])
        if self.order == 1 == self.shaft:
            refuse([(("order",), "1 is the shaft itself, and would hide its faults; leave it out")])
        if self.mating_teeth and self.order and not self.order.is_integer():
            refuse([(("order",), "must be the gear's whole number of teeth, with `mating_teeth`")])
        return self

    def order_at(self, shaft_hz: float) -> float:
        """Its frequency in orders of the main shaft."""
        return self.hz / shaft_hz if self.hz else (self.order or 0) * self.ratio

    @property
    def has_sidebands(self) -> bool:
        """Whether it is a whole order of its own shaft, which that shaft can modulate."""
        return bool(self.order and self.order > 1 and self.order.is_integer())

    @property
    def leads_to(self) -> float | None:
        """The speed of the shaft beyond it, over that of the main one."""
        return self.order and self.order * self.ratio / (self.mating_teeth or 1)

    def orders_at(self, shaft_hz: float) -> dict[str, float]:
        """Its own order and that of a gear's further shaft, by their labels."""
        orders = {self.name: self.order_at(shaft_hz)}
        if self.mating_teeth and (further := self.leads_to) and not math.isclose(further, 1):
            orders[f"{self.name} shaft"] = further
        return orders


class Band(Section):
    """A band of the spectrum whose RMS is an indicator, to be trended or given limits."""

    name: Name
    """The indicator is `band:NAME`."""
    hz: tuple[float, ...] | None = None
    """From and to which frequency, such as `[500, 1500]`."""
    orders: tuple[float, ...] | None = None
    """In place of `hz`: the lowest and highest order."""
    quantity: Literal["acceleration", "velocity"] = "acceleration"
    """In g, or in mm/s."""

    @model_validator(mode="after")
    def _has_edges(self) -> Self:
        if (self.hz is None) == (self.orders is None):
            refuse([(("hz",), "give either `hz` or `orders`, such as `hz: [500, 1500]`")])
        key, edges = ("hz", self.hz) if self.orders is None else ("orders", self.orders)
        if not (edges and len(edges) == 2 and 0 < edges[0] < edges[1]):
            refuse([((key,), "write two numbers above 0, the lower first, such as [5.8, 6.2]")])
        return self

    def edges_at(self, shaft_hz: float) -> tuple[float, float]:
        """The band's lower and upper edge in Hz, at this shaft speed."""
        low, high = self.hz or (order * shaft_hz for order in self.orders or ())
        return low, high


Part = TypeVar("Part", Bearing, Forcing)


def placed(parts: Sequence[Part], forcing: Sequence[Forcing] | None = None) -> tuple[Part, ...]:
    """The parts, with each `shaft` that is a name replaced by that shaft's speed ratio.

    A name is looked up in `forcing` or, without that, among the earlier parts.
    """
    done: list[Part] = []
    mistakes: list[tuple[tuple[str | int, ...], str]] = []
    for index, part in enumerate(parts):
        if isinstance(part.shaft, str):
            known = done if forcing is None else forcing
            ratios = {x.name: x.leads_to for x in known if isinstance(x, Forcing) and x.leads_to}
            if part.shaft not in ratios:
                where = "an entry above" if forcing is None else "an entry under `forcing`"
                message = (
                    f"{part.shaft!r} is not {where} with an `order`; name one, or give a ratio"
                )
                mistakes.append(((index, "shaft"), message))
            part = part.model_copy(update={"shaft": ratios.get(part.shaft, 1.0)})
        done.append(part)
    refuse(mistakes)
    return tuple(done)
