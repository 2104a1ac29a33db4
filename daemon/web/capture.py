"""The plots of a capture: the whole waveform, and its start compared with its end."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.config.errors import LearningError, RefusedError
from shaftwatch.config.schema import Config
from shaftwatch.daemon.web import figures
from shaftwatch.daemon.web.figures import EVERY_SAMPLE, Json
from shaftwatch.daemon.web.spectra import FineSpectra
from shaftwatch.detectors.diagnosis import Reference, diagnose, find_speed
from shaftwatch.detectors.diagnosis.running import MOVING, movement, speed_course
from shaftwatch.detectors.frontend.speed_sensor import SpeedSensor
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import Floats, tick_length

COMPARED_SECONDS = 4
"""Seconds from each end whose spectra are compared. The fault begins before the trigger."""
CLOSE_UP_SECONDS = 0.25


class SavedWaveform:
    """A capture's file, with its own rate, channels and speed. Times count from the trigger."""

    def __init__(self, path: Path, config: Config) -> None:
        recording = open_recording([path], None, None)
        self._rate, self._note = recording.rate, recording.note or {}
        self._trigger: float = self._note.get("trigger", 0)
        self._noted_rpm = recording.speed_rpm
        channels = recording.channels or ()
        self._config = config.model_copy(update={"sample_rate": self._rate, "channels": channels})
        self._names = [channel.name for channel in self._config.vibration]
        self._samples = np.hstack([np.empty((len(channels), 0)), *recording.blocks()])
        self._vibration = self._samples[[channel.vibrates for channel in channels]]

    def plots(self, suspect: Mapping[str, Any] | None = None) -> Json:
        """Each channel's plots. The envelope band is that of `suspect`, or of one found here."""
        rate, length = self._rate, self._samples.shape[1]
        split = min(round(self._trigger * rate), length)
        compared = min(round(COMPARED_SECONDS * rate), length // 2)
        close_up = min(round(CLOSE_UP_SECONDS * rate), length)
        first, last = self._unbroken(0, compared), self._unbroken(length - compared, length)
        # A machine is often stopped as soon as it alarms. Then the running that alarmed is shown.
        if not (rpm := self._speed(last)):
            alarmed = self._unbroken(max(split - compared, 0), split)
            if rpm := self._speed(alarmed, self._noted_rpm):
                last = alarmed
        found, reference = self._suspects(last, rpm), self._reference(first, in_orders=bool(rpm))
        cited = [suspect] if suspect else found
        fine = FineSpectra(self._vibration[:, last], self._config, rpm, reference, cited)

        def views(name: str) -> Json:
            signal, after = self._centred(name), min(split, length - close_up)
            before = figures.waveform(signal[:close_up], rate, -self._trigger, EVERY_SAMPLE)
            later = signal[after : after + close_up]
            return {
                "name": name,
                "fine": fine.of(name, density=True),
                "whole": figures.waveform(signal, rate, -self._trigger),
                "before": before,
                "after": figures.waveform(later, rate, after / rate - self._trigger, EVERY_SAMPLE),
            }

        return {
            "seconds": length / rate,
            "complete": length >= split + round(self._config.storage.capture_after * rate) - 1,
            "speed_rpm": rpm,
            "suspects": found,
            "end": last.stop / rate - self._trigger,
            "in_g": self._config.in_g,
            "channels": [views(name) for name in self._names],
        }

    def stretch(self, name: str, start: float, stop: float) -> Json:
        """One channel from `start` to `stop` seconds, with every sample unless they are many."""
        if name not in self._names:
            raise RefusedError(f"this capture has no channel {name!r}")
        signal = self._centred(name)
        places = (np.array([start, stop]) + self._trigger) * self._rate + [-1, 2]
        first, last = places.clip(0, len(signal)).astype(int).tolist()
        begins = first / self._rate - self._trigger
        return figures.waveform(signal[first:last], self._rate, begins, EVERY_SAMPLE)

    def _centred(self, name: str) -> Floats:
        signal = self._vibration[self._names.index(name)]
        present = signal[np.isfinite(signal)]
        centred: Floats = signal - (present.mean() if present.size else 0)
        return centred

    def _unbroken(self, start: int, stop: int) -> slice:
        """The part of these samples that follows their last gap."""
        gaps = np.flatnonzero(~np.isfinite(self._vibration[:, start:stop]).any(axis=0))
        return slice(start + int(gaps[-1]) + 1 if len(gaps) else start, stop)

    def _speed(self, part: slice, presumed: float | None = None) -> float | None:
        """The rpm in this part: None if it changes, and `presumed` if the signal confirms none."""
        length = tick_length(self._rate)
        sensed = self._sensed[-(-part.start // length) : part.stop // length]
        if self._sensed.any():
            # A tachometer reads 0 until it has timed the capture's first turns.
            sensed = sensed if part.start else np.trim_zeros(sensed, "f")
            steady = len(sensed) and sensed.max() < MOVING * sensed.min()
            return float(sensed.mean()) if steady else None
        samples = self._vibration[:, part]
        if samples.shape[1] < length:
            return None
        if movement(
            speed_course(np.nan_to_num(samples), self._rate), samples.shape[1] / self._rate
        ):
            return None
        # A harmonic confirms a wrong guess too, so a capture that noted no speed must show its
        # own. One that noted it as unknown was judged at `shaft.rpm`.
        guess = (self._noted_rpm or self._config.shaft.rpm) if "speed_rpm" in self._note else None
        confirmed = guess and find_speed(samples, self._rate, guess)
        return confirmed or presumed or find_speed(samples, self._rate)

    @cached_property
    def _sensed(self) -> Floats:
        """The rpm that the capture's own speed sensor gives in each tick. Empty if it has none."""
        if not self._config.speed_sensor:
            return np.empty(0)
        sensor, length = SpeedSensor(self._config), tick_length(self._rate)
        starts = range(0, self._samples.shape[1] - length + 1, length)
        ticks = ((self._samples[:, at : at + length], at) for at in starts)
        return np.array([60 * sensor.update(tick, at, at > 0) for tick, at in ticks])

    def _reference(self, part: slice, *, in_orders: bool) -> Reference | None:
        """This part as the healthy reference. None if `in_orders` and its speed is unknown."""
        if (rpm := self._speed(part)) or not in_orders:
            with suppress(LearningError):
                samples = self._vibration[:, part].astype(np.float32)
                return Reference.fit(Healthy(self._rate, (samples,)), rpm)
        return None

    def _suspects(self, part: slice, rpm: float | None) -> list[Json]:
        """Diagnose this part with no reference, since the capture's start may be faulty too."""
        samples, config = self._vibration[:, part], self._config
        found = diagnose(
            samples, self._rate, self._names, rpm or 0, config.bearings, None, config.forcing
        )
        return [asdict(one) for one in found]
