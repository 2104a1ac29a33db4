"""The files of what was learned: NumPy archives with a JSON header, and no pickles.

The header says what the signal was: its rate, and each channel's name, role and scale.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from shaftwatch.config.errors import StorageError
from shaftwatch.config.machine import Channel
from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.baseline import Baseline, Fit
from shaftwatch.daemon.storage.files import cause, replacing
from shaftwatch.daemon.storage.folder import FORMAT, check_format
from shaftwatch.detectors.model import Arrays, Healthy
from shaftwatch.detectors.signature.model import SignatureModel

Header = dict[str, Any]


class UnusableError(StorageError):
    """A file that is damaged, or of another signal. The message follows the file's name."""


def signal_of(config: Config) -> Header:
    """What must be the same for two stretches of samples to be compared."""
    keys = {"name", "role", "scale", "pulses_per_turn"}
    channels = [channel.model_dump(include=keys) for channel in config.channels]
    return {"sample_rate": config.sample_rate, "channels": channels}


def write_baseline(path: Path, baseline: Baseline, config: Config) -> None:
    header = {
        "signal": signal_of(config),
        "complete": baseline.complete,
        "key": baseline.key,
        "rpm": baseline.rpm and float(baseline.rpm),
        "running": bool(baseline.running),
        "seconds": baseline.seconds,
        "stretches": len(baseline.healthy.stretches),
        "fits": {
            name: {"recipe": fit.recipe, "refusal": fit.refusal, "arrays": list(fit.arrays)}
            for name, fit in baseline.fits.items()
        },
    }
    arrays = {f"healthy/{n}": stretch for n, stretch in enumerate(baseline.healthy.stretches)}
    for name, fit in baseline.fits.items():
        arrays |= {f"{name}/{field}": array for field, array in fit.arrays.items()}
    _write(path, header, arrays)


def read_baseline(path: Path, config: Config) -> Baseline:
    with _opened(path) as (header, arrays):
        _check_fit(header["signal"], signal_of(config))
        stretches = tuple(arrays[f"healthy/{n}"] for n in range(header["stretches"]))
        fits = {
            name: Fit(
                fit["recipe"],
                {field: arrays[f"{name}/{field}"] for field in fit["arrays"]},
                fit["refusal"],
            )
            for name, fit in header["fits"].items()
        }
        healthy = Healthy(config.sample_rate, stretches, provisional=not header["complete"])
        facts = {name: header[name] for name in ("key", "rpm", "running", "seconds")}
        return Baseline(**facts, healthy=healthy, fits=fits)


def read_config(path: Path) -> Config:
    """A plain config for the signal that a baseline was learned from."""
    with _opened(path) as (header, _):
        signal, keys = header["signal"], Channel.model_fields
        channels = [{k: v for k, v in each.items() if k in keys} for each in signal["channels"]]
        settings = {"machine": "replay", "sample_rate": signal["sample_rate"], "channels": channels}
        return Config.model_validate(settings)


def write_runs(path: Path, runs: Arrays, config: Config) -> None:
    rising = int(np.count_nonzero(runs["rising"]))
    most = max(rising, len(runs["rising"]) - rising) / len(config.vibration)
    header = {
        "signal": _run_signal(config),
        "complete": most >= config.learning.runs,
        "version": SignatureModel.version,
        "arrays": list(runs),
    }
    _write(path, header, runs)


def read_runs(path: Path, config: Config) -> Arrays:
    with _opened(path) as (header, arrays):
        if header["version"] != SignatureModel.version:
            raise UnusableError(
                f"holds version {header['version']} of the signature's model, and this release "
                f"uses version {SignatureModel.version}"
            )
        _check_fit(header["signal"], _run_signal(config))
        return {name: arrays[name] for name in header["arrays"]}


def is_complete(path: Path) -> bool:
    """Whether the file holds the result of a whole learning period."""
    try:
        with _opened(path) as (header, _):
            return bool(header["complete"])
    except StorageError:
        return False


def _run_signal(config: Config) -> Header:
    return {**signal_of(config), "shaft.max_rpm": config.shaft.max_rpm}


def _check_fit(then: Header, now: Header) -> None:
    for setting, was, is_now in _settings(then, now):
        if was != is_now:
            was, is_now = ("unset" if value is None else value for value in (was, is_now))
            raise UnusableError(f"does not fit the config ({setting} was {was}, and is {is_now})")


def _settings(then: Header, now: Header) -> Iterator[tuple[str, object, object]]:
    for key in sorted(now.keys() - {"channels"}):
        yield f"`{key}`", then[key], now[key]
    yield "the number of channels", len(then["channels"]), len(now["channels"])
    for number, (old, new) in enumerate(zip(then["channels"], now["channels"], strict=True), 1):
        for key in new:
            yield f"the `{key}` of channel {number}", old[key], new[key]


def _write(path: Path, header: Header, arrays: Arrays) -> None:
    text = json.dumps({"format": FORMAT, **header}).encode()
    members: dict[str, Any] = {"header": np.frombuffer(text, np.uint8), **arrays}
    size = sum(array.nbytes for array in members.values())
    with replacing(path, size) as draft, draft.open("wb") as file:
        np.savez(file, **members)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Header, Mapping[str, Any]]]:
    """Each array's checksum is checked as it is read."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            check_format(path, header["format"])
            yield header, arrays
    except StorageError:
        raise
    except Exception as error:  # Damage shows as a dozen kinds of error in zipfile and numpy.
        raise UnusableError(f"is damaged or unreadable ({cause(error)[:80]})") from error
