"""The shaft's speed and angle from a tachometer or a `speed` channel."""

from shaftwatch.config.schema import Config
from shaftwatch.detectors.frontend.meter import process_value
from shaftwatch.detectors.frontend.tachometer import Tachometer
from shaftwatch.detectors.tick import Floats, Rotation, Shaft

SLOWEST_RPM, OFFSET = 30.0, 0.05
"""A `speed` channel under this, or under this share of the learned speed, is at rest."""
PHASE_GAIN = 0.3
"""The share of its distance from the tachometer's marks that the angle makes up in a tick."""


class SpeedSensor:
    def __init__(self, config: Config) -> None:
        channel = config.speed_sensor
        assert channel
        self.name, self._row = channel.name, config.channels.index(channel)
        self.has_turned = False
        self.pulsed = channel.role == "tachometer"
        """Pulses prove that something turns. A value may be only a setpoint."""
        self.reading = 0.0
        """In turns a second."""
        self.rotation: Rotation | None = None
        self._rate, self._keyed = config.sample_rate, channel.pulses_per_turn == 1
        self._tachometer = Tachometer(self._rate, channel.pulses_per_turn) if self.pulsed else None

    def update(self, samples: Floats, start: int, joined: bool, usual: float = 0.0) -> float:
        """Take a tick of all channels, and give the turns a second, or 0.

        `usual` is a speed that was learned, or 0.
        """
        if self._tachometer:
            self.rotation = self._tachometer.update(samples[self._row], start, joined)
            rpm = self.rotation.rpm
        else:
            rpm = abs(process_value(samples[self._row]) or 0)
            rpm = rpm if max(SLOWEST_RPM, 60 * OFFSET * usual) <= rpm < 30 * self._rate else 0.0
        self.has_turned |= rpm > 0
        self.reading = rpm / 60
        return self.reading

    def shaft(self, speed: float, before: Shaft | None, stop: int, seconds: float) -> Shaft:
        """The motion in the tick that `update` last took, which ends at `stop`."""
        angle = (before.angle if before else 0.0) + speed * seconds
        keyed = bool(before and before.keyed)
        if self.rotation and self._keyed and len(self.rotation.marks):
            past_mark = speed * (stop - float(self.rotation.marks[-1])) / self._rate
            error = (past_mark - angle + 0.5) % 1 - 0.5
            angle, keyed = angle + error * (PHASE_GAIN if keyed else 1), True
        return Shaft(speed, angle, keyed=keyed)

    def complaint(self) -> str:
        """What to say when the machine runs and this shows no speed."""
        if not self._tachometer:
            return (
                f"The rig is running but {self.name} shows no speed: "
                "check its cable, and that its `scale` gives rpm."
            )
        return (
            f"The rig is running but {self.name} gives no pulses: "
            f"check the tachometer's gap, its target and its cable.{self.hint()}"
        )

    def contradiction(self, speed: float) -> str:
        """What to say when the vibration shows this speed instead, or with 0 a standstill."""
        reads = f"{self.name} reads {60 * self.reading:.0f} rpm, but the vibration"
        if not speed:
            return (
                f"{reads} is that of a stopped rig: {self.name} is probably stuck, or carries the "
                "setpoint. If the rig does run, check its coupling and the accelerometers."
            )
        cause = "check its `scale`, and that it carries the real speed and not the setpoint"
        if self.pulsed and speed < self.reading:
            cause = "a second mark or a shiny spot probably gives further pulses"
        elif self.pulsed:
            cause = "pulses are probably missed, so check the tachometer's gap and its target"
        return f"{reads} shows {60 * speed:.0f} rpm: {cause}."

    def hint(self) -> str:
        if self.has_turned or not self._tachometer:
            return ""
        return (
            f" If {self.name} carries the speed as a value, not as pulses, give it `role: speed`."
        )
