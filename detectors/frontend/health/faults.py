"""When a channel's symptoms amount to a `fault`, and what to tell the engineer."""

from enum import Enum, auto

from shaftwatch.detectors.tick import TICKS_PER_SECOND


class Symptom(Enum):
    INVALID = auto()
    FLAT = auto()
    CLIPPING = auto()


FAULT_DELAY = {Symptom.INVALID: 0.75, Symptom.FLAT: 1.5, Symptom.CLIPPING: 1.0}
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
        "Channel {name} is flat, stuck at {held:.4g}: the sensor is probably unplugged or "
        "without power, or its cable is broken or shorted."
    ),
    Symptom.CLIPPING: (
        "Channel {name} is clipping: the vibration probably exceeds the range of the sensor or "
        "its input, or the sensor's bias has drifted towards a rail."
    ),
}


class Fault:
    """One channel's fault. `message` is None unless it stands."""

    def __init__(self, name: str) -> None:
        self.message: str | None = None
        self._name = name
        self._evidence = 0.0
        self._good_ticks = 0

    def note(self, symptom: Symptom, held: float, proven: bool = False) -> None:
        """Count a tick with a symptom. One that is `proven` has lasted long enough already."""
        self._good_ticks = 0
        self._evidence = min(self._evidence + 1 / TICKS_PER_SECOND, max(FAULT_DELAY.values()))
        if self.message is None and (proven or self._evidence >= FAULT_DELAY[symptom]):
            self.message = MESSAGES[symptom].format(name=self._name, held=held)

    def note_good(self) -> None:
        if self._evidence or self.message:
            self._good_ticks += 1
            self._evidence = max(self._evidence - DECAY / TICKS_PER_SECOND, 0)
            if self._good_ticks >= CLEAR_TICKS:
                self.message, self._evidence = None, 0.0
