"""Bars and their numbers. Positions count quarter notes. An upbeat is bar 0."""

import math
import sys
from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from midiflow.music.arrays import Floats, Integers, Mask, Ticks
from midiflow.music.numbers import ZERO

Meter = tuple[int, int]  # a count and a unit
COMMON_TIME = (4, 4)
# The largest count that MIDI holds, and the finest unit that is not taken for damage.
MOST_BEATS, FINEST_UNIT = 255, 64
# In quarter notes. Sequencers leave an ending or a meter up to a 32nd note off its bar line.
SLACK = Fraction(1, 8)
# A meter no later than this is meant for the bar line: it is a tick or two of a coarse division.
_BARELY_LATE = Fraction(1, 48)
_FLOAT_ERROR = 1e-9  # thirds of a beat add up to a little less than a bar line


def bar_length(count: int, unit: int) -> Fraction:
    """A full bar of a meter, in quarter notes."""
    return Fraction(4 * count, unit)


def is_compound(meter: Meter) -> bool:
    """Whether a beat is three units, as in 6/8, 9/8, 12/8 and 6/4."""
    return meter[0] > 3 and meter[0] % 3 == 0


def beat_length(count: int, unit: int) -> Fraction:
    """A meter's beat in quarter notes: its unit, or three of them if it is compound.

    >>> beat_length(2, 2), beat_length(3, 8), beat_length(6, 8)
    (Fraction(2, 1), Fraction(1, 2), Fraction(3, 2))
    """
    return Fraction(12 if is_compound((count, unit)) else 4, unit)


class _Section(NamedTuple):
    """Bars of one meter."""

    start: Fraction
    meter: Meter

    @property
    def bar_length(self) -> Fraction:
        return bar_length(*self.meter)


class Bars:
    """The bars that meters (position, count, unit) make; 4/4 holds until the first.

    A meter in the middle of a bar cuts it short; one just past a bar line lengthens the bar before.
    A short first bar is an upbeat: it is bar 0, and the end of a full bar of the next meter, so
    that `starts[0]` is negative. `pickup` gives an upbeat's length where the meters do not.

    >>> bars = Bars([(Fraction(8), 3, 4)])
    >>> bars.bar_at(Fraction(12)), bars.start_of(4)
    (4, Fraction(11, 1))
    >>> Bars([(Fraction(0), 1, 4), (Fraction(1), 3, 4)]).bar_at(Fraction(0))
    0
    """

    def __init__(
        self, meters: Iterable[tuple[Fraction, int, int]] = (), pickup: Fraction = ZERO
    ) -> None:
        self._stated = list(meters)
        sections = _with_upbeat(_sections(self._stated, pickup))
        self.starts = [section.start for section in sections]
        self.meters = [section.meter for section in sections]
        self._lengths = [section.bar_length for section in sections]
        self.first = 0 if self.starts[0] < 0 else 1
        spans = zip(self.starts, self.starts[1:], self._lengths, strict=False)
        counts = (max(1, math.ceil((end - start - SLACK) / length)) for start, end, length in spans)
        self._numbers = list(accumulate(counts, initial=self.first))
        self._last_numbers = [*(number - 1 for number in self._numbers[1:]), sys.maxsize]

    def after_pickup(self, beats: Fraction) -> "Bars":
        """The same meters with the first bar line after `beats`, which make bar 0."""
        return Bars(self._stated, beats) if beats else self

    @property
    def upbeat(self) -> Fraction:
        """The length of bar 0, or 0."""
        return self.start_of(1)

    def bar_at(self, position: Fraction) -> int:
        span = max(0, bisect_right(self.starts, position) - 1)
        bar = self._numbers[span] + (position - self.starts[span]) // self._lengths[span]
        return min(bar, self._last_numbers[span])

    def start_of(self, bar: int) -> Fraction:
        """Where a bar starts; an upbeat, where it would if it were full."""
        span = self._span_of(bar)
        return self.starts[span] + (bar - self._numbers[span]) * self._lengths[span]

    def meter_of(self, bar: int) -> Meter:
        return self.meters[self._span_of(bar)]

    def _span_of(self, bar: int) -> int:
        return max(0, bisect_right(self._numbers, bar) - 1)

    def position(self, position: Fraction) -> tuple[int, Fraction]:
        """The bar of a position, and the beat within it, from 1. 6/8 has two."""
        bar = self.bar_at(position)
        return bar, 1 + (position - self.start_of(bar)) / beat_length(*self.meter_of(bar))

    def count(self, length: Fraction) -> int:
        """The number of the last bar of a piece so long. What barely spills over is no bar."""
        bar = self.bar_at(length)
        spills = length == 0 or (bar > self.first and length - self.start_of(bar) <= SLACK)
        return bar - spills

    def bars_at(self, positions: ArrayLike) -> Integers:
        """`bar_at`, for many."""
        starts, lengths = np.array(self.starts, float), np.array(self._lengths, float)
        positions = np.asarray(positions) + _FLOAT_ERROR
        spans = (np.searchsorted(starts, positions, "right") - 1).clip(0)
        passed = (positions - starts[spans]) // lengths[spans]
        bars = np.array(self._numbers)[spans] + passed.astype(np.int64)
        return np.asarray(np.minimum(bars, np.array(self._last_numbers)[spans]))

    def starts_of(self, bars: ArrayLike) -> Floats:
        """`start_of`, for many."""
        spans = self._spans_of(bars)
        passed = np.asarray(bars) - np.array(self._numbers)[spans]
        starts, lengths = np.array(self.starts, float), np.array(self._lengths, float)
        return np.asarray(starts[spans] + passed * lengths[spans])

    def beat_lengths(self, bars: ArrayLike) -> Floats:
        """The beat of each of these bars, in quarter notes."""
        lengths = np.array([beat_length(*meter) for meter in self.meters], float)
        return np.asarray(lengths[self._spans_of(bars)])

    def _spans_of(self, bars: ArrayLike) -> Integers:
        return np.asarray((np.searchsorted(self._numbers, bars, "right") - 1).clip(0))


def _sections(meters: list[tuple[Fraction, int, int]], pickup: Fraction) -> list[_Section]:
    """The meters that change something, each on its bar line if it is barely late."""
    stated = {ZERO: COMMON_TIME} | {start: (count, unit) for start, count, unit in meters}
    opening = stated.pop(ZERO)
    sections = [_Section(-(-pickup % bar_length(*opening)), opening)]
    for start, meter in stated.items():
        last = sections[-1]
        line = last.start + round((start - last.start) / last.bar_length) * last.bar_length
        if start - last.start < SLACK:
            sections[-1] = _Section(last.start, meter)
        elif not 0 <= start - line <= _BARELY_LATE:
            sections.append(_Section(start, meter))
        elif meter != last.meter:
            sections.append(_Section(line, meter))
    return sections


def _with_upbeat(sections: list[_Section]) -> list[_Section]:
    """A lone first bar that is shorter than the next becomes the end of a bar like the next."""
    if len(sections) < 2 or sections[0].start < 0:
        return sections
    first, second, *rest = sections
    is_short = second.start <= first.bar_length and second.start < second.bar_length - SLACK
    # As in 5/4, 6/4, 5/4: meters that take turns from the start.
    alternates = 2 * second.start > second.bar_length and rest[:1] == [
        _Section(second.start + second.bar_length, first.meter)
    ]
    if not is_short or alternates:
        return sections
    return [_Section(second.start - second.bar_length, second.meter), *rest]


# Parts of a beat, plainest first.
_PLAIN_PARTS = (4, 3, 6, 8)
# The mean error, in beats, that a finer or odder division of a beat must save to be chosen.
_RELUCTANCE = {4: 0.0, 3: 0.02, 6: 0.03, 8: 0.035}
_ON_GRID_BEATS = 0.03
_FEWEST_ON_GRID = (
    0.55  # a smaller share of the onsets is free time, where a triplet would be chance
)


def _nearest_part(ticks: Ticks, division: int, parts: int) -> Ticks:
    """The index of the nearest of `parts` steps a beat."""
    return np.asarray((2 * ticks * parts + division) // (2 * division))


def _lands_on(ticks: Ticks, division: int, parts: int, down: bool) -> Mask:
    """Whether each tick is what a step of `parts` to the beat rounds to."""
    whole, rest = np.divmod(_nearest_part(ticks, division, parts) * division, parts)
    rounded = whole if down else whole + (2 * rest + (whole & 1) > parts)
    return np.asarray(rounded == ticks)


def on_plain_grid(ticks: Ticks, division: int, down: bool) -> Mask:
    return np.asarray(
        np.any([_lands_on(ticks, division, parts, down) for parts in _PLAIN_PARTS], axis=0)
    )


def _errors(ticks: Ticks, division: int, parts: int) -> Floats:
    return np.asarray(np.abs(_nearest_part(ticks, division, parts) / parts - ticks / division))


def likely_parts(ticks: Ticks, division: int) -> Integers:
    """For each onset of a played passage, into how many steps its beat divides."""
    near = np.minimum(_errors(ticks, division, 4), _errors(ticks, division, 3)) < _ON_GRID_BEATS
    if not len(ticks) or near.mean() < _FEWEST_ON_GRID:
        return np.full(len(ticks), 4)
    _, beats = np.unique((ticks + division // 16) // division, return_inverse=True)
    costs = [
        np.bincount(beats, _errors(ticks, division, parts) + reluctance)
        for parts, reluctance in _RELUCTANCE.items()
    ]
    return np.asarray(np.array(list(_RELUCTANCE))[np.argmin(costs, axis=0)[beats]])
