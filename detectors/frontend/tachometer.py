"""Speed and shaft angle from a tachometer channel of any unit, offset and polarity.

A Schmitt trigger that sets its own levels finds rising edges. Noise has edges too, so none counts
until a train of them is as regular as only a shaft makes it. From then on the tachometer is
*locked*: it expects each pulse, so it can count the missed ones and ignore the doubles. Pulses
that are unevenly spaced round the shaft, as on striped tape with a joint, are taken once a turn.

Times are in samples and speeds in pulses a sample. Histories are newest first.
"""

from typing import Any

import numpy as np

from shaftwatch.detectors.frontend.peaks import MAINS_HZ
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats, Rotation

LEVEL_TICKS = 12
"""Until it locks, the trigger's levels are the extremes of this many ticks."""
LOWER, UPPER = 0.375, 0.625
"""The trigger's thresholds, as shares of the swing: clear of ringing, and of a halved pulse."""
BOUNCE = 0.2
"""An edge within this share of the interval before it is the same pulse again."""

FEWEST_EDGES, FEWEST_STRANGE_EDGES, MOST_EDGES = 4, 10, 32
"""The edges that make a train. It takes more of them if pulses of their size are new."""
TRAIN_SECONDS = 0.25
REGULAR = 0.05
"""How far, in pulses, a train's edges may lie from a constant acceleration."""
PROOF = 32
"""After this many pulses in lock, their size is remembered as that of the real signal."""
CROSSTALK = 0.05
"""Anything under this share of that size is interference, however regular."""
HUM_HZ = tuple(harmonic * mains for harmonic in (1, 2, 3) for mains in MAINS_HZ)
HUM_TOLERANCE = 0.01

EXPECTED = 0.2
"""How far, in pulses, an edge may lie from where it is expected."""
PROMPT = 0.02
"""An edge that is earlier than this, in pulses, may be an echo. It waits for a better one."""
UNEVEN = 0.08
"""Intervals between edges are unlike if they differ by this share, and by a sample or so."""
MOST_DOUBT = 16
"""The lock is lost when stray edges outnumber twice the expected ones by this many."""
SPEED_SECONDS = 0.5
"""The speed is fitted over this long, which averages away edges known only to a sample."""
MOST_MARKS = 256
SILENT_PULSES, SHORTEST_SILENCE, LONGEST_SILENCE = 5, 0.5, 1.5
"""Pulses have ceased when this many fail to come, within these bounds in seconds."""

_STATE = np.dtype(
    [
        # The trigger.
        ("tick_lows", "f8", LEVEL_TICKS),
        ("tick_highs", "f8", LEVEL_TICKS),
        ("low", "f8"),
        ("high", "f8"),
        ("pulse_low", "f8"),
        ("pulse_high", "f8"),
        ("previous", "f8"),
        ("armed", "i8"),
        ("edges", "f8", MOST_EDGES),
        ("edges_held", "i8"),
        # The spacing of the edges round the shaft. Unless it is even, `divided` is set.
        ("last_edge", "f8"),
        ("edge_number", "i8"),
        ("recurring", "i8"),
        ("since_uneven", "i8"),
        ("divided", "i8"),
        # The pulses that count. `speed` is zero unless locked, and is that at `fitted_at`.
        ("marks", "f8", MOST_MARKS),
        ("counts", "f8", MOST_MARKS),
        ("marks_held", "i8"),
        ("speed", "f8"),
        ("acceleration", "f8"),
        ("fitted_at", "f8"),
        ("early", "f8"),
        ("silence", "f8"),
        ("doubt", "i8"),
        ("streak", "i8"),
        ("proven_swing", "f8"),
    ]
)
_COUNTDOWN = -np.arange(MOST_EDGES, dtype=np.float64)


class Tachometer:
    """Turns the ticks of a tachometer channel into `Rotation`s."""

    def __init__(self, rate: float, pulses_per_turn: int) -> None:
        self._rate = float(rate)
        self._intervals = np.zeros(pulses_per_turn)
        self._state = np.zeros(1, _STATE)
        self._state["tick_lows"], self._state["tick_highs"] = np.inf, -np.inf

    def update(self, samples: Floats, start: int, joined: bool) -> Rotation:
        """Take one tick of the raw channel. Samples that are not finite are passed over."""
        samples = np.ascontiguousarray(samples, dtype=np.float64)
        speed, marks, turns = _update(
            self._state, samples, float(start), joined, self._rate, self._intervals
        )
        return Rotation(60 * speed * self._rate, marks, turns)


@kernel
def _update(
    states: Any, samples: Floats, start: float, joined: bool, rate: float, intervals: Floats
) -> tuple[float, Floats, Floats]:
    """The speed in turns a sample, the marks and their turns. `intervals` is a turn's worth."""
    state = states[0]
    if not joined:
        state.armed = state.edges_held = state.marks_held = 0
        state.acceleration = state.early = 0.0
    _set_levels(state, samples)
    rises = np.empty(len(samples))
    rises = rises[: _trigger(state, samples, start, rises)]
    if len(intervals) > 1:
        rises = rises[: _divide(state, rises, intervals)]
    edges = _note_edges(state, rises)
    marks, counts = np.empty(len(rises) + 1), np.empty(len(rises) + 1)
    last_mark, last_count = state.marks[0], state.counts[0]

    found, orderly = 0, False
    if state.speed > 0:
        found, orderly = _follow(state, rises, start + len(samples), marks, counts)
        if found:
            _fit_speed(state, rate)
    train = _find_train(state, samples, rate) if edges and not orderly else 0
    if train:
        found = min(edges, train)
        _lock(state, train, found, last_mark, last_count)
        for i in range(found):
            marks[i], counts[i] = state.marks[found - 1 - i], state.counts[found - 1 - i]

    if found:
        state.silence = start - marks[found - 1]
    state.silence += len(samples)
    timeout = max(SILENT_PULSES / state.speed, SHORTEST_SILENCE * rate)
    ceased = state.silence > min(timeout, LONGEST_SILENCE * rate)
    if ceased or state.doubt > MOST_DOUBT or state.speed < 0:
        state.speed = state.early = 0.0
    elif state.speed > 0 and state.streak >= PROOF:
        state.proven_swing = max(state.proven_swing, state.high - state.low)
    pulses_per_turn = 1 if state.divided else len(intervals)
    for i in range(found):
        counts[i] /= pulses_per_turn
    return state.speed / pulses_per_turn, marks[:found], counts[:found]


@kernel
def _push(history: Floats, value: float) -> None:
    for i in range(len(history) - 1, 0, -1):
        history[i] = history[i - 1]
    history[0] = value


@kernel
def _set_levels(state: Any, samples: Floats) -> None:
    """Out of lock, put the trigger's levels at the recent extremes."""
    low, high = np.inf, -np.inf
    for sample in samples:
        if np.isfinite(sample):
            low, high = min(low, sample), max(high, sample)
    _push(state.tick_lows, low)
    _push(state.tick_highs, high)
    if state.speed > 0:
        return
    for i in range(LEVEL_TICKS):
        low, high = min(low, state.tick_lows[i]), max(high, state.tick_highs[i])
    if high - low > 2 * (state.high - state.low):  # The edges so far were those of noise.
        state.armed = state.edges_held = 0
    state.low, state.high = low, high


@kernel
def _trigger(state: Any, samples: Floats, start: float, edges: Floats) -> int:
    """Write the rising edges to `edges`, and return their number."""
    swing = state.high - state.low
    lower, upper = state.low + LOWER * swing, state.low + UPPER * swing
    low, high, previous, armed = state.pulse_low, state.pulse_high, state.previous, state.armed
    found = 0
    for i, sample in enumerate(samples):
        if not np.isfinite(sample):
            continue
        low, high = min(low, sample), max(high, sample)
        if sample < lower:
            armed = 1
        elif armed and sample > upper:
            armed = 0
            edges[found] = start + i - min((sample - upper) / abs(sample - previous), 1.0)
            if state.speed > 0 and (
                not found or (edges[found] - edges[found - 1]) * state.speed > BOUNCE
            ):
                # The levels follow the pulses, so they stay put at a stop. The bound keeps a
                # wild sample from carrying them out of reach.
                swing = state.high - state.low
                state.low += max(low - state.low, -swing / 2) / 8
                state.high += min(high - state.high, swing / 2) / 8
            found += 1
            low = high = sample
        previous = sample
    state.pulse_low, state.pulse_high, state.previous, state.armed = low, high, previous, armed
    return found


@kernel
def _divide(state: Any, edges: Floats, intervals: Floats) -> int:
    """Keep the edges that are pulses, and return their number.

    Those are all of them, until uneven intervals are seen to recur in each turn. From then on it
    is one in each turn.
    """
    kept, turn = 0, len(intervals)
    for edge in edges:
        interval, before = edge - state.last_edge, intervals[state.edge_number]
        if interval < BOUNCE * min(before, intervals[state.edge_number - 1]):
            continue
        state.last_edge, state.edge_number = edge, (state.edge_number + 1) % turn
        slack = UNEVEN * interval + 1.5
        recurs = abs(interval - intervals[state.edge_number]) <= slack
        intervals[state.edge_number] = interval
        state.recurring = state.recurring + 1 if recurs else 0
        state.since_uneven = 0 if abs(interval - before) > slack else state.since_uneven + 1
        if (
            state.recurring >= max(2 * turn, PROOF)
            and state.since_uneven < turn
            and not state.divided
        ):
            state.divided = True
            state.counts[0] /= turn
            state.speed = state.early = 0.0
            kept = state.edges_held = 0
        if not (state.divided and state.edge_number):
            edges[kept] = edge
            kept += 1
    return kept


@kernel
def _note_edges(state: Any, edges: Floats) -> int:
    """Add those that are no bounces to the history, and return their number."""
    noted = 0
    for edge in edges:
        before = state.edges[0] - state.edges[1] if state.edges_held > 1 else 0.0
        if not state.edges_held or edge - state.edges[0] > BOUNCE * before:
            _push(state.edges, edge)
            state.edges_held = min(state.edges_held + 1, MOST_EDGES)
            noted += 1
    return noted


@kernel
def _follow(
    state: Any, edges: Floats, stop: float, marks: Floats, counts: Floats
) -> tuple[int, bool]:
    """In lock, write the marks up to `stop`. Give their number, and whether no pulse was amiss."""
    found, orderly = 0, True
    for n in range(len(edges) + 1):
        edge = edges[n] if n < len(edges) else stop
        early, due = state.early, _due(state, state.early)
        if early and _due(state, edge) < 2 * round(due) - due:  # Nearer to where the pulse belongs.
            if n == len(edges):
                break
            early = 0.0
        state.early = 0.0
        for mark in (early, edge if n < len(edges) else 0.0):
            due = _due(state, mark)
            if not mark or (state.marks_held and due < BOUNCE):
                continue
            waits = PROMPT + state.speed < round(due) - due <= EXPECTED + state.speed
            if waits and mark == edge and state.marks_held:
                state.early = mark
                continue
            pulses = _count(state, mark)
            orderly &= pulses == 1
            if pulses:
                marks[found], counts[found] = mark, state.counts[0]
                found += 1
    return found, orderly


@kernel
def _due(state: Any, edge: float) -> float:
    """The pulses that are expected from the last mark to this edge."""
    midway = (edge + state.marks[0]) / 2
    speed = state.speed + state.acceleration * (midway - state.fitted_at)
    return float((edge - state.marks[0]) * speed)


@kernel
def _count(state: Any, edge: float) -> int:
    """Take an edge as a mark and return the pulses since the last one, or zero if it is a stray."""
    due = _due(state, edge)
    pulses = max(round(due), 1)
    if state.marks_held and abs(due - pulses) > EXPECTED + state.speed:
        if due < FEWEST_EDGES:
            state.doubt += 1
            return 0
        state.marks_held = 0  # After so long the count is a guess, to be kept out of the speed.
    _push(state.marks, edge)
    _push(state.counts, state.counts[0] + pulses)
    state.marks_held = min(state.marks_held + 1, MOST_MARKS)
    state.doubt = max(state.doubt - 2, 0)
    state.streak += 1
    return int(pulses)


@kernel
def _parabola(times: Floats, counts: Floats, n: int) -> tuple[float, float, float]:
    """A least-squares parabola through the newest `n` counts against their times.

    Returns the speed at the newest, the acceleration, and the largest residual.
    """
    mean_time = mean_count = 0.0
    for i in range(n):
        mean_time += (times[i] - times[0]) / n
        mean_count += (counts[i] - counts[0]) / n
    t2 = t3 = t4 = ct = ct2 = 0.0
    for i in range(n):
        t, c = times[i] - times[0] - mean_time, counts[i] - counts[0] - mean_count
        t2, t3, t4, ct, ct2 = t2 + t * t, t3 + t**3, t4 + t**4, ct + c * t, ct2 + c * t * t
    bend = (ct2 - ct * t3 / t2) / (t4 - t2 * t2 / n - t3 * t3 / t2)
    slope = (ct - bend * t3) / t2
    worst = 0.0
    for i in range(n):
        t, c = times[i] - times[0] - mean_time, counts[i] - counts[0] - mean_count
        worst = max(worst, abs(c - slope * t - bend * (t * t - t2 / n)))
    return slope - 2 * bend * mean_time, 2 * bend, worst


@kernel
def _reach(times: Floats, held: int, fewest: int, span: float) -> int:
    """How many of `times` cover `span` or fill the history; zero if too few are held."""
    for n in range(fewest, held + 1):
        if times[0] - times[n - 1] >= span or n == len(times):
            return n
    return 0


@kernel
def _fit_speed(state: Any, rate: float) -> None:
    """Fit the speed to the latest marks. If a gap has left too few, the last speed is kept."""
    held = state.marks_held
    if _reach(state.marks, held, FEWEST_EDGES, TRAIN_SECONDS * rate):
        n = _reach(state.marks, held, FEWEST_EDGES, SPEED_SECONDS * rate) or held
        state.speed, state.acceleration, _ = _parabola(state.marks, state.counts, n)
        state.fitted_at = state.marks[0]


@kernel
def _find_train(state: Any, samples: Floats, rate: float) -> int:
    """The number of latest edges that are surely a shaft's pulses, or zero."""
    swing = state.high - state.low
    weak = swing < state.proven_swing / 2
    familiar = state.proven_swing > 0 and not weak
    fewest = FEWEST_EDGES if familiar else FEWEST_STRANGE_EDGES
    n = _reach(state.edges, state.edges_held, fewest, TRAIN_SECONDS * rate)
    if not n or swing < CROSSTALK * state.proven_swing:
        return 0
    speed, _, worst = _parabola(state.edges, _COUNTDOWN, n)
    mean_speed = (n - 1) / (state.edges[0] - state.edges[n - 1])
    # An edge may be known only to a sample, which matters when pulses are few samples apart.
    if speed <= 0 or worst > REGULAR + min(mean_speed, 2 * REGULAR):
        return 0
    if not familiar:
        for hum in HUM_HZ:
            near = abs(mean_speed * rate / hum - 1) < HUM_TOLERANCE + 3 * worst / n
            if near and (weak or _is_wavy(samples, state.low, swing)):
                return 0
    return n


@kernel
def _is_wavy(samples: Floats, low: float, swing: float) -> bool:
    """Whether the signal is like a sine, which is between the thresholds a sixth of the time.

    Pulses are there hardly ever, or nearly always if they go both ways from a resting level.
    """
    between = 0
    for sample in samples:
        between += low + LOWER * swing < sample < low + UPPER * swing
    return 0.05 < between / len(samples) < 0.6


@kernel
def _lock(state: Any, train: int, fresh: int, last_mark: float, last_count: float) -> None:
    """Lock on to the newest `train` edges. The `fresh` newest continue the count of pulses."""
    state.speed, state.acceleration, _ = _parabola(state.edges, _COUNTDOWN, train)
    due = round((state.edges[fresh - 1] - last_mark) * state.speed)
    unseen = due if 1 <= due <= MOST_MARKS else 1  # Pulses cannot be counted across a stop.
    for i in range(train):
        state.marks[i], state.counts[i] = state.edges[i], last_count + unseen + fresh - 1 - i
    state.marks_held, state.fitted_at = train, state.edges[0]
    state.doubt = state.streak = 0
    state.early = 0.0
