"""A song's bars and beats, in whole units of written time."""

import math
from bisect import bisect_right
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from midiflow.bounds import check
from midiflow.music.arrays import Floats, Indices, Mask, Ticks
from midiflow.music.bars import Bars, Meter
from midiflow.music.signs import DirectionKind

# Units a quarter note: every division of a simple or compound beat is a whole number of them.
_UNITS = 64 * 9 * 5 * 7


class TimelineDirection(NamedTuple):
    """A direction at a time of the timeline, before it is put in its bar."""

    time: int
    kind: DirectionKind
    value: str | int


class Timeline:
    """The bars that reach past `length` quarter notes. A beat is a quarter, or is dotted.

    >>> timeline = Timeline(Bars([(Fraction(0), 6, 8)]), 4.0)
    >>> [str(timeline.quarters(start)) for start in timeline.starts.tolist()]
    ['0', '3', '6']
    """

    def __init__(self, bars: Bars, length: float) -> None:
        units = self.units = math.lcm(_UNITS, *(start.denominator for start in bars.starts))
        self.quarters = cache(lambda amount: Fraction(amount, units))
        self.plain_step = units // 16  # a length that is no multiple of it is a tuplet's
        self.triplet_step = units // 48
        self.meters: list[Meter] = []
        firsts = [int(start * units) for start in bars.starts]
        reach = int(max(length, 0) * units) + 1
        lines: list[int] = []
        for first, last, (count, unit) in zip(
            firsts, [*firsts[1:], math.inf], bars.meters, strict=True
        ):
            if first >= reach:
                break
            size = 4 * count * units // unit
            span = range(first, int(min(last, reach)), size)
            check("notes", len(lines) + len(span))
            lines += span
            self.meters += [(count, unit)] * len(span)
            end = int(min(last, span[-1] + size))
        # An upbeat's beats are counted from where its whole bar would start.
        self._origins = np.array(lines, np.int64)
        self.starts: Ticks = np.array([0, *lines[1:], end], np.int64)  # and the last bar's end
        self.lines: list[int] = self.starts.tolist()
        self.beats: Ticks = np.array([self._beat(*meter) for meter in self.meters], np.int64)

    def _beat(self, count: int, unit: int) -> int:
        is_compound = count % 3 == 0 and unit in (8, 16)
        return 12 * self.units // unit if is_compound else self.units

    def bars_of(self, times: Floats | Ticks) -> Indices:
        """The index of each time's bar."""
        return np.searchsorted(self.starts[1:-1], times, "right")

    def nearest_bars(self, positions: Floats) -> Indices:
        """The index of the bar whose start is nearest to each position, in quarter notes."""
        return np.searchsorted((self.starts[:-1] + self.starts[1:]) / 2, positions * self.units)

    def beats_of(self, times: Floats | Ticks) -> tuple[Ticks, Ticks]:
        """Where each time's beat starts, and how long a beat is there."""
        bars = self.bars_of(times)
        origins, lengths = self._origins[bars], self.beats[bars]
        return origins + ((times - origins) // lengths).astype(np.int64) * lengths, lengths

    def is_compound(self, times: Floats | Ticks) -> Mask:
        return np.asarray(self.beats[self.bars_of(times)] != self.units)

    def nearest(self, times: Floats | Ticks, step: int) -> Ticks:
        """The nearest multiples of `step` within each time's beat."""
        starts, _ = self.beats_of(times)
        return starts + np.rint((times - starts) / step).astype(np.int64) * step

    def is_plain(self, lengths: Ticks) -> Mask:
        """Whether each length needs no tuplet, or is a single note of one."""
        return np.asarray(
            (lengths % self.plain_step == 0) | (4 * self.units % lengths.clip(1) == 0)
        )

    def bar_of(self, time: int) -> int:
        """`bars_of`, for one time."""
        return bisect_right(self.lines, time, 1, len(self.meters)) - 1

    def entry_end(self, start: int, end: int, bar: int) -> int:
        """Where a note or rest that should reach `end` is divided, so that its tuplet is whole."""
        length = end - start
        if length % self.plain_step == 0 or 4 * self.units % length == 0:
            return end
        beat = int(self.beats[bar])
        first = start - (start - int(self._origins[bar])) % beat
        # Triplets also fill an eighth or a sixteenth; other tuplets take a whole beat.
        are_triplets = not any((time - first) % self.triplet_step for time in (start, end))
        for step in (beat, self.units // 2, self.units // 4)[: 3 if are_triplets else 1]:
            before, last = (time - (time - first) % step for time in (start, end))
            if last > start:
                return last if before == start else before + step
        return end
