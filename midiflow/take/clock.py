"""From the music's plain ticks to those of the file."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from midiflow.music.arrays import Floats, Ticks
from midiflow.music.bars import Bars
from midiflow.music.numbers import FAR
from midiflow.song.grid import Grid
from midiflow.take.bars import FoundBars
from midiflow.take.model import UNITS, Take


class Clock:
    """Where the music falls in a file. `lines` has the tick of each bar line."""

    def __init__(self, take: Take, found: FoundBars, bars: Bars) -> None:
        self._lead, self._division = take.lead, take.ticks
        self._beats = _found_beats(take, found)
        lines = found.barring.lines.astype(float) * take.ticks
        if self._beats is None:
            steady = np.array([take.lead, take.lead + take.ticks], float), np.array([0.0, 1.0])
            self.grid = Grid(bars, take.ticks, steady if take.lead else None)
            self.lines: list[int] = (np.rint(lines / UNITS).astype(np.int64) + take.lead).tolist()
        else:
            self.grid = Grid(bars, take.ticks, (self._beats[0], self._beats[1] / UNITS))
            self.lines = self._between_beats(lines, *self._beats).tolist()

    def ticks(self, plain: ArrayLike) -> Ticks:
        if self._beats is None:
            return np.asarray(plain, np.int64) + self._lead
        return self._between_beats(np.asarray(plain, float) * UNITS, *self._beats)

    def _between_beats(self, times: Floats, ticks: Floats, places: Floats) -> Ticks:
        """Rounded from the beat before, so that a bar keeps its ticks wherever it is moved."""
        known = places * self._division
        beats = (known.searchsorted(times, "right") - 1).clip(0, len(known) - 2)
        passed = (times - known[beats]) * np.diff(ticks)[beats] / np.diff(known)[beats]
        return np.asarray((ticks[beats] + np.floor(passed + 0.5)).clip(-FAR, FAR), np.int64)


def _found_beats(take: Take, found: FoundBars) -> tuple[Floats, Floats] | None:
    """The ticks and the units of the beats. A bar whose beats are not known keeps the pace."""
    beats = {number: row.beats for number, row in take.rows.bars if row.beats}
    if not beats:
        return None
    lines = found.barring.lines.tolist()
    first = take.outline.first if take.outline else 0
    old_lengths = dict(enumerate(take.outline.lengths, first)) if take.outline else {}
    opening = min(beats)
    pace = Fraction(sum(beats[opening]), old_lengths.get(opening, lines[1]))
    ticks, places = [take.lead], [0.0]
    for number, start, end in zip(found.sources(), lines, lines[1:], strict=False):
        own = () if number is None else beats.get(number, ())
        if number is not None and own:
            pace = Fraction(sum(own), old_lengths.get(number, end - start))
        if sum(own) != pace * (end - start):
            own = (max(1, round(pace * (end - start))),)
        for count, beat in enumerate(own, 1):
            ticks.append(ticks[-1] + beat)
            places.append(start + (end - start) * count / len(own))
    return np.array(ticks, float), np.array(places)
