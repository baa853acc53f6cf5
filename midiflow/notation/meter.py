"""How a bar divides: into halves or beats, and those into ever smaller parts."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from midiflow.music.bars import bar_length, beat_length
from midiflow.music.numbers import ZERO
from midiflow.notation.model import Bar

_MOST_COUNTED = 32  # a longer bar is free music, with no groups of its own


class BarMeter(NamedTuple):
    """The meter by which a bar is written. An upbeat lacks the first `missing` quarter notes."""

    units: int = 4
    unit: int = 4
    missing: Fraction = ZERO

    @property
    def beat(self) -> Fraction:
        return beat_length(self.units, self.unit)

    def lines_around(self, start: Fraction, end: Fraction) -> list[Fraction]:
        """The smallest division of the bar that holds a span: its start, inner lines and end.

        >>> [str(line) for line in BarMeter(6, 8).lines_around(Fraction(2), Fraction(3))]
        ['3/2', '2', '5/2', '3']
        """
        lines = self.lines_of(-self.missing, bar_length(self.units, self.unit) - self.missing)
        while inner := [(a, b) for a, b in pairwise(lines) if a <= start and end <= b]:
            lines = self.lines_of(*inner[0])
        return lines

    def lines_of(self, start: Fraction, end: Fraction) -> list[Fraction]:
        """A division's start, the lines that divide it, and its end."""
        units = (end - start) * self.unit / 4
        if units <= 1:
            return [start, (start + end) / 2, end]
        lengths = (Fraction(4 * group, self.unit) for group in _groups(int(units)))
        return list(accumulate(lengths, initial=start))


def _groups(units: int) -> list[int]:
    if units <= 3:
        return [1] * units
    if units == 5:
        return [3, 2]
    if units % 2 == 0 or units > _MOST_COUNTED:
        return [units // 2, units - units // 2]
    return [3] * (units // 3) if units % 3 == 0 else [2] * (units // 2 - 1) + [3]


def meters_of(bars: Sequence[Bar]) -> list[BarMeter]:
    """Each bar's meter. A short bar is the end of a full one if it is first or completes one."""
    meters: list[BarMeter] = []
    for index, bar in enumerate(bars):
        count, unit = bar.meter
        missing = bar_length(count, unit) - bar.length
        completes = index and bars[index - 1].length == missing and not meters[-1].missing
        opens = index == 0 or bar.follows_seam
        if missing < 0:
            meters.append(BarMeter(math.ceil(bar.length * unit / 4), unit))
        elif (completes or (opens and index + 1 < len(bars))) and is_binary(missing):
            meters.append(BarMeter(count, unit, missing))
        else:
            meters.append(BarMeter(count, unit))
    return meters


def is_binary(time: Fraction) -> bool:
    """Whether halving leads to a time, so that it needs no tuplet."""
    return time.denominator.bit_count() == 1
