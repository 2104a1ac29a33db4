"""Whether a hardware source fits the rest of the config."""

from shaftwatch.config.hardware import NidaqSettings, SerialSettings
from shaftwatch.config.machine_checks import Mistakes
from shaftwatch.config.schema import Config

USUAL_BAUDS = (115200, 230400, 460800, 921600, 2000000, 3000000)


def hardware_mistakes(config: Config) -> Mistakes:
    """Each way in which the source cannot give the config's channels."""
    source, channels = config.source, len(config.channels)
    if isinstance(source, NidaqSettings):
        if len(source.inputs) != channels:
            counts = f"lists {len(source.inputs)} and channels lists {channels}"
            cure = "give one input for each channel, in the same order"
            yield ("source", "inputs"), f"{counts}; {cure}"
        if len({entry.physical.lower() for entry in source.inputs}) < len(source.inputs):
            yield ("source", "inputs"), "names an input twice; give each channel its own"
    if isinstance(source, SerialSettings):
        rows = source.rows(channels)
        if len(set(rows)) != channels or len(rows) != channels:
            yield ("source", "columns"), f"must list {channels} different columns, one a channel"
        if source.frame and source.frame.values and source.frame.values <= max(rows):
            counts = f"is {source.frame.values}, but the channels need {max(rows) + 1}"
            cure = "count the values in the board's frame again"
            yield ("source", "frame", "values"), f"{counts}; {cure}"


def baud_warnings(config: Config) -> list[str]:
    """A sentence if the serial port is too slow for the stream, or else nothing."""
    source = config.source
    if not isinstance(source, SerialSettings) or "://" in source.port:
        return []
    values = max(source.rows(len(config.channels))) + 1
    if source.frame:
        size: float = source.frame.size(source.frame.values or values)
    elif source.format == "framed":
        size = 2 * values + 13 / 64  # int16, 64 samples a frame
    else:
        size = 7 * values + 1  # "-32768," for each value, and CR LF in place of the last comma
    rate = source.rate or config.sample_rate
    needed = 10 * size * rate  # A byte has a start bit and a stop bit.
    if needed <= source.baud:
        return []
    enough = next((baud for baud in USUAL_BAUDS if baud >= needed), None)
    cure = f"set the board and source.baud to {enough}" if enough else "lower the board's rate"
    if source.format == "text":
        cure += ", or use format `framed`, which needs a third as much"
    return [
        f"{source.baud} baud cannot carry {values} {source.format} values at {rate:g} Hz, which "
        f"take about {needed:,.0f} bit/s; {cure}. A board with native USB ignores the baud rate."
    ]


def terminal_warnings(config: Config) -> list[str]:
    """A sentence if an input's wiring is left to a device that may guess it wrongly."""
    inputs = config.source.inputs if isinstance(config.source, NidaqSettings) else ()
    # IEPE power or a choice of coupling shows a sound and vibration module.
    no_choice = {entry.device for entry in inputs if entry.type == "iepe" or entry.coupling}
    unset = [e.physical for e in inputs if e.terminal is None and e.device not in no_choice]
    if not unset:
        return []
    return [
        f"no `terminal` is set for {', '.join(unset)}. A multifunction device then measures "
        "against a second pin, which may be floating, and needs `rse` for a sensor wired to "
        "ground. A module such as the NI 9234 is always pseudodifferential, and needs no setting"
    ]


def delay_warnings(config: Config) -> list[str]:
    """A sentence if phases are measured between modules whose delays are not given."""
    source, tachometer = config.source, config.tachometer
    if not isinstance(source, NidaqSettings) or not config.keyed:
        return []
    pairs = zip(source.inputs, config.channels, strict=True)
    inputs = [entry for entry, channel in pairs if channel.vibrates or channel == tachometer]
    devices = dict.fromkeys(entry.device for entry in inputs)
    if len(devices) == 1 or any(entry.delay is not None for entry in inputs):
        return []
    return [
        f"the tachometer and the accelerometers are on {' and '.join(devices)}, and a delta-sigma "
        "module lags other kinds by some 40 samples, which makes the phases of 1X and 2X false; "
        "give each input the `delay` from its data sheet, or 0"
    ]
