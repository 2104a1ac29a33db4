"""The machine itself: its sensors, shaft and bearings."""

from typing import Literal

from pydantic import Field

from shaftwatch.config.fields import Name, Section

Role = Literal["reference", "measurement", "tachometer"]


class Channel(Section):
    """One signal of the source."""

    name: Name
    """What alarms call this channel."""
    role: Role = "measurement"
    """`reference` is the accelerometer by the drive, `measurement` one at the point of interest."""
    scale: float | None = None
    """The factor from a raw value to g. Absolute limits need it; write 1 for samples in g."""
    pulses_per_turn: int = Field(1, ge=1)
    """For a tachometer: its pulses in one turn of the shaft."""
    clip: float | None = Field(None, gt=0)
    """The sensor's range in g, if known. Without it, clipping is seen from flat tops."""


class Shaft(Section):
    """What is known of the shaft's speed."""

    rpm: float | None = Field(None, gt=0)
    """The usual speed. Without a tachometer it tells which spectral line is 1X."""
    max_rpm: float | None = Field(None, gt=0)
    """A run-up ends within 5 % of this speed. With a tachometer it turns `signature` on."""
    stopped_below: float | None = Field(None, gt=0)
    """The RMS acceleration in g below which, on every channel, the rig is stopped."""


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
