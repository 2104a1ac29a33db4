"""A recording in the Universal File Format: a data set 58, as text, for each of its signals."""

import logging
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyuff

from shaftwatch.acquisition.recordings import Recording
from shaftwatch.acquisition.recordings.reader import printable
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.machine import Channel
from shaftwatch.config.schema import Config
from shaftwatch.daemon.offline.playback import check_enough_signals
from shaftwatch.daemon.storage import files

log = logging.getLogger(__name__)

SUFFIXES = (".uff", ".unv")
MARK = "Exported by shaftwatch"
MOST_VALUES = 2**24
"""The most values in a file. It is made in memory, at 20 bytes for each."""
LINE_BYTES, LABEL_BYTES = 80, 20

TIME_RESPONSE = 1
UNKNOWN, ACCELERATION, TIME, RPM = 0, 12, 17, 19
"""The standard's specific data types."""
ACCELERATION_UNITS = ("g", "m/s2", "m/s^2", "m/s²", "m/s/s")


class _Signal(NamedTuple):
    name: str
    unit: str
    channel: Channel | None


def export(
    recording: Recording, out: Path, config: Config | None, skip: float, seconds: float | None
) -> tuple[list[tuple[str, str]], int]:
    """Write a recording at its own rate. Returns each signal's name and unit, and their length."""
    _check_target(recording, out)
    listed = config.channels if config and "channels" in config.model_fields_set else ()
    check_enough_signals(recording, listed)
    samples = _part(recording, skip, seconds)
    samples[: len(listed)] *= recording.scales(listed)
    signals = [_signal(recording, row, listed) for row in range(len(samples))]
    if bare := [one.name for one in signals if not one.unit and _role(one) == "accelerometer"]:
        log.warning("no unit is known for %s; give a `scale` in a --config", ", ".join(bare))
    origin = _origin(recording, config, skip)
    sets = [
        _data_set(signal, node, values, recording.rate) | origin
        for node, (signal, values) in enumerate(zip(signals, samples, strict=True), 1)
    ]
    try:
        with files.replacing(out) as draft:
            pyuff.UFF(str(draft)).write_sets(sets, "overwrite")
    except Exception as error:  # pyuff raises a bare one in the place of the system's.
        cause = getattr(error.__context__, "strerror", None) or getattr(error, "strerror", error)
        raise RecordingError(
            f"cannot write {out}: {cause}. Check that the folder can be written and has room"
        ) from error
    return [(signal.name, signal.unit) for signal in signals], samples.shape[1]


def _check_target(recording: Recording, out: Path) -> None:
    """Refuse to overwrite any file but an earlier export, as `export *.uff` otherwise would."""
    if out.suffix.lower() not in SUFFIXES or out.is_dir():
        raise RecordingError(f"{out}: give the name of a file to write that ends in .uff")
    if not out.exists():
        return
    if any(map(out.samefile, recording.files)):
        raise RecordingError(f"{out}: is the recording itself; choose another name")
    with out.open("rb") as file:
        head = file.read(1024)
    if head and MARK.encode() not in head:
        raise RecordingError(f"{out}: exists and is no earlier export; choose another name")


def _part(recording: Recording, skip: float, seconds: float | None) -> Samples:
    rate, width = recording.rate, len(recording.names)
    first, most = round(skip * rate), MOST_VALUES // width
    stop = first + round(min(seconds * rate if seconds else math.inf, most + 1))
    pieces, at = [np.empty((width, 0))], 0
    for block in recording.blocks():
        if at + block.shape[1] > first:
            pieces.append(block[:, max(first - at, 0) : stop - at])
        if (at := at + block.shape[1]) >= stop:
            break
    samples = np.hstack(pieces)
    if samples.shape[1] > most:
        raise RecordingError(
            f"{recording.files[0]}: is longer than the {math.floor(most / rate)} s that one export "
            "holds; choose a part with --skip and --seconds, or fewer signals with --columns"
        )
    if samples.shape[1] < 2:
        raise RecordingError(
            f"{recording.files[0]}: has under two samples to export from {skip:g} s on; "
            "check --skip and --seconds"
        )
    return samples


def _signal(recording: Recording, row: int, listed: tuple[Channel, ...]) -> _Signal:
    """One signal's name and unit. The config names the first ones, and the rest keep theirs."""
    own = recording.channels[row] if recording.channels else None
    channel = listed[row] if row < len(listed) else own
    if channel is None:
        return _Signal(recording.names[row], recording.units[row], None)
    scaled = channel.scale is not None or (own is not None and own.scale is not None)
    unit = "" if scaled else recording.units[row]
    if channel.role == "speed":
        unit = "rpm"
    elif channel.vibrates and scaled:
        unit = "g"
    return _Signal(channel.name, unit, channel)


def _role(signal: _Signal) -> str:
    channel = signal.channel
    if channel is None or channel.vibrates:
        return "accelerometer"
    pulses = f", {channel.pulses_per_turn} per turn" if channel.role == "tachometer" else ""
    return channel.role + pulses


def _origin(recording: Recording, config: Config | None, skip: float) -> dict[str, str]:
    """The ID lines that all of the signals share."""
    note = recording.note or {}
    machine = config.machine if config else note.get("machine")
    known = [f"{recording.rate:.10g} Hz"]
    if recording.speed_rpm:
        known.append(f"{recording.speed_rpm:.1f} rpm")
    elif config and config.shaft.rpm:
        known.append(f"nominally {config.shaft.rpm:g} rpm")
    if isinstance(trigger := note.get("trigger"), int | float):
        known.append(f"trigger at {trigger - skip:g} s")
    if incident := note.get("incident"):
        known.append(str(incident))
    source = recording.files[0].name + (f" from {skip:g} s" if skip else "")
    return {
        "id2": _field(str(machine or ""), LINE_BYTES),
        "id3": _field(f"{MARK} from {source}", LINE_BYTES),
        "id4": _field(", ".join(known), LINE_BYTES),
    }


def _data_set(signal: _Signal, node: int, values: Samples, rate: float) -> dict[str, Any]:
    kind, label = UNKNOWN, "NONE"
    if signal.unit.lower() in ACCELERATION_UNITS:
        kind, label = ACCELERATION, "Acceleration"
    elif signal.unit.lower() == "rpm":
        kind, label = RPM, "Speed"
    remarks = [_role(signal)] if signal.channel else []
    # The format has no mark for a gap, and leaving one out would move all that follows.
    if len(missing := np.flatnonzero(~np.isfinite(values))):
        remarks.append(
            f"{len(missing)} missing samples are 0, the first at {missing[0] / rate:g} s"
        )
        log.warning("%s: %s", printable(signal.name), remarks[-1])
    return {
        "type": 58,
        "func_type": TIME_RESPONSE,
        "func_id": node,
        "id1": _field(signal.name, LINE_BYTES),
        "id5": _field("; ".join(remarks), LINE_BYTES),
        "rsp_node": node,
        "rsp_dir": 0,
        "ref_node": 0,
        "ref_dir": 0,
        "abscissa_spacing": 1,
        "abscissa_spec_data_type": TIME,
        "abscissa_axis_lab": "Time",
        "abscissa_axis_units_lab": "s",
        "ordinate_spec_data_type": kind,
        "ordinate_len_unit_exp": int(kind == ACCELERATION),
        "ordinate_axis_lab": label,
        "ordinate_axis_units_lab": _field(signal.unit, LABEL_BYTES),
        "orddenom_spec_data_type": UNKNOWN,
        "x": np.arange(len(values)) / rate,
        "data": np.nan_to_num(values, posinf=0, neginf=0),
    }


def _field(text: str, size: int) -> str:
    """Text for a UFF field: one line of at most `size` bytes, and NONE in place of a blank."""
    return printable(text).encode()[:size].decode(errors="ignore") or "NONE"
