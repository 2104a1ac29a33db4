"""The run-up signature of Clifton et al., on arrays."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from shaftwatch.config.detectors.signature import Normalisation
from shaftwatch.detectors.frontend.tachometer import Tachometer
from shaftwatch.detectors.methods.inputs import (
    count,
    fitted,
    healthy_rows,
    number,
    rows,
    sample_rate,
)
from shaftwatch.detectors.signature.normality import PUBLISHED_LIMIT, Normality, Options, prune
from shaftwatch.detectors.signature.phasors import OrderTracker
from shaftwatch.detectors.signature.runs import Curve, Direction, Run, RunFinder, speed_grid
from shaftwatch.detectors.tick import Floats, Quality, Tick, tick_length

FEWEST_RUNS = 3


class RunScore(NamedTuple):
    """One run. Its figures are NaN if it has a flaw, and for a channel that was flat."""

    end: int
    """How many samples had been given since `fit` or `reset` when it ended."""
    values: Floats
    """Each channel's z over the limit, so that the limit is at 1."""
    amplitude: Floats
    """1X at each of `rpm_`, shaped (speeds, channels)."""
    flaw: str
    """Why it is not a whole run, if it is not."""


class RunUpSignature:
    """Scores run-ups by the shape of their 1X amplitude against speed.

    That curve is a fingerprint of the rotor's unbalance, stiffness and damping. Each run is reduced
    to ten values, and the healthy runs are clustered by k-means. A run's z is its distance from the
    nearest centre, in that cluster's widths. Healthy runs over the limit are left out, and the
    clusters fitted again. The paper had 44 runs; with ten, a healthy run passes 3 now and then.

    Parameters
    ----------
    rate
        The sample rate in Hz.
    max_rpm, low_speed
        A run spans the speeds from the share `low_speed` of `max_rpm` to 95 % of it.
    pulses_per_turn
        Those of the tachometer, whose unit, offset and polarity do not matter.
    direction
        `run-up` or `coast-down`. Runs the other way are passed over.
    normalisation
        `component`, `energy`, `amplitude`, `unit` or `standard`. Only the first sees the level.
    clusters
        The k of k-means. Unset, it is one for every twenty runs.
    limit
        The z at which a run is novel.

    Attributes
    ----------
    runs_
        How many whole runs the healthy samples held.
    rpm_, amplitude_
        The speeds of a curve, and the healthy 1X at each, shaped (speeds, channels).

    Examples
    --------
    >>> import numpy as np
    >>> rpm = np.interp(np.arange(20_000), (0, 8000, 16_000), (0, 3000, 0))
    >>> turns = np.cumsum(rpm) / 60 / 1000
    >>> pulses, random = turns % 1 < 0.3, np.random.default_rng(0)
    >>> def run(critical_rpm):
    ...     ratio = rpm / random.normal(critical_rpm, 10)
    ...     return (ratio**2 / (1 - ratio**2 + 0.2j * ratio) * np.exp(2j * np.pi * turns)).real
    >>> healthy = np.concatenate([run(1800) for _ in range(10)])
    >>> signature = RunUpSignature(rate=1000, max_rpm=3000).fit(healthy, np.tile(pulses, 10))
    >>> [bool(score.values[0] > 1) for score in signature.update(run(1600), pulses)]
    [True]

    References
    ----------
    D. A. Clifton, P. R. Bannister and L. Tarassenko, "Application of an Intuitive Novelty Metric
    for Jet Engine Condition Monitoring".
    """

    def __init__(
        self,
        rate: float,
        max_rpm: float,
        *,
        low_speed: float = 0.2,
        pulses_per_turn: int = 1,
        direction: Literal["run-up", "coast-down"] = "run-up",
        normalisation: Normalisation = "component",
        clusters: int | None = None,
        limit: float = PUBLISHED_LIMIT,
    ) -> None:
        for name, value, choices in (
            ("direction", direction, list(Direction)),
            ("normalisation", normalisation, get_args(Normalisation)),
        ):
            if value not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        self._rig = _Rig(
            sample_rate(rate),
            count("pulses_per_turn", pulses_per_turn, 1),
            Direction(direction),
            number("low_speed", low_speed, 0, 0.75),
            number("max_rpm", max_rpm, 0),
        )
        k = None if clusters is None else count("clusters", clusters, 1)
        self._options = Options(published=True, normalisation=normalisation, clusters=k)
        self._limit = number("limit", limit, 1)
        self._offset: Floats | None = None

    def fit(self, healthy: ArrayLike, tachometer: ArrayLike) -> Self:
        """Learn from all whole runs in these samples. Separate recordings may be joined."""
        rig = self._rig
        signal, offset = healthy_rows(healthy, tick_length(rig.rate))
        runs = [run for _, run in _Runs(rig, len(signal)).push(signal, tachometer)]
        whole = [run for run in runs if not run.flaw and all(run.curves)]
        if len(whole) < FEWEST_RUNS:
            flaws = [f"one was incomplete, as {run.flaw}; " for run in runs if run.flaw]
            raise ValueError(
                f"it takes {FEWEST_RUNS} whole {rig.direction}s to learn from, and there are "
                f"{len(whole)}; {''.join(flaws[:1])}check max_rpm and pulses_per_turn"
            )
        self.runs_, self.rpm_ = len(whole), speed_grid(rig.low_speed, rig.max_rpm)
        self._models = [
            self._learn([curve for run in whole if (curve := run.curves[channel])])
            for channel in range(len(signal))
        ]
        self.amplitude_ = np.column_stack([model.amplitude for model in self._models])
        self._offset = offset
        self.reset()
        return self

    def update(self, samples: ArrayLike, tachometer: ArrayLike) -> list[RunScore]:
        """The runs that end in these samples."""
        offset = fitted(self._offset)
        found = self._runs.push(rows(samples, len(offset)) - offset, tachometer)
        return [self._score(end, run) for end, run in found]

    def reset(self) -> None:
        """Begin another recording. What was learned is kept."""
        self._runs = _Runs(self._rig, len(fitted(self._offset)))

    def _learn(self, curves: list[Curve]) -> Normality:
        kept = prune(curves, self.rpm_, self._options, self._limit)
        if len(kept) < 2:
            raise ValueError(f"a limit of {self._limit:g} leaves out the healthy runs; raise it")
        return Normality([curves[i] for i in kept], self.rpm_, self._options)

    def _score(self, end: int, run: Run) -> RunScore:
        values = np.full(len(self._models), np.nan)
        amplitude = np.full(self.amplitude_.shape, np.nan)
        for channel, curve in enumerate(run.curves):
            if curve and not run.flaw:
                values[channel] = self._models[channel].judge(curve).score / self._limit
                amplitude[:, channel] = curve.amplitude
        return RunScore(end, values, amplitude, run.flaw)


class _Rig(NamedTuple):
    rate: float
    pulses_per_turn: int
    direction: Direction
    low_speed: float
    max_rpm: float


class _Runs:
    """Cuts blocks into ticks, and finds the runs in them as the daemon does."""

    def __init__(self, rig: _Rig, channels: int) -> None:
        self._tachometer = Tachometer(rig.rate, rig.pulses_per_turn)
        self._orders = OrderTracker(rig.rate)
        self._finder = RunFinder(rig.direction, rig.low_speed, rig.max_rpm, channels)
        self._length, self._quality = tick_length(rig.rate), (Quality.GOOD,) * channels
        self._pending, self._position = np.empty((channels + 1, 0)), 0

    def push(self, signal: Floats, tachometer: ArrayLike) -> Iterator[tuple[int, Run]]:
        """Each run that ends in this block, after the position of its end."""
        pulses = np.asarray(tachometer)
        if pulses.shape not in ((signal.shape[1],), (signal.shape[1], 1)):
            raise ValueError(
                f"tachometer must have a value for each sample, ({signal.shape[1]},), "
                f"not {pulses.shape}"
            )
        block = np.vstack((signal, rows(pulses * 1 if pulses.dtype == bool else pulses, 1)))
        self._pending = np.hstack((self._pending, block))
        while self._pending.shape[1] >= self._length:
            piece, self._pending = np.hsplit(self._pending, [self._length])
            tick = Tick(self._position, piece[:-1], self._quality)
            self._position = tick.stop
            rotation = self._tachometer.update(piece[-1], tick.start, joined=True)
            if self._finder.wants(rotation.rpm):
                segments = self._orders.update(tick, rotation)
                if run := self._finder.update(tick, rotation.rpm, segments):
                    yield tick.stop, run
