"""The files of what was learned: NumPy archives with a JSON header, and no pickles.

The header says what the signal was: its rate, and each channel's name, role and scale.

The members of a `speed-K.npz`:

- `header`: JSON with the format, the sample rate, the channels and the seconds learned.
- `healthy/N`: one unbroken stretch of the accelerometers' signal.
- `motion/N`: for each eighth of a second of it, the speed in turns a second, the angle in turns,
  and the load.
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
from shaftwatch.daemon.pipeline.learning.knowledge import Baseline
from shaftwatch.daemon.storage.files import cause, replacing
from shaftwatch.daemon.storage.fingerprint import as_learned, difference, run_signal_of, signal_of
from shaftwatch.daemon.storage.folder import FORMAT, check_format
from shaftwatch.detectors.model import Arrays, Healthy, Motion
from shaftwatch.detectors.signature.model import SignatureModel

Header = dict[str, Any]


class UnusableError(StorageError):
    """A file that is damaged or does not fit the config. Its message reads on from the name."""


class MisfitError(UnusableError):
    """An undamaged file that was learned with other channels or settings."""


def write_baseline(path: Path, baseline: Baseline, config: Config) -> None:
    header = {
        "signal": signal_of(config),
        "complete": baseline.complete,
        "key": baseline.key,
        "rpm": baseline.rpm and float(baseline.rpm),
        "running": bool(baseline.running),
        "seconds": baseline.seconds,
        "accepted": baseline.accepted,
        "stretches": len(baseline.healthy.stretches),
        "keyed": [motion.keyed for motion in baseline.healthy.motions],
    }
    arrays: dict[str, Any] = {
        f"healthy/{n}": stretch for n, stretch in enumerate(baseline.healthy.stretches)
    }
    for n, motion in enumerate(baseline.healthy.motions):
        arrays[f"motion/{n}"] = np.array([motion.speed, motion.angle, motion.load])
    _write(path, header, arrays)


def read_baseline(path: Path, config: Config) -> Baseline:
    """Read one learning period. Format 1 has no motions, and its fitted models are ignored."""
    with _opened(path) as (header, arrays):
        check_fit(as_learned(header["signal"], header["format"]), signal_of(config))
        stretches = tuple(arrays[f"healthy/{n}"] for n in range(header["stretches"]))
        courses = (
            (*arrays[f"motion/{n}"], keyed) for n, keyed in enumerate(header.get("keyed", ()))
        )
        motions = tuple(Motion(*course) for course in courses)
        healthy = Healthy(config.sample_rate, stretches, not header["complete"], motions)
        facts = {name: header[name] for name in ("key", "rpm", "running", "seconds")}
        return Baseline(**facts, healthy=healthy, accepted=header.get("accepted", False))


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
        "signal": run_signal_of(config),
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
        check_fit(as_learned(header["signal"], header["format"]), run_signal_of(config))
        return {name: arrays[name] for name in header["arrays"]}


def is_complete(path: Path) -> bool:
    """Whether the file holds the result of a whole learning period."""
    try:
        with _opened(path) as (header, _):
            return bool(header["complete"])
    except StorageError:
        return False


def lacks_settings(path: Path, config: Config) -> bool:
    """Whether the config has settings of NI inputs that this file does not record."""
    with _opened(path) as (header, _):
        pairs = zip(header["signal"]["channels"], signal_of(config)["channels"], strict=True)
    return any(now.keys() - then.keys() for then, now in pairs)


def check_fit(then: Header, now: Header) -> None:
    if change := difference(then, now):
        raise MisfitError(f"does not fit the config ({change})")


def _write(path: Path, header: Header, arrays: Arrays) -> None:
    text = json.dumps({"format": FORMAT, **header}).encode()
    members: dict[str, Any] = {"header": np.frombuffer(text, np.uint8), **arrays}
    size = sum(array.nbytes for array in members.values())
    with replacing(path, size) as draft, draft.open("wb") as file:
        np.savez(file, **members)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Header, Mapping[str, Any]]]:
    """Open an archive. Each array's checksum is checked as it is read."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            check_format(path, header["format"])
            yield header, arrays
    except StorageError:
        raise
    except Exception as error:  # Damage shows as a dozen kinds of error in zipfile and numpy.
        raise UnusableError(f"is damaged or unreadable ({cause(error)[:80]})") from error
