"""The meters and bar lines that give a score the bars of a notation, short and long ones too."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from midiflow.music.bars import FINEST_UNIT, MOST_BEATS, Bars, Meter, bar_length
from midiflow.notation.model import Bar, Notation
from midiflow.notation.playing import bar_starts


class BarNumbering:
    """Of the bars in their `order` of playing. Two short bars around a repeat sign count as one.

    Any other bar of an odd length gets a meter of its own. If there is no such meter, the next
    bar states its meter again, which cuts this one short.
    """

    def __init__(self, notation: Notation, order: Sequence[int]) -> None:
        self._bars, self._order, self._has_upbeat = notation.bars, order, bool(notation.upbeat)
        self._first_halves = self._paired()
        halves = {order[turn + half] for turn in self._first_halves for half in (0, 1)}
        last = len(order) - 1
        may_be_short = halves | {order[last], *([0] if self._has_upbeat else [])}
        self.meters = [
            bar.meter if index in may_be_short and bar.is_short else _fitting_meter(bar)
            for index, bar in enumerate(self._bars)
        ]
        self.is_full = [
            bar.length == bar_length(*meter)
            for bar, meter in zip(self._bars, self.meters, strict=True)
        ]
        # The turns after which no bar line comes, and those that must state their meter.
        self.open_ended = self._first_halves | (set() if self.is_full[order[last]] else {last})
        self.stating = {turn for turn in range(1, len(order)) if self._needs_meter(turn)}
        self.numbers = self._numbers(notation.upbeat)

    def _paired(self) -> set[int]:
        """The turns of short bars that the next bar completes."""
        found = set[int]()
        for turn in range(self._has_upbeat, len(self._order) - 1):
            bar, after = self._bars[self._order[turn]], self._bars[self._order[turn + 1]]
            if turn - 1 in found or bar.meter != after.meter or not bar.is_short:
                continue
            is_seam = after.follows_seam and self._order[turn + 1] == self._order[turn] + 1
            if bar.length + after.length == bar_length(*bar.meter) and not is_seam:
                found.add(turn)
        return found

    def _needs_meter(self, turn: int) -> bool:
        index, before = self._order[turn], self._order[turn - 1]
        is_cut = not (
            self.is_full[before]
            or self._first_halves & {turn - 1, turn - 2}
            or (turn == 1 and self._has_upbeat)
        )
        return is_cut or self.meters[index] != self.meters[before]

    def _numbers(self, upbeat: Fraction) -> list[int]:
        starts = bar_starts(self._bars[index] for index in self._order[:-1])
        meters = [
            (starts[turn], *self.meters[self._order[turn]]) for turn in [0, *sorted(self.stating)]
        ]
        numbers: list[int] = Bars(meters, upbeat).bars_at(np.array(starts, float)).tolist()
        return numbers


def is_meter_length(length: Fraction) -> bool:
    """Whether some meter has bars of this length."""
    return FINEST_UNIT // 4 % length.denominator == 0


def _fitting_meter(bar: Bar) -> Meter:
    """The bar's meter; or else one that has its length, or a little more."""
    unit = bar.meter[1]
    if bar.is_full or (bar.is_short and not is_meter_length(bar.length)):
        return bar.meter
    while is_meter_length(bar.length) and (bar.length * unit / 4).denominator != 1:
        unit *= 2
    while unit > 1 and bar.length * unit / 4 > MOST_BEATS:
        unit //= 2
    return min(max(1, math.ceil(bar.length * unit / 4)), MOST_BEATS), unit
