"""How early and how quiet `spectrum` and `wavelet` are by themselves, and what they cost."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks._signals import IMS_HEALTHY, RATE, ims, read, rig
from benchmarks._steady import trained
from benchmarks._tables import seconds, table
from shaftwatch.acquisition.simulator import FAINT
from shaftwatch.detectors.frontend.frames import FRAMES_PER_SECOND, Framer
from shaftwatch.detectors.periodogram.detector import PeriodogramDetector
from shaftwatch.detectors.spectrum import Spectrum
from shaftwatch.detectors.tick import Floats, Quality, Tick
from shaftwatch.detectors.wavelet import Wavelet

KINDS = (Spectrum, Wavelet)
DELAYS = (0.75, 4.0)
"""The alarm layer's, for a rise and for a fall."""

IMS_WINDOWS = ((0, 10), (0, 30), (0, 60), (0, 120), (0, 200), (0, 300), (120, 240), (300, 420))
FAULTS = (
    ("looseness", 1),
    ("rub", 1),
    ("unbalance", 1),
    ("outer_race", FAINT),
    ("inner_race", FAINT),
    ("ball", FAINT),
    ("cage", FAINT),
    ("cage", 1),
    ("level", 2),
    ("level", 0.398),
)
SEEDS = 10
SPEEDS = (0.98, 0.99, 1.0, 1.01, 1.02)


def frames_of(samples: Floats) -> Floats:
    return Framer(RATE, len(samples)).frames(samples)


def ticks_of(frames: Floats) -> list[Tick]:
    """The ticks that end a frame. These detectors do not look at a tick's samples."""
    quality = (Quality.GOOD,) * frames.shape[1]
    return [Tick(0, frame[:, :0], quality, frame=frame) for frame in frames]


def evidence(detector: PeriodogramDetector, frames: Floats) -> Floats:
    """Shaped (frames, channels, directions)."""
    values = [[reading.value for reading in detector.update(tick)] for tick in ticks_of(frames)]
    return np.reshape(values, (*frames.shape[:2], -1))


def first_warning(values: Floats) -> float:
    """Seconds from the start of the first frame, with the alarm layer's delay."""
    times = [math.inf]
    for over, delay in zip(np.moveaxis(values >= 1, 2, 0), DELAYS, strict=False):
        held = sliding_window_view(over, round(delay * FRAMES_PER_SECOND) + 1, axis=0).all(axis=2)
        times.extend(np.flatnonzero(held.any(axis=1))[:1] / FRAMES_PER_SECOND + 0.5 + delay)
    return float(min(times))


def on_ims(samples: Floats) -> None:
    frames = frames_of(samples)
    for kind in KINDS:
        rows = []
        trials = [(*window, "default") for window in IMS_WINDOWS] + [(0, 120, "published")]
        for start, stop, form in trials:
            detector = trained(kind, samples[:, start * RATE : stop * RATE], form=form)
            values = evidence(detector, frames[stop * FRAMES_PER_SECOND :])
            margins = values[: (IMS_HEALTHY - stop) * FRAMES_PER_SECOND].max(axis=(0, 2))
            warnings = [seconds(stop + first_warning(values[:, [c]])) for c in range(2)]
            rows.append((form, f"{start}-{stop} s", *(f"{m:.2f}" for m in margins), *warnings))
        header = "Form", "Learned on", "Healthy margin, bearing 1", "Bearing 3"
        table(f"{kind.name} on IMS", (*header, "Warning, bearing 1", "Bearing 3"), rows)


def on_faults() -> None:
    delays: dict[tuple[Any, ...], list[float]] = {}
    for seed in range(SEEDS):
        # A fault has random numbers of its own, so one healthy past serves for all of them.
        healthy = read(rig(seed=seed), 120)
        detectors = {(k, n): trained(k, healthy[:, : n * RATE]) for k in KINDS for n in (120, 10)}
        for fault, size in FAULTS:
            at = 10 + seed / (SEEDS * FRAMES_PER_SECOND)
            source = rig(seed=seed, faults=[{"kind": fault, "size": size, "at": 120 + at}])
            read(source, 120)
            frames = frames_of(read(source, 40))
            for key, detector in detectors.items():
                detector.use(detector.model)
                delay = first_warning(evidence(detector, frames)) - at
                delays.setdefault((fault, size, *key), []).append(delay)
    for kind in KINDS:
        rows = []
        for fault, size in FAULTS:
            ranked = [sorted(delays[fault, size, kind, n]) for n in (120, 10)]
            cells = (seconds(each[rank], 1) for each in ranked for rank in (SEEDS // 2, -1))
            rows.append((f"{fault} {size:g}", *cells))
        header = "Fault and size", "Learned on 120 s: median", "Slowest", "On 10 s: median"
        table(f"{kind.name}: delay over {SEEDS} seeds, within 30 s", (*header, "Slowest"), rows)


def on_healthy_rigs(minutes: int = 60) -> None:
    """Each rig is another seed than the one learned, and its speed is not told to the detector."""
    healthy = read(rig(seed=0, drift=0.03), 300)
    detectors = {(k, n): trained(k, healthy[:, : n * RATE]) for k in KINDS for n in (300, 10)}
    margins, alarms = dict.fromkeys(detectors, 0.0), dict.fromkeys(detectors, 0)
    for seed, speed in enumerate(SPEEDS, 1):
        source = rig(seed=seed, drift=0.03, rpm=1900 * speed)
        for _ in range(minutes // 2):
            frames = frames_of(read(source, 120))
            for key, detector in detectors.items():
                values = evidence(detector, frames)
                margins[key] = max(margins[key], values.max())
                alarms[key] += math.isfinite(first_warning(values))
    rows = [(k.name, f"{n} s", f"{margins[k, n]:.2f}", alarms[k, n]) for k, n in detectors]
    title = f"{len(SPEEDS) * minutes / 60:g} healthy hours, 3 % drift, speeds within 2 %"
    table(title, ("Detector", "Learned on", "Highest margin", "Warnings"), rows)


def cost() -> None:
    samples, rows = read(rig(), 300), list[Sequence[object]]()
    ticks = ticks_of(frames_of(samples))
    for kind in KINDS:
        began = time.process_time()
        detector = trained(kind, samples)
        fitted = time.process_time()
        for tick in ticks:
            detector.update(tick)
        each_second = (time.process_time() - fitted) / 300
        rows.append((kind.name, f"{fitted - began:.2f} s", f"{each_second * 1e3:.2f} ms"))
    table("CPU for two channels", ("Detector", "Fit on 300 s", "A second of signal"), rows)


def main() -> None:
    if (samples := ims()) is not None:
        on_ims(samples)
    on_faults()
    on_healthy_rigs()
    cost()


if __name__ == "__main__":
    main()
