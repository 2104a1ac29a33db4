"""When a channel's symptoms amount to a `fault`, and what to tell the engineer."""

from enum import Enum, auto

from shaftwatch.detectors.tick import TICKS_PER_SECOND


class Symptom(Enum):
    INVALID = auto()
    FLAT = auto()
    CLIPPING = auto()
    HELD = auto()
    UNSIGNED = auto()
    RANGE = auto()
    DRIFT = auto()
    HUM = auto()


FAULT_DELAY = dict.fromkeys(Symptom, 1.5) | {Symptom.INVALID: 0.75, Symptom.CLIPPING: 1.0}
"""The seconds of each symptom that make a fault."""
DECAY = 1 / 8
"""A good tick undoes this share of a faulty one, so that an intermittent fault adds up."""
CLEAR_TICKS = 4 * TICKS_PER_SECOND
"""A fault stands until its channel has been good for this long."""

MESSAGES = {
    Symptom.INVALID: (
        "Channel {name} gives samples that are not numbers (NaN, infinite or absurdly large): "
        "the board or its driver is probably failing, or the sample format is set wrongly."
    ),
    Symptom.FLAT: (
        "Channel {name} is flat, stuck at {figure:.4g}: the sensor is probably unplugged or "
        "without power, or its cable is broken or shorted."
    ),
    Symptom.CLIPPING: (
        "Channel {name} is clipping: the vibration probably exceeds the range of the sensor or "
        "its input, or the sensor's bias has drifted towards a rail."
    ),
    Symptom.HELD: (
        "Channel {name} repeats its samples, with only about {figure:.0f} new ones a second: the "
        "board reads it faster than it measures, or the sensor has fallen back to another rate."
    ),
    Symptom.UNSIGNED: (
        "Channel {name} wraps round between zero and its largest value: signed counts are "
        "probably sent or read as unsigned."
    ),
    Symptom.RANGE: (
        "Channel {name} reads {figure:.2g} times as much as before, gravity included: the sensor "
        "has probably fallen back to another range, or its gain was changed. If that is meant, "
        "correct its `scale`, or `relearn`."
    ),
    Symptom.DRIFT: (
        "Channel {name} has a bias that drifts by far more than it vibrates: look for a damp or "
        "loose connector, heat, or shocks that overload the sensor."
    ),
    Symptom.HUM: (
        "Channel {name} is swamped by mains hum at {figure:.0f} Hz: its cable's shield is "
        "probably broken, or there is a ground loop."
    ),
}


class Fault:
    """One channel's fault. `message` is None unless it stands."""

    def __init__(self, name: str, clear_ticks: int = CLEAR_TICKS) -> None:
        self.message: str | None = None
        self._name, self._clear_ticks = name, clear_ticks
        self._evidence = 0.0
        self._good_ticks = 0

    def note(self, symptom: Symptom, figure: float, proven: bool = False) -> None:
        """Count a tick with a symptom, and the figure for its message.

        One that is `proven` has lasted long enough already.
        """
        self._good_ticks = 0
        self._evidence = min(self._evidence + 1 / TICKS_PER_SECOND, max(FAULT_DELAY.values()))
        if self.message is None and (proven or self._evidence >= FAULT_DELAY[symptom]):
            self.message = MESSAGES[symptom].format(name=self._name, figure=figure)

    def note_good(self) -> None:
        if self._evidence or self.message:
            self._good_ticks += 1
            self._evidence = max(self._evidence - DECAY / TICKS_PER_SECOND, 0)
            if self._good_ticks >= self._clear_ticks:
                self.message, self._evidence = None, 0.0
