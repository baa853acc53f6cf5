"""Sections: where they start, and which are alike.

Repeats start and end sections, and so do the longest stretches that are like an earlier one, moved
onto phrases of four bars. Sections that open alike and share half their notes get one letter.
"""

from bisect import bisect, insort
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from string import ascii_uppercase

import numpy as np

from midiflow.analyse.repeats import PHRASE_BARS, BarLikeness, Repeated, run_lengths

_ALIKE = 0.5  # the share of their notes that bars, or sections, have in common
_SHORTEST_RETURN, _SHORTEST_SECTION, _LONGEST_INTRO = 7, 4, 8  # bars
_MOST_SECTIONS = 24  # about: a long piece has long sections


def letter(number: int) -> str:
    """The name of the nth kind of section, from 0.

    >>> letter(1), letter(27)
    ('B', 'BB')
    """
    rounds, place = divmod(number, len(ascii_uppercase))
    return ascii_uppercase[place] * (rounds + 1)


def lettered(likeness: BarLikeness, repeats: Sequence[Repeated]) -> dict[int, str]:
    """Names by the bar that starts each section; none if nothing ever comes again."""
    count, periods = len(likeness.numbers), {one.start: one.period for one in repeats}
    starts = _starts(likeness, repeats)
    spans = [
        range(start, start + periods.get(start, stop - start))
        for start, stop in pairwise([*starts, count])
    ]
    kinds = _kinds(likeness, spans)
    playings = Counter(
        [*kinds, *(kind for kind, span in zip(kinds, spans, strict=True) if span.start in periods)]
    )
    if len(spans) < 2 or max(playings.values()) < 2:
        return {}
    names: dict[int, str] = {}
    for place, name in ((0, "Intro"), (-1, "Coda")):
        if playings[kinds[place]] == 1 and len(spans[place]) <= _LONGEST_INTRO:
            names[kinds[place]] = name
    short = [k for k, span in zip(kinds, spans, strict=True) if len(span) <= PHRASE_BARS]
    bridges = [kind for kind in short if playings[kind] == 1 and kind not in names]
    names |= {
        kind: f"Bridge{number if number > 1 else ''}" for number, kind in enumerate(bridges, 1)
    }
    others = [kind for kind in dict.fromkeys(kinds) if kind not in names]
    names |= {kind: letter(number) for number, kind in enumerate(others)}
    return {span.start: names[kind] for span, kind in zip(spans, kinds, strict=True)}


def _starts(likeness: BarLikeness, repeats: Sequence[Repeated]) -> list[int]:
    """Repeats start and end sections, and so does what returns, the longest first."""
    count, first = len(likeness.numbers), likeness.first_phrase
    shortest = max(_SHORTEST_SECTION, count // _MOST_SECTIONS)
    edges, is_free = sorted({count, *(one.start for one in repeats)}), np.ones(count + 1, bool)
    for one in repeats:
        is_free[one.start : one.stop] = False

    def add(bar: int, room: int) -> None:
        place = bisect(edges, bar)
        if is_free[bar] and all(
            abs(edge - bar) >= room for edge in edges[max(0, place - 1) : place + 1]
        ):
            insort(edges, bar)

    for bar in (first, *(one.stop for one in repeats)):
        add(bar, 2)
    is_covered = ~is_free
    for length, start, lag in sorted(_returns(likeness), key=lambda one: (-one[0], one[1:])):
        is_new = length >= shortest and 2 * is_covered[start : start + length].sum() < length
        if is_new and likeness.vamps[start] < length:
            is_covered[start : start + length] = True
            for bar in _snapped(edges, start, lag, length):
                add(bar, shortest)
    return edges[:-1]


def _returns(likeness: BarLikeness) -> Iterator[tuple[int, int, int]]:
    """The length, start and lag of each stretch that is like an earlier one, odd bars aside."""
    for lag in likeness.loose_lags():
        if lag < _SHORTEST_RETURN:
            continue
        is_alike = likeness.between(0, lag, len(likeness.numbers) - lag) >= _ALIKE
        is_alike[1:-1] |= is_alike[:-2] & is_alike[2:]
        is_alike[: likeness.first_phrase] = False
        runs = run_lengths(is_alike)
        for source in np.flatnonzero(
            (runs >= _SHORTEST_RETURN) & (np.diff(runs, prepend=0) > 0)
        ).tolist():
            stop = source + lag + int(runs[source])
            yield from (
                (min(lag, stop - start), start, lag) for start in range(source + lag, stop, lag)
            )


def _snapped(edges: Sequence[int], start: int, lag: int, length: int) -> list[int]:
    """The ends of a return and of its source, on the phrases that count from the edge before."""
    source, place = start - lag, bisect(edges, start - lag + 1) - 1
    astray = (source - edges[max(place, 0)]) % PHRASE_BARS
    # One bar late, it has a varied first bar. Earlier, it shares the bars that lead to it.
    shift = -1 if astray == 1 else -astray % PHRASE_BARS
    shift = shift if length - shift > _SHORTEST_SECTION else 0
    length = min(lag, (length - shift + PHRASE_BARS // 2) // PHRASE_BARS * PHRASE_BARS)
    bars = [bar + shift for bar in (start, source, start + length, source + length)]
    return [bar for bar in bars if edges[0] < bar < edges[-1]]


def _kinds(likeness: BarLikeness, spans: Sequence[range]) -> list[int]:
    """For each section, the first that is like it."""
    kinds: list[int] = []
    for number, span in enumerate(spans):
        firsts = list(dict.fromkeys(kinds))[-len(ascii_uppercase) :]
        shares = {kind: _share(likeness, spans[kind], span) for kind in firsts}
        best = max(shares, key=lambda kind: shares[kind], default=None)
        kinds.append(best if best is not None and shares[best] >= _ALIKE else number)
    return kinds


def _share(likeness: BarLikeness, first: range, second: range) -> float:
    """How alike two sections are. Those that open differently are not: many end alike."""
    shorter, longer = sorted((len(first), len(second)))
    shares = likeness.between(first.start, second.start, shorter)
    opens_alike = shares[: max(2, shorter // PHRASE_BARS)].max() >= _ALIKE
    return float(shares.sum()) * 2 / (shorter + longer) if opens_alike else 0
