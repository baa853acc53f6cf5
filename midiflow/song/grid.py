"""Where the music's bars and beats fall among a song's ticks."""

from fractions import Fraction

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from midiflow.music.arrays import Floats, Integers, Ticks
from midiflow.music.bars import Bars


@frozen(eq=False)
class Grid:
    """Bars, and the ticks of their positions, which count quarter notes from the music's start.

    A position is `division` ticks, unless beats were found: then `anchors` holds the ticks of the
    beats and their positions, both rising, and the nearest pace goes on beyond them.

    >>> Grid(Bars(), 480, (np.array([100.0, 500.0]), np.array([0.0, 1.0]))).positions([300, 900])
    array([0.5, 2. ])
    """

    bars: Bars
    division: int
    anchors: tuple[Floats, Floats] | None = None

    def positions(self, ticks: ArrayLike) -> Floats:
        if self.anchors is None:
            return np.asarray(ticks, float) / self.division
        return _interpolated(ticks, *self.anchors)

    def ticks(self, positions: ArrayLike) -> Ticks:
        """The inverse of `positions`, to the nearest tick."""
        if self.anchors is None:
            exact = np.asarray(positions, float) * self.division
        else:
            exact = _interpolated(positions, *self.anchors[::-1])
        return np.asarray(np.rint(exact), np.int64)

    def position(self, tick: int) -> Fraction:
        """One tick's position: exact, unless beats were found."""
        if self.anchors is None:
            return Fraction(tick, self.division)
        return Fraction(round(max(0.0, float(self.positions(tick))) * self.division), self.division)

    def bar_starts(self, bars: ArrayLike) -> Ticks:
        """The tick where each of these bars starts, and none before 0."""
        return np.asarray(self.ticks(self.bars.starts_of(bars).clip(0)).clip(0))

    def bars_at(self, ticks: ArrayLike) -> Integers:
        """The bar of each tick. What comes before the music's start is in its first bar."""
        bars = self.bars.bars_at(self.positions(ticks).clip(0))
        return np.asarray(bars + (self.bar_starts(bars + 1) <= np.asarray(ticks)))  # by rounding

    def bars_and_beats(self, ticks: ArrayLike) -> tuple[Integers, Floats]:
        """The bar of each tick, and its beat from 1. A compound meter's beats are dotted.

        >>> Grid(Bars([(Fraction(0), 6, 8)]), 480).bars_and_beats([720, 1440])
        (array([1, 2]), array([2., 1.]))
        """
        bars = self.bars_at(ticks)
        within = (self.positions(ticks) - self.bars.starts_of(bars)).clip(0)
        return bars, 1 + within / self.bars.beat_lengths(bars)


def _interpolated(values: ArrayLike, known: Floats, results: Floats) -> Floats:
    values = np.asarray(values, float)
    span = (np.searchsorted(known, values, "right") - 1).clip(0, len(known) - 2)
    slope = np.diff(results) / np.diff(known)
    return np.asarray(results[span] + (values - known[span]) * slope[span])
