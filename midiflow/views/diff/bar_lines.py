"""The bar lines of an edited song, taken from the one that it was made of.

Bars that are found anew would fall a little differently, and no bar would match.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from midiflow.music.arrays import Ticks
from midiflow.song.overview import bar_lines
from midiflow.song.song import Song

_LEAST_SHARED = 0.8  # of a bar's notes, for it to be the same bar
_MOST_PLACES = 50


class _Strikes:
    """A song's starts, keys and velocities, in order."""

    def __init__(self, song: Song) -> None:
        notes = song.notes[np.lexsort((song.notes["key"], song.notes["start"]))]
        self.starts, self.strokes = notes["start"], notes[["key", "velocity"]].tolist()
        # These tell a note from nearly every other of a performance.
        steps = np.diff(self.starts, append=0).tolist()
        self.shapes = list(zip(self.strokes, steps, strict=True))

    def within(self, start: int, end: int) -> slice:
        """Not those on the bar line, where a cut strikes again what is held across it."""
        return slice(self.starts.searchsorted(start, "right"), self.starts.searchsorted(end))

    def pattern(self, start: int, end: int) -> set[object]:
        rows = self.within(start, end)
        return set(zip((self.starts[rows] - start).tolist(), self.strokes[rows], strict=True))


def lines_like(old: Song, new: Song) -> Ticks:
    if old.barring is None or old.division != new.division:
        return bar_lines(new)
    bars, before, after = list(pairwise(bar_lines(old).tolist())), _Strikes(old), _Strikes(new)
    patterns, lengths = [before.pattern(*bar) for bar in bars], [end - start for start, end in bars]

    def fit(bar: int, tick: int) -> float:
        there = after.pattern(tick, tick + lengths[bar])
        return 1 - len(there ^ patterns[bar]) / max(1, len(there | patterns[bar]))

    found = defaultdict[int, list[int]](list)
    for tick, bar in _likely_places(bars, before, after):
        if fit(bar, tick) >= _LEAST_SHARED:
            found[tick].append(bar)
    if not found:
        return bar_lines(new)
    places, following = np.array(sorted(found)), 0
    lines = [min(int(places[0]), bars[0][0])]
    while lines[-1] <= after.starts[-1] or (following < len(bars) and lines[-1] < new.end):
        tick, later = lines[-1], places[places.searchsorted(lines[-1], "right") :]
        choices = [*range(len(bars))[following : following + 1], *found.get(tick, [])]
        bar = max(choices, key=lambda bar: fit(bar, tick), default=0)
        if choices and (fit(bar, tick) >= _LEAST_SHARED or not len(later)):
            lines.append(tick + lengths[bar])
            following = bar + 1
        else:
            usual = lengths[max(0, following - 1)]
            end = int(later[0]) if len(later) else tick + usual
            count = max(1, round((end - tick) / usual))
            lines += np.linspace(tick, end, count + 1).astype(int).tolist()[1:]
    return np.array(lines)


def _likely_places(
    bars: list[tuple[int, int]], before: _Strikes, after: _Strikes
) -> list[tuple[int, int]]:
    """Ticks of the new song where an old bar would start, going by its first notes."""
    starts = defaultdict[object, list[int]](list)
    for start, shape in zip(after.starts.tolist(), after.shapes, strict=True):
        starts[shape].append(start)
    return sorted(
        {
            (start + place - int(before.starts[row]), bar)
            for bar, (start, end) in enumerate(bars)
            for row in range(len(before.starts))[before.within(start, end)][:2]
            for place in starts[before.shapes[row]][:_MOST_PLACES]
        }
    )
