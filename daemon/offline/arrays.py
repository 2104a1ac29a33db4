"""The whole pipeline over an array. `replay` is public."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shaftwatch.acquisition.source import Samples
from shaftwatch.config.loader import config_from, load_config
from shaftwatch.config.monitoring import SHORTEST_LEARNING
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.offline.playback import learning_for, learning_within, resampled
from shaftwatch.daemon.offline.replay import Replay
from shaftwatch.detectors.methods.inputs import columns, number, sample_rate

BLOCK = 2**14


def replay(
    samples: ArrayLike,
    rate: float,
    config: Mapping[str, Any] | PathLike[str] | str | None = None,
    *,
    learn: float | None = None,
    trend: bool = False,
) -> list[Event]:
    """Run all that the daemon runs over a recording, and return the events in order.

    It learns from the first steady running and judges the rest. Nothing is stored or published.

    Parameters
    ----------
    samples
        Shaped (samples, channels), or (samples,) for one channel.
    rate
        Their rate in Hz.
    config
        The path of a config file, or any of its keys as a dictionary. Unless it lists `channels`,
        the columns are the accelerometers `ch1`, `ch2` and so on, and the first is the reference.
    learn
        The seconds to learn from. Unless this or the config says, it is a quarter of the recording,
        between 5 and 600 s.
    trend
        Whether to return each second's `trend` event too.

    Examples
    --------
    >>> t = np.arange(60 * 4096) / 4096
    >>> samples = np.sin(2 * np.pi * 30 * t) + np.random.default_rng(0).normal(0, 0.3, len(t))
    >>> samples += np.sin(2 * np.pi * 107 * t) * (t > 45)
    >>> advisories = [event for event in replay(samples, 4096) if event["kind"] == "advisory"]
    >>> 45 < advisories[0]["t"] < 50
    True
    """
    array, rate = columns(samples), sample_rate(rate)
    settings = _with_learning(_config(config, rate, array.shape[1]), learn, len(array) / rate)
    events: list[Event] = []

    def keep(event: Event) -> None:
        if trend or event["kind"] != "trend":
            events.append(event)

    Replay(settings, keep).run(_blocks(array, rate, settings))
    return events


def _config(
    given: Mapping[str, Any] | PathLike[str] | str | None, rate: float, width: int
) -> Config:
    channels = [{"name": f"ch{column + 1}"} for column in range(width)]
    channels[0]["role"] = "reference"
    plain = {"machine": "replay", "sample_rate": rate, "channels": channels}
    if given is None or isinstance(given, Mapping):
        config = config_from({**plain, **(given or {})})
    elif not isinstance(given, str | PathLike):
        raise ValueError(
            f"config must be a path or a dictionary, not {given!r}; "
            "give the seconds to learn from as learn=SECONDS"
        )
    else:
        config = load_config(Path(given))
        if "channels" not in config.model_fields_set:
            config = config.model_copy(update={"channels": config_from(plain).channels})
    if len(config.channels) != width:
        raise ValueError(
            f"the config lists {len(config.channels)} channels, and the samples have {width}; "
            "give one column for each channel"
        )
    return config


def _with_learning(config: Config, learn: float | None, seconds: float) -> Config:
    if learn is None and "seconds" in config.learning.model_fields_set:
        return config
    learn = learning_within(seconds) if learn is None else number("learn", learn, 0)
    if learn < SHORTEST_LEARNING:
        raise ValueError(f"learn must be {SHORTEST_LEARNING:g} seconds or more, not {learn:g}")
    return learning_for(learn, config)


def _blocks(array: NDArray[np.number], rate: float, config: Config) -> Iterator[Samples]:
    """The samples scaled, at the config's rate, with a row for each channel."""
    scales = np.array([[channel.scale or 1.0] for channel in config.channels])
    rows = (array[at : at + BLOCK].T for at in range(0, len(array), BLOCK))
    return resampled((np.array(x, np.float64, order="C") for x in rows), rate, scales, config)
