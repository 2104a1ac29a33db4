"""The base of every reader but audio: a table of named columns, and the file's settings.

A format's reader only describes its columns and reads their rows. The signals, the rate and the
gaps are found here, in the same way for all formats.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

import numpy as np

from shaftwatch.acquisition.ramps import Values
from shaftwatch.acquisition.recordings import columns as kinds
from shaftwatch.acquisition.recordings import names
from shaftwatch.acquisition.recordings.clock import CHANGED, WANDERING, GapFinder, Jump, Timing
from shaftwatch.acquisition.recordings.columns import Clock, Column
from shaftwatch.acquisition.recordings.names import Stated
from shaftwatch.acquisition.recordings.rate import Measured, UnclearRateError, settle_rate
from shaftwatch.acquisition.recordings.reader import TRANSPOSE, Reader, printable
from shaftwatch.acquisition.source import Samples

HEAD = 4096
"""The number of first rows from which a column's role is found."""
FITTED_ROWS = 2**16
"""Rows to which the rate is fitted, if the times in the head are uneven."""
LONGEST_DELAY = 2**18
"""The most samples by which one channel may start after another."""


class TableReader(Reader):
    pads_short_columns = False
    """Whether signals of different lengths are known to belong together."""

    @abstractmethod
    def describe(self) -> tuple[list[Column], list[Stated]]:
        """The columns, and what the file's settings say of the rate of them all."""

    @abstractmethod
    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        """Blocks shaped (columns, rows), from the file's start, with NaN for a missing value."""

    def check_signals(self) -> None:
        """Raise an error if the `chosen` columns are ambiguous in this format."""

    def place(self, row: int) -> str:
        """A row's place in the file, worded for a message."""
        return f"row {row + 1}"

    def inspect(self) -> None:
        columns, stated = self.describe()
        roles = kinds.find_roles(columns)
        self._check_kind(columns, roles)
        # A column that only its values ruled out can still be asked for with --columns.
        unasked = [i for i, role in roles.items() if i and _may_be_signal(columns[i], role)]
        uncounted = [index for index, column in enumerate(columns) if not column.counted]
        self.chosen = self.choose([column.name for column in columns], roles, unasked, uncounted)
        self.check_signals()
        roles = {index: role for index, role in roles.items() if index not in self.chosen}
        signals = [columns[index] for index in self.chosen]
        self._set_length(signals)
        self._set_units(signals)

        clocks = self._measure(columns, roles)
        self._check_one_rate(signals, clocks)
        stated = [*stated, *_stated_in(columns, roles), *chain(*(s.stated for s in signals))]
        try:
            settled = settle_rate(stated, list(chain(*clocks)), self.options.rate)
        except UnclearRateError as error:
            raise self.error(str(error)) from None
        self.rate, self.doubt, self._clock = settled.rate, settled.doubt, settled.clock
        self._overruled = settled.overruled
        for note in settled.notes:
            self.warn(note)
        if self._clock:
            self.start, self.marks_gaps = self._clock.start, not self._overruled
            self.timed_rate = timed.rate if (timed := self._clock.stated()) else None
        self._set_delays(signals, clocks)
        self._say_what_is_left_out(columns, roles)

    def blocks(self) -> Iterator[Samples]:
        blocks = self._timed(self._clock) if self._clock else self.read(self.chosen)
        blocks = map(self.without_marks, blocks)
        return _delayed(blocks, self._delays) if any(self._delays) else blocks

    def _check_kind(self, columns: Sequence[Column], roles: dict[int, str]) -> None:
        axes = [columns[index].name for index, role in roles.items() if role == kinds.FREQUENCY]
        first = next((i for i, column in enumerate(columns) if column.head is not None), None)
        alone = kinds.TIME not in roles.values() and not self.options.columns
        if axes and (
            alone or (roles.get(first or 0) == kinds.FREQUENCY and len(axes) == len(roles))
        ):
            raise self.error(
                f"is a spectrum, as {axes[0]!r} is a frequency axis; export the time waveform"
            )
        if any(map(kinds.runs_backwards, columns)):
            raise self.error("has its newest row first; sort the rows by rising time")
        if mixed := next(filter(kinds.interleaves, columns), None):
            raise self.error(f"its rows take turns between sensors, by {mixed.name!r}; {TRANSPOSE}")

    def _set_length(self, signals: Sequence[Column]) -> None:
        lengths = {signal.length for signal in signals if signal.length is not None}
        if len(lengths) > 1 and not self.pads_short_columns:
            raise self._apart("its signals differ in length", [str(s.length) for s in signals])
        if len(lengths) > 1:
            self.warn("its channels differ in length; the shorter ones end in a gap")
        self.length = max(lengths, default=None)

    def _set_units(self, signals: Sequence[Column]) -> None:
        units = (printable(signal.unit or names.unit_in(signal.name)) for signal in signals)
        self.units = tuple("" if names.NO_UNIT.fullmatch(unit) else unit for unit in units)
        for name, unit, signal in zip(self.names, self.units, signals, strict=True):
            quantity = signal.quantity or names.quantity_of(unit)
            if quantity and not self.options.columns:
                self.warn(
                    f"{name} is a {quantity}, not an acceleration; choose signals with --columns"
                )

    def _check_one_rate(self, signals: Sequence[Column], clocks: Sequence[list[Measured]]) -> None:
        stated = [next((rate for rate in signal.stated if rate.sure), None) for signal in signals]
        timed = [next(filter(None, map(Measured.stated, own)), None) for own in clocks]
        for rates, slack in ((stated, 1e-6), (timed, WANDERING)):
            known = [rate.rate for rate in rates if rate]
            if known and max(known) > min(known) * (1 + slack):
                shown = [f"{rate.rate:g} Hz" if rate else "no rate" for rate in rates]
                raise self._apart("its channels have different rates", shown)

    def _measure(self, columns: Sequence[Column], roles: dict[int, str]) -> list[list[Measured]]:
        """For each chosen signal, the timing of the time columns that belong to it."""
        clocks = [kinds.clocks_of(signal, columns, roles) for signal in self.chosen]
        distinct = {clock.column: clock for clock in chain(*clocks)}
        measured = {column: self._fit(clock, columns) for column, clock in distinct.items()}
        return [[measured[clock.column] for clock in own] for own in clocks]

    def _fit(self, clock: Clock, columns: Sequence[Column]) -> Measured:
        heads = np.array([columns[index].head for index in clock.weights])
        times = clock.times(heads)
        timing = Timing(times, clock.unit, clock.counter)
        if len(times) >= HEAD and (timing.uneven or not timing.step):
            timing = Timing(self._first_times(clock), clock.unit, clock.counter)
        first = float(next(iter(times[np.isfinite(times)]), 0))
        local = columns[clock.column].timed or len(clock.weights) > 1
        return Measured(clock, timing, _title(clock.column, columns), first, local)

    def _first_times(self, clock: Clock) -> Values:
        pieces, count = [], 0
        for block in self.read(list(clock.weights)):
            pieces.append(clock.times(block))
            if (count := count + block.shape[1]) >= FITTED_ROWS:
                break
        return np.concatenate(pieces)[:FITTED_ROWS]

    def _set_delays(self, signals: Sequence[Column], clocks: Sequence[list[Measured]]) -> None:
        starts = [signal.start for signal in signals]
        if None in starts:
            starts = [own[0].start if own else None for own in clocks]
        self._delays = [0] * len(signals)
        if len(known := [start for start in starts if start is not None]) < len(signals):
            return
        late = [start - min(known) for start in known]
        # Channels that share a converter are taken one after another, within one sample.
        self._delays = [math.floor(min(seconds * self.rate, 1e18) + 1e-3) for seconds in late]
        if longest := max(self._delays):
            if longest >= min(self.length or LONGEST_DELAY, LONGEST_DELAY):
                raise self._apart("its channels start apart", [f"at {s:.6g} s" for s in late])
            self.warn(f"its channels start up to {max(late):.4g} s apart; the later begin in a gap")
            self.length = self.length and self.length + longest

    def _apart(self, how: str, details: Sequence[str]) -> Exception:
        listed = ", ".join(f"{name} ({d})" for name, d in zip(self.names, details, strict=True))
        return self.error(f"{how}; choose from {listed} with --columns")

    def _say_what_is_left_out(self, columns: Sequence[Column], roles: dict[int, str]) -> None:
        """Warn of the columns that are left out, except for a single time column or counter."""
        left = [index for index in sorted(roles) if columns[index].counted]
        clocks = [index for index in left if roles[index] in (kinds.TIME, kinds.COUNTER)]
        if len(clocks) == 1 and (clocks == [0] or _is_named_time(columns[clocks[0]])):
            left.remove(clocks[0])
        parts = []
        for role in dict.fromkeys(roles[index] for index in left):
            titles = [_title(index, columns) for index in left if roles[index] == role]
            parts.append(f"{', '.join(titles)}, which hold{'s' * (len(titles) == 1)} {role}")
        if parts and not self.options.columns:
            self.warn("leaving out " + "; ".join(parts))

    def _timed(self, measured: Measured) -> Iterator[Samples]:
        """The signals, with a gap at each jump of their times."""
        clock, count, row = measured.clock, len(measured.clock.weights), 0
        follower, jumps, missing = GapFinder(measured.timing), 0, 0
        read = (
            (clock.times(b[:count]), b[count:]) for b in self.read([*clock.weights, *self.chosen])
        )
        for (times, samples), (coming, _) in pairwise(chain(read, [(np.empty(0), np.empty(0))])):
            found = follower.take(times, coming)
            self._review(follower, measured)
            at = 0
            for jump in found:
                if not jumps:
                    self._report(jump, measured)
                jumps, missing = jumps + 1, missing + jump.missing
                if not self._overruled:
                    if jump.row - row > at:
                        yield samples[:, at : jump.row - row]
                    yield from self.gap(jump.missing or 1)
                    at = jump.row - row
            yield samples[:, at:]
            row += len(times)
        if jumps > 1:
            self.warn(f"{measured.title} jumps {jumps} times in all, over {missing} samples")
        if follower.latest is not None and measured.stated():
            self.end = follower.latest * (clock.unit or 1)

    def _report(self, jump: Jump, measured: Measured) -> None:
        what = "count" if measured.clock.counter else "time"
        if self._overruled:
            result = "--rate joins the rows evenly; without it, there would be a gap"
        elif jump.missing:
            result = f"the {jump.missing} missing sample(s) count as a gap"
        else:
            result = "that counts as a gap"
        self.warn(
            f"{self.place(jump.row)}: the {what} jumps from {jump.before:.15g} to "
            f"{jump.after:.15g}; {result}"
        )

    def _review(self, follower: GapFinder, measured: Measured) -> None:
        if follower.uneven and not self._overruled:
            self.warn("its times are rounded or uneven; reading the rows at their mean rate")
        if follower.wrapped and measured.clock.unit != 1 and not measured.clock.counter:
            self.warn(f"{measured.title} wraps round and starts again; reading on")
        if follower.strayed:
            row, ratio = follower.strayed
            if abs(ratio - 1) <= CHANGED:
                self.warn("its rate wanders or changes by some per cent, which blurs frequencies")
            elif self._overruled:
                self.warn("its times show that the rate changes, but --rate spaces the rows evenly")
            else:
                raise self.error(
                    f"near {self.place(row)}, the rate changes: the time moves {ratio:.2g} times "
                    "as far in a row as elsewhere; split the file at the change"
                )


def _title(index: int, columns: Sequence[Column]) -> str:
    position = sum(column.counted for column in columns[: index + 1])
    name = columns[index].name
    if not columns[index].counted:
        return name
    return f"column {position} ({name})" if name else f"column {position}"


def _is_named_time(column: Column) -> bool:
    return column.timed or bool(column.words & names.CLOCK_WORDS)


def _may_be_signal(column: Column, role: str) -> bool:
    return role != kinds.TEXT and not (role == kinds.TIME and _is_named_time(column))


def _stated_in(columns: Sequence[Column], roles: dict[int, str]) -> Iterator[Stated]:
    """The rates given by columns that repeat the rate or the step in every row."""
    for column in (columns[index] for index, role in roles.items() if role == kinds.SETTING):
        if len(values := column.values):
            usual = values[np.abs(values - np.median(values)) <= np.median(values) / 2]
            mean = float(usual.mean()) if len(usual) else 0
            if stated := names.stated_rate(column.name, mean, column.unit):
                yield stated


def _delayed(blocks: Iterator[Samples], delays: Sequence[int]) -> Iterator[Samples]:
    held: list[Values] = [np.full(delay, np.nan) for delay in delays]
    for block in chain(blocks, [np.full((len(delays), max(delays)), np.nan)]):
        rows = [np.concatenate(pair) for pair in zip(held, block, strict=True)]
        held = [row[block.shape[1] :] for row in rows]
        yield np.array([row[: block.shape[1]] for row in rows])
