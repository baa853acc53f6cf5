"""Following a fixed number of lines through music in parts: a search over time."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from itertools import permutations
from math import inf
from typing import NamedTuple

from midiflow.music.search import Hypothesis, beam_search

_PATHS_KEPT, _HOPELESS = 12, 22.0
_FIFTH, _OCTAVE = 7, 12
_MEMORY, _NEWS = 0.7, 0.3  # shares of the earlier notes and of the last, in a height of late
# What speaks against giving a note to a line. For each semitone from its last note, from the
# height that it has kept to of late, and from its usual height:
_LEAP, _DRIFT, _FROM_HOME = 0.5, 0.125, 0.06
# Once. Lines seldom rest or cross, and an octave is the easiest of the wide leaps.
_ENTRY, _CROSSING, _CROSSING_A_REST, _OCTAVE_LEAP = 7.0, 4.5, 2.5, -2.0


class Sonority(NamedTuple):
    """A note, or a chord that one voice plays. `rows` are its notes."""

    onset: float
    height: float
    end: float
    rows: tuple[int, ...]


class _Line(NamedTuple):
    height: float  # of its last note
    end: float
    lately: float


_Lines = tuple[_Line, ...]


def follow(onsets: Sequence[Sequence[Sonority]], homes: Sequence[float]) -> list[tuple[int, ...]]:
    """The voice of each sonority of each onset, which has no more of them than free voices.

    Voices count from the top, and `homes` are their usual heights.
    """
    lines = tuple(_Line(home, -inf, home) for home in homes)
    return beam_search(lines, onsets, partial(_extended, homes), _PATHS_KEPT, _HOPELESS)


def _extended(
    homes: Sequence[float], beam: list[Hypothesis[_Lines]], sonorities: Sequence[Sonority]
) -> Iterator[tuple[Hashable, Hypothesis[_Lines]]]:
    now, bound = sonorities[0].onset, inf
    for path in beam:
        cost, lines = path.cost, path.state
        free = [voice for voice, line in enumerate(lines) if line.end <= now]
        steps = [{v: _step(lines[v], sonority, homes[v]) for v in free} for sonority in sonorities]
        for choice in permutations(free, len(sonorities)):
            total = cost + sum(map(dict.__getitem__, steps, choice))
            if total > bound:
                continue
            moved = list(lines)
            for (_, height, end, _), voice in zip(sonorities, choice, strict=True):
                moved[voice] = _Line(height, end, _MEMORY * lines[voice].lately + _NEWS * height)
            total += _crossings(moved, choice, now)
            bound = min(bound, total + _HOPELESS)
            yield tuple([line[:2] for line in moved]), Hypothesis(total, tuple(moved), choice, path)


def _step(line: _Line, sonority: Sonority, home: float) -> float:
    rest, leap = sonority.onset - line.end, abs(sonority.height - line.height)
    cost = _DRIFT * abs(sonority.height - line.lately) + _FROM_HOME * abs(sonority.height - home)
    if rest > 0:
        return cost + _ENTRY + _LEAP * min(leap, _OCTAVE) / (1 + rest)
    # Past a fifth, one leap is nearly as likely as another.
    return cost + _LEAP * min(leap, (leap + _FIFTH) / 2) + _OCTAVE_LEAP * (leap == _OCTAVE)


def _crossings(lines: list[_Line], moved: tuple[int, ...], now: float) -> float:
    cost = 0.0
    for voice in moved:
        height = lines[voice].height
        for other, line in enumerate(lines):
            if (line.height < height) if other < voice else (line.height > height):
                if line.end > now:
                    cost += _CROSSING / 2 if other in moved else _CROSSING  # else it counts twice
                else:
                    cost += _CROSSING_A_REST / (1 + (now - line.end) / 4)
    return cost
