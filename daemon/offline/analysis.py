"""Diagnosis of a recording: which part of it to examine, at what speed, against what."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from shaftwatch.acquisition.recordings import Recording
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.schema import Config
from shaftwatch.daemon.offline.playback import Playback, config_for
from shaftwatch.daemon.offline.runs import AnalysedRun, analysed_runs
from shaftwatch.daemon.offline.vectors import Vectors, steady_vectors, vector_json
from shaftwatch.daemon.storage.stored import StoredBaseline
from shaftwatch.detectors.diagnosis import Reference, Suspect, diagnose, find_speed
from shaftwatch.detectors.diagnosis.running import Movement, movement, speed_course
from shaftwatch.detectors.frontend.speed_sensor import SpeedSensor
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import Rotation, tick_length

EXAMINED_SECONDS = 16
"""The seconds examined at the end of a recording, which shows the machine as it is now."""
HEALTHY_SECONDS = 60
"""The seconds used from the start of a healthy recording, where wear is least."""
SHORTEST_SECONDS = 0.5


@dataclass(frozen=True)
class Analysis:
    speed_rpm: float | None
    speed_source: str | None
    """`tachometer`, `spectrum`, or `nominal` when the recording does not confirm the speed."""
    suspects: list[Suspect]
    examined: tuple[float, float]
    """From when to when, in seconds."""
    notes: list[str]
    """Sentences on what was not known, and so could not be diagnosed."""
    excerpt: "Excerpt"
    reference: Reference | None
    """The healthy signal that the excerpt was compared with."""
    vectors: Vectors | None
    runs: list[AnalysedRun]

    def as_json(self) -> dict[str, Any]:
        names = ("speed_rpm", "speed_source", "suspects", "examined", "notes")
        suspects = [asdict(suspect) for suspect in self.suspects]
        config, x1 = self.excerpt.config, []
        if self.vectors and self.speed_rpm:
            x1 = [
                vector_json(channel.name, vector, self.speed_rpm, config.in_g, self.vectors.keyed)
                for channel, vector in zip(config.vibration, self.vectors.x1, strict=True)
            ]
        runs = [run.as_json(config) for run in self.runs]
        plain = {name: getattr(self, name) for name in names}
        return plain | {"suspects": suspects, "x1": x1, "runs": runs}


@dataclass(frozen=True)
class Excerpt:
    config: Config
    start: int
    samples: Samples
    moved: Movement | None = None
    """How the speed moved in the signal that this was cut from, if it did."""

    @property
    def vibration(self) -> Samples:
        return self.samples[[channel.vibrates for channel in self.config.channels]]

    @cached_property
    def sensed(self) -> list[tuple[float, Rotation | None]]:
        """For each tick, the rpm that a speed sensor gives and a tachometer's pulses."""
        if self.config.speed_sensor is None:
            return []
        sensor, length = SpeedSensor(self.config), tick_length(self.config.sample_rate)
        return [
            (60 * sensor.update(self.samples[:, at : at + length], at, at > 0), sensor.rotation)
            for at in range(0, self.samples.shape[1] - length + 1, length)
        ]

    @property
    def sweeps(self) -> bool:
        """Whether its speed changes throughout, as in a run-up."""
        return bool(self.moved and not self.moved.steady)

    def steadied(self) -> "Excerpt":
        """This excerpt or, if its speed moves, its last steady part."""
        rate = self.config.sample_rate
        course = np.array([rpm or np.nan for rpm, _ in self.sensed])
        if np.isnan(course).all():
            course = speed_course(self.vibration, rate)
        if not (moved := movement(course, self.samples.shape[1] / rate)):
            return self
        first, last = (round(t * rate) for t in moved.steady) if moved.steady else (0, None)
        return Excerpt(self.config, self.start + first, self.samples[:, first:last], moved)

    def reference(self, rpm: float | None) -> Reference:
        centred = self.vibration - self.vibration.mean(axis=1, keepdims=True)
        return Reference.fit(Healthy(self.config.sample_rate, (centred.astype(np.float32),)), rpm)


def analyze(
    recording: Recording,
    against: Recording | StoredBaseline | None,
    config: Config | None,
    rpm: float | None,
) -> Analysis:
    """Diagnose the end of a recording, against healthy running if there is any.

    `config` and the nominal `rpm` are what the user gave, if anything.
    """
    rpm = rpm or recording.speed_rpm
    if isinstance(against, StoredBaseline):
        return _against_baseline(recording, against, rpm)
    rate = min(recording.rate, against.rate) if against else recording.rate
    signal = _at_rate(recording, config, rate)
    now, runs = _end(signal), analysed_runs(signal)
    healthy = _beginning(_at_rate(against, config, rate)) if against else None
    if against and healthy and len(healthy.vibration) != len(now.vibration):
        raise RecordingError(
            f"{against.files[0]}: has {len(healthy.vibration)} vibration signal(s), but "
            f"{recording.files[0]} has {len(now.vibration)}; choose the same with --columns"
        )

    notes = []
    if healthy and healthy.sweeps:
        healthy, notes = None, ["The healthy recording never holds its speed, so it is not used."]

    nominal = rpm or now.config.shaft.rpm
    healthy_rpm = _speed(healthy, nominal)[0] if healthy else None
    speed, source = _speed(now, nominal)
    if speed is None and healthy_rpm:  # A fault can blur the harmonics that gave the speed.
        speed, source = _speed(now, healthy_rpm)

    reference = healthy.reference(healthy_rpm) if healthy else None
    return _diagnosed(now, runs, speed, source, reference, notes)


def _against_baseline(recording: Recording, stored: StoredBaseline, rpm: float | None) -> Analysis:
    signal = _at_rate(recording, stored.config, stored.config.sample_rate)
    now, runs = _end(signal), analysed_runs(signal)
    nominal = rpm or now.config.shaft.rpm
    speed, source = _speed(now, nominal)
    if speed is None:
        speed, source = _speed(now, stored.nearest(None).rpm)
    baseline = stored.nearest(speed)
    # If the baseline's speed is unknown, its stored shaft speeds are only relative.
    healthy = baseline.healthy if baseline.rpm else replace(baseline.healthy, motions=())
    return _diagnosed(now, runs, speed, source, Reference.fit(healthy, baseline.rpm, near=speed))


def _diagnosed(
    now: Excerpt,
    runs: list[AnalysedRun],
    speed: float | None,
    source: str | None,
    reference: Reference | None,
    remarks: Sequence[str] = (),
) -> Analysis:
    suspects, vectors, rate = [], None, now.config.sample_rate
    if runs and source != "tachometer":  # It ends in a run, or after the shaft has stopped.
        speed = source = None
    if speed:
        marks = [rotation for _, rotation in now.sensed if rotation and now.config.keyed]
        vectors = steady_vectors(now.vibration, rate, speed, marks)
        names = [channel.name for channel in now.config.vibration]
        bearings, forcing = now.config.bearings, now.config.forcing
        suspects = diagnose(now.vibration, rate, names, speed, bearings, reference, forcing)
    healthy_rpm = reference.rpm if reference else None
    notes = [
        *remarks,
        *_notes(speed, source, healthy_rpm, bool(reference), bool(now.config.bearings)),
    ]
    if runs and not speed:
        notes = ["Suspects need some seconds at one speed, and not a run-up or coast-down alone."]
    elif now.moved and now.sweeps:
        notes = [
            f"The speed moves by {100 * (now.moved.spread - 1):.0f} % or more and never holds, "
            "as in a run-up. Record some seconds at one speed or, for a Bode plot, a wide range "
            "of speeds with a channel whose `role` is `tachometer`."
        ]
    elif now.moved:
        notes.insert(0, "The speed moves, so only the last steady part is examined.")
    examined = now.start / rate, (now.start + now.samples.shape[1]) / rate
    return Analysis(speed, source, suspects, examined, notes, now, reference, vectors, runs)


def _at_rate(recording: Recording, config: Config | None, rate: float) -> Playback:
    settings = config_for(recording, config)
    return Playback(recording, settings.model_copy(update={"sample_rate": rate}))


def _end(signal: Playback) -> Excerpt:
    wanted = round(EXAMINED_SECONDS * signal.config.sample_rate)
    blocks: deque[Samples] = deque()
    total = held = 0
    for block in signal.blocks():
        blocks.append(block)
        total, held = total + block.shape[1], held + block.shape[1]
        while held - blocks[0].shape[1] >= wanted:
            held -= blocks.popleft().shape[1]
    samples = np.concatenate(blocks, axis=1)[:, -wanted:]
    return _unbroken(signal, total - samples.shape[1], samples)


def _beginning(signal: Playback) -> Excerpt:
    wanted = round(HEALTHY_SECONDS * signal.config.sample_rate)
    blocks, held = [], 0
    for block in signal.blocks():
        blocks.append(block)
        if (held := held + block.shape[1]) >= wanted:
            break
    return _unbroken(signal, 0, np.concatenate(blocks, axis=1)[:, :wanted])


def _unbroken(signal: Playback, start: int, samples: Samples) -> Excerpt:
    """The longest piece of `samples` with no gap. A channel that is all gap becomes flat."""
    finite = np.isfinite(samples)
    alive = finite.sum(axis=1) > 0
    gaps = np.flatnonzero(~finite[alive].all(axis=0)).tolist()
    before, after = max(pairwise([-1, *gaps, samples.shape[1]]), key=lambda two: two[1] - two[0])
    seconds = (after - before - 1) / signal.config.sample_rate if alive.any() else 0
    if seconds < SHORTEST_SECONDS:
        raise RecordingError(
            f"{signal.recording.files[0]}: has only {seconds:.3g} s of unbroken signal to examine, "
            f"and a diagnosis needs {SHORTEST_SECONDS:g} s; record 2 s or more, or check --rate"
        )
    piece = np.where(alive[:, None], samples[:, before + 1 : after], 0)
    return Excerpt(signal.config, start + before + 1, piece).steadied()


def _speed(excerpt: Excerpt, nominal: float | None) -> tuple[float | None, str | None]:
    if excerpt.sweeps:
        return None, None
    if counted := _sensed_rpm(excerpt):
        return counted, "tachometer"
    if found := find_speed(excerpt.vibration, excerpt.config.sample_rate, nominal):
        return found, "spectrum"
    return nominal, "nominal" if nominal else None


def _sensed_rpm(excerpt: Excerpt) -> float | None:
    turning = [rpm for rpm, _ in excerpt.sensed if rpm]
    return float(np.median(turning)) if turning else None


def _notes(
    rpm: float | None, source: str | None, healthy_rpm: float | None, against: bool, bearings: bool
) -> list[str]:
    if rpm is None:
        return ["The recording does not show its speed beyond doubt; give it with --rpm."]
    notes = []
    if source == "nominal":
        notes.append("The spectrum does not confirm the speed, so the nominal one is used.")
    if not against:
        notes.append(
            "Unbalance and faint faults show only beside a healthy recording; "
            "give one with --against, or a state folder with --baseline."
        )
    if healthy_rpm and not math.isclose(rpm, healthy_rpm, rel_tol=0.05):
        notes.append(
            f"The healthy recording is at {healthy_rpm:.0f} rpm, "
            "and a change of speed alone can look like a fault."
        )
    if not bearings:
        notes.append("To tell a bearing's parts apart surely, give `bearings` in a --config.")
    return notes
