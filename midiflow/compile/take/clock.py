"""From the music's plain ticks to those of the file."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from midiflow.compile.take.outline import FoundBars
from midiflow.music.arrays import Floats, Ticks
from midiflow.music.bars import Bars
from midiflow.score.take import UNITS, Take
from midiflow.song.grid import Grid


class Clock:
    """Where the music falls in a file. `lines` has the tick of each bar line."""

    def __init__(self, take: Take, found: FoundBars, bars: Bars) -> None:
        self._lead, self._division = take.lead, take.ticks
        self.grid = Grid(bars, take.ticks, _anchors(take, found))
        self.lines: list[int] = self.grid.ticks(found.barring.lines / UNITS).tolist()
        self._is_steady = not any(row.beats for _, row in take.rows.bars)

    def ticks(self, plain: ArrayLike) -> Ticks:
        plain = np.asarray(plain, np.int64)
        return plain + self._lead if self._is_steady else self.grid.ticks(plain / self._division)


def _anchors(take: Take, found: FoundBars) -> tuple[Floats, Floats] | None:
    """A bar whose beats are not known goes at the pace of the one before."""
    beats = {number: row.beats for number, row in take.rows.bars if row.beats}
    if not beats and not take.lead:
        return None
    if not beats or not found.numbers:
        return np.array([take.lead, take.lead + take.ticks], float), np.array([0.0, 1.0])
    lines = found.barring.lines.tolist()
    first = take.outline.first if take.outline else 0
    old_lengths = dict(enumerate(take.outline.lengths, first)) if take.outline else {}
    opening = min(beats)
    pace = Fraction(sum(beats[opening]), old_lengths.get(opening, lines[1]))
    ticks, places = [take.lead], [0.0]
    for number, start, end in zip(found.numbers, lines, lines[1:], strict=False):
        own = () if number is None else beats.get(number, ())
        if number is not None and own:
            pace = Fraction(sum(own), old_lengths.get(number, end - start))
        if sum(own) != pace * (end - start):
            own = (max(1, round(pace * (end - start))),)
        for count, beat in enumerate(own, 1):
            ticks.append(ticks[-1] + beat)
            places.append(start + (end - start) * count / len(own))
    return np.array(ticks, float), np.array(places) / UNITS
