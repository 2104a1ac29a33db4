"""Whether a machine's bearings, bands and limits fit its channels and each other."""

from collections.abc import Iterator

from shaftwatch.config.detectors.levels import IndicatorBounds
from shaftwatch.config.document import Location
from shaftwatch.config.machine import Channel
from shaftwatch.config.schema import Config

Mistakes = Iterator[tuple[Location, str]]

OF_THE_SHAFT = ("x1", "x2", "harmonics", "between_orders")
BROADBAND = ("impacts", "noise")
GENERAL = ("detectors", "levels", "limits")


def machine_mistakes(config: Config) -> Mistakes:
    yield from _bearings(config)
    yield from _bands(config)
    places: list[tuple[Location, Channel | None]] = [(GENERAL, None)]
    places += [(("channels", n, "limits"), one) for n, one in enumerate(config.channels)]
    for place, channel in places:
        limits = channel.limits if channel else config.detectors.levels.limits
        if (limits.bounds or limits.indicators) and not config.in_g:
            bare = ", ".join(one.name for one in config.vibration if one.scale is None)
            cure = f"under `channels`, give a `scale` to {bare} (1 if the samples are in g already)"
            yield place, f"absolute limits need samples in g; {cure}"
        for index, bounds in enumerate(limits.indicators):
            if message := _indicator(config, bounds):
                yield (*place, "indicators", index), message
        if channel and channel.vibrates:
            yield from ((place, message) for message in _out_of_order(config, channel))


def _bearings(config: Config) -> Mistakes:
    if not (config.source or "channels" in config.model_fields_set):
        return  # The channels will be those of a recording.
    sensors = [channel.name for channel in config.vibration]
    for index, bearing in enumerate(config.bearings):
        if unknown := [name for name in bearing.channels if name not in sensors]:
            message = f"{unknown[0]!r} is no accelerometer; choose from {', '.join(sensors)}"
            yield ("bearings", index, "channels"), message


def _bands(config: Config) -> Mistakes:
    taken = [*OF_THE_SHAFT, *BROADBAND, *(each.name for each in config.forcing)]
    for index, band in enumerate(config.bands):
        if band.name in taken:
            yield ("bands", index, "name"), f"{band.name!r} is another indicator's; choose another"
        taken.append(band.name)
    tops = {("bands", n, "hz"): band.hz[1] for n, band in enumerate(config.bands) if band.hz}
    tops |= {("forcing", n, "hz"): each.hz for n, each in enumerate(config.forcing) if each.hz}
    for place, top in tops.items():
        if top > config.sample_rate / 2:
            half = f"half the `sample_rate` of {config.sample_rate:g}"
            yield place, f"{top:g} Hz is over {half}; lower it, or raise the rate"


def _indicator(config: Config, bounds: IndicatorBounds) -> str | None:
    follows_shaft = dict.fromkeys(OF_THE_SHAFT, True) | dict.fromkeys(BROADBAND, False)
    for each in config.forcing:
        follows_shaft[f"forcing:{each.name}"] = not each.hz
        if each.has_sidebands:
            follows_shaft[f"sidebands:{each.name}"] = True
    follows_shaft |= {f"band:{band.name}": not band.hz for band in config.bands}
    name = config.indicator_named(bounds.name)
    if name in ("rms", "velocity", "peak"):
        return f"`{name}` has a key of its own, beside `indicators`; move it there"
    if name not in follows_shaft:
        return f"{bounds.name!r} is no indicator; choose from {', '.join(follows_shaft)}"
    if follows_shaft[name] and not (config.shaft.rpm or config.speed_sensor):
        return f"{bounds.name!r} needs the shaft's speed; give `shaft.rpm`, or a tachometer"
    velocity = any(name == f"band:{x.name}" and x.quantity == "velocity" for x in config.bands)
    if velocity and bounds.is_written_as(velocity=False):
        return f"{bounds.name!r} is a velocity; write its limits in mm/s or in/s"
    if not velocity and bounds.is_written_as(velocity=True):
        return (
            f"{bounds.name!r} is in g; for a limit in velocity, name an entry under `bands` "
            "that has `quantity: velocity`"
        )
    return None


def _out_of_order(config: Config, channel: Channel) -> Iterator[str]:
    for name, bounds in (
        config.limits_of(channel).bounds | config.indicator_limits(channel)
    ).items():
        if bounds.warning and bounds.danger and bounds.warning >= bounds.danger:
            yield (
                f"with the machine's own limits, the warning on {name} ({bounds.warning:g}) is not "
                f"below danger ({bounds.danger:g}); give this channel both numbers"
            )
