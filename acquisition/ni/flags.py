"""Polling an NI device's overload, open and short flags. Which it has depends on the model."""

from contextlib import suppress
from typing import Any

from nidaqmx import DaqError

_OPEN = "reads as an open circuit; the sensor's cable is broken or unplugged"
FLAGS = {
    "overloaded_chans": "is overloaded; the signal exceeds the input's range",
    "open_chans": _OPEN,
    "open_current_loop_chans": _OPEN,
    "overcurrent_chans": "draws too much current; the sensor or its cable is shorted",
}
"""Properties of the task's input stream. A later one outranks an earlier one."""
ENABLES = ("ai_open_chan_detect_enable", "ai_overcurrent_detect_enable")
HOLD = 5
"""Polls without a flag before its fault ends. One is too few, as reading a flag clears it."""


def enable_detection(channel: Any) -> None:
    """Turn on an IEPE channel's open and short detection, where the device has them."""
    for name in ENABLES:
        try:
            setattr(channel, name, True)
            getattr(channel, name)  # The driver may check a setting only when it is read.
        except DaqError:
            with suppress(DaqError):
                delattr(channel, name)


class Flags:
    def __init__(self, stream: Any, names: dict[str, str]) -> None:
        """`names` gives our name for each of the task's channels."""
        self._stream = stream
        self._names = {_plain(physical): name for physical, name in names.items()}
        self._supported = dict(FLAGS)
        self._standing: dict[str, tuple[int, str]] = {}
        self._polls = 0

    def poll(self) -> dict[str, str]:
        """A sentence for each channel in trouble."""
        self._polls += 1
        for flag, cause in list(self._supported.items()):
            try:
                raised = getattr(self._stream, f"{flag}_exist")
                channels = getattr(self._stream, flag) if raised else []
            except DaqError:  # If the device has failed, the next read will say so.
                del self._supported[flag]
                continue
            for physical in channels:
                if name := self._names.get(_plain(physical)):
                    sentence = f"The NI device reports that {name} ({physical}) {cause}."
                    self._standing[name] = self._polls + HOLD, sentence
        return {name: text for name, (until, text) in self._standing.items() if self._polls < until}


def _plain(physical: str) -> str:
    return physical.lstrip("/").lower()
