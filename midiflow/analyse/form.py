"""Notation as it was played, to notation with repeat signs, verses and named sections.

Repeats start and end sections, and so do the longest stretches that are like an earlier one, moved
onto phrases of four bars. Sections that open alike and share half their notes get one letter.
"""

from bisect import bisect, insort
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from statistics import fmean
from string import ascii_uppercase

import numpy as np
from attrs import evolve

from midiflow.analyse.repeats import PHRASE_BARS, BarLikeness, Repeated, find_repeats, run_lengths
from midiflow.music.signs import DYNAMICS, DirectionKind
from midiflow.notation.model import Notation, Player
from midiflow.notation.repeats import playing_order, put_signs
from midiflow.notation.seams import Level, Levels, levels_at, levels_of, restated
from midiflow.notation.verses import with_verses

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


# Passes that differ by more, on average, are written out: two steps, as from p to mf; and a
# share of the tempo.
_MOST_VELOCITY, _MOST_TEMPO = 32, 0.1
_LONGEST_NAME = 24  # characters, of a section in the line that gives the form
_USUAL = {"dynamic": 80, "tempo": 120}  # before the first mark


def with_form(notation: Notation) -> Notation:
    """The same notes with repeat signs, endings and sections. An author's repeats stay as they are.

    A repeat keeps the dynamics, pedal and tempo marks of its first pass.

    >>> from fractions import Fraction
    >>> from midiflow.music.pitch import pitch_near
    >>> from midiflow.notation.model import Bar, Entry, Head, PlayerBar, VoiceBar
    >>> notes = [Entry(Fraction(4), (Head(pitch_near(key)),)) for key in [60, 64, 67, 62] * 2]
    >>> player = Player(bars=tuple(PlayerBar((VoiceBar(1, 1, (note,)),)) for note in notes))
    >>> twice = Notation(bars=(Bar(Fraction(4)),) * 8, players=(player,))
    >>> [bar.passes for bar in with_form(twice).bars]
    [0, 0, 0, 2]
    """
    bars = notation.bars
    if not bars or any(bar.passes or bar.ending or bar.jumps for bar in bars):
        return notation
    likeness = BarLikeness(notation)
    shared = levels_at(bar.directions for bar in bars)
    own = list(map(levels_of, notation.players))
    found = find_repeats(likeness, np.array([bool(bar.section) for bar in bars]))
    repeats = [one for one in found if _is_played_alike(one, notation, shared, own)]
    has_markers = sum(bool(bar.section) for bar in bars) > 1
    names = {} if has_markers else lettered(likeness, repeats)
    plan = list(_plan(repeats, len(bars)))
    seams = _seams(plan)
    marked = list(bars)
    for index, name in names.items():
        if not bars[index].section:
            marked[index] = bars[index]._replace(section=name, is_lettered=True)
    for one in repeats:
        put_signs(marked, one.block())
    signed = [marked[played[0]] for played in plan]
    for place, before in seams:
        needed = shared[plan[place][0]]
        directions = restated(signed[place].directions, needed, shared[before + 1])
        signed[place] = signed[place]._replace(directions=directions)
    players = [
        _folded_player(*pair, plan, seams) for pair in zip(notation.players, own, strict=True)
    ]
    return evolve(notation, bars=tuple(signed), players=tuple(players))


def form_line(notation: Notation) -> str:
    """The sections in the order of playing, such as 'Intro A A B A'; empty without any.

    >>> from fractions import Fraction
    >>> from midiflow.notation.model import Bar
    >>> bars = Bar(Fraction(4), section="A", passes=2), Bar(Fraction(4), section="B")
    >>> form_line(Notation(bars=bars, players=()))
    'A A B'
    """
    sections = (notation.bars[index].section for index in playing_order(notation.bars))
    names = [_short(name) for name in sections if name]
    return (", " if any(" " in name for name in names) else " ").join(names) if names[1:] else ""


def _short(name: str) -> str:
    name = " ".join(name.split()).rstrip(":")
    return name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}..."


def _is_played_alike(
    repeated: Repeated,
    notation: Notation,
    shared: Sequence[Levels],
    own: Sequence[Sequence[Levels]],
) -> bool:
    """Whether the later passes have no further markers, and nearly the first one's levels."""
    first, *later = repeated.starts()
    for start in later:
        pairs = [(first + n, start + n) for n in range(repeated.common)]
        if any(notation.bars[b].section and not notation.bars[a].section for a, b in pairs[1:]):
            return False
        tempi = [(_level(shared[a + 1], "tempo"), _level(shared[b + 1], "tempo")) for a, b in pairs]
        changes = [
            abs(_level(levels[a + 1], "dynamic") - _level(levels[b + 1], "dynamic"))
            for player, levels in zip(notation.players, own, strict=True)
            for a, b in pairs
            if player.bars[a].voices
        ]
        if (
            fmean(changes or [0]) > _MOST_VELOCITY
            or fmean(abs(b / a - 1) for a, b in tempi) > _MOST_TEMPO
        ):
            return False
    return True


def _level(levels: Levels, kind: DirectionKind) -> float:
    last = levels.get((kind, 1), Level()).last
    value = last.value if last else _USUAL[kind]
    return float(DYNAMICS[value] if isinstance(value, str) else value)


def _plan(repeats: Sequence[Repeated], count: int) -> Iterator[Sequence[int]]:
    """For each bar of the folded piece, the bars that it stands for: one for each pass."""
    start = 0
    for one in repeats:
        yield from ((index,) for index in range(start, one.start))
        for offset in range(one.period):
            starts = one.starts() if offset < one.common else one.starts()[:-1]
            yield [first + offset for first in starts]
        start = one.last_ending.start
    yield from ((index,) for index in range(start, count))


def _seams(plan: Sequence[Sequence[int]]) -> list[tuple[int, int]]:
    """Where a bar follows another than it did: its place in the plan, and that other's index."""
    places = {index: place for place, played in enumerate(plan) for index in played}
    steps = dict.fromkeys(pairwise(places[index] for index in range(len(places))))
    return [(b, plan[a][0]) for a, b in steps if plan[a][0] + 1 != plan[b][0]]


def _folded_player(
    player: Player,
    levels: Sequence[Levels],
    plan: Sequence[Sequence[int]],
    seams: Sequence[tuple[int, int]],
) -> Player:
    bars = [player.bars[played[0]] for played in plan]
    for place in verse_places(player, plan):
        bars[place] = with_verses([player.bars[index] for index in plan[place]])
    for place, before in seams:
        directions = restated(bars[place].directions, levels[plan[place][0]], levels[before + 1])
        bars[place] = bars[place]._replace(directions=directions)
    return evolve(player, bars=tuple(bars))


_SHORTEST_REFRAIN = 4  # bars; fewer with the same words stay within their verses


def verse_places(player: Player, plan: Sequence[Sequence[int]]) -> Iterator[int]:
    """The places that need verses, in a plan that gives the bars that each place stands for."""
    repeated = groupby(range(len(plan)), lambda place: len(plan[place]) > 1)
    for places in [list(run) for is_repeated, run in repeated if is_repeated]:
        alike = {place: _has_same_words(player, plan[place]) for place in places}
        if False in alike.values():
            runs = [(is_same, list(run)) for is_same, run in groupby(places, alike.get)]
            for is_same, run in runs:
                yield from () if is_same and len(run) >= _SHORTEST_REFRAIN else run


def _has_same_words(player: Player, played: Sequence[int]) -> bool | None:
    """None for a bar without words."""
    first, *later = ([entry.syllables for entry in player.bars[n].entries()] for n in played)
    return all(words == first for words in later) if any(first) else None
