"""Bars and beats. A beat is a quarter note; bars count from 1."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from copy import copy
from fractions import Fraction
from itertools import accumulate

from midiflow.music.numbers import ZERO


class Bars:
    """The bars that meters (beat, count, unit) make. Each meter starts a bar; 4/4 comes first.

    >>> bars = Bars([(Fraction(8), 3, 4)])
    >>> bars.bar_at(Fraction(12)), bars.start_of(4)
    (4, Fraction(11, 1))
    """

    def __init__(self, meters: Iterable[tuple[Fraction, int, int]] = ()) -> None:
        by_beat = {ZERO: (4, 4)} | {beat: (count, unit) for beat, count, unit in meters}
        self.starts, self.meters = list(by_beat), list(by_beat.values())
        self._lengths = [Fraction(4 * count, unit) for count, unit in self.meters]
        self._numbers = self._numbered(1)

    def after_pickup(self, beats: Fraction) -> "Bars":
        """The same meters with the first bar line after `beats`, which make bar 0."""
        if not beats:
            return self
        moved = copy(self)
        moved.starts = [beats % self._lengths[0] - self._lengths[0], *self.starts[1:]]
        moved._numbers = moved._numbered(0)
        return moved

    def _numbered(self, first: int) -> list[int]:
        spans = zip(self.starts, self.starts[1:], self._lengths, strict=False)
        counts = (math.ceil((end - start) / length) for start, end, length in spans)
        return list(accumulate(counts, initial=first))

    def bar_at(self, beat: Fraction) -> int:
        span = bisect_right(self.starts, beat) - 1
        return self._numbers[span] + (beat - self.starts[span]) // self._lengths[span]

    def start_of(self, bar: int) -> Fraction:
        span = bisect_right(self._numbers, bar) - 1
        return self.starts[span] + (bar - self._numbers[span]) * self._lengths[span]

    def position(self, beat: Fraction) -> tuple[int, Fraction]:
        """The bar of a time, and the beat within it, from 1, in the meter's own unit."""
        bar, (_, unit) = self.bar_at(beat), self.meters[bisect_right(self.starts, beat) - 1]
        return bar, 1 + (beat - self.start_of(bar)) * unit / 4

    def count(self, length: Fraction) -> int:
        """How many bars a piece of `length` beats touches."""
        bar = self.bar_at(length)
        return bar - (self.start_of(bar) == length)
