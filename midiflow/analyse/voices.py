"""Voice separation: notes, timed in quarters, to the voices and staves that a musician writes.

Music in parts, such as a chorale or a fugue, has a voice for each line. A beam search follows the
lines, and pays for leaps, entries and crossings. All else is chords, with a further voice only
where notes are held against each other, and none for a scrap. In drums, cymbals keep time in one
voice above the rest.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from itertools import groupby, pairwise, permutations
from math import inf
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

import numpy as np

from midiflow.analyse import durations
from midiflow.analyse.hands import LOWER, UPPER, staves
from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Ticks, in_runs, records
from midiflow.music.gm import DRUM_KEYS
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


_MOST_TIES = 2  # within a bar either way, which are read more easily than a second voice
_ESTABLISHED = 0.25  # a second voice that so large a share of the bars need is no scrap


class Staff(NamedTuple):
    """The notes of one staff, in the order of their onsets."""

    voices: Integers
    onsets: Ticks
    ends: Ticks
    keys: Integers
    is_graced: Mask  # a grace note leads to it, and cannot stand within a tie


def legible_voices(staff: Staff, is_in_parts: bool, timeline: Timeline) -> tuple[Integers, Ticks]:
    """The voices and ends of a staff's notes. Parts, as of a hymn, stay as they are."""
    voices, onsets, ends, keys, is_graced = staff
    first, bars = voices.min(), timeline.bars_of(onsets)
    if voices.max() == first:
        return voices, ends
    even = durations.released_together(onsets, ends)
    even = np.where(even - ends <= timeline.units, even, ends)  # a quarter longer, at most
    passages, ties = _passages_and_ties(onsets, even)
    if not is_graced.any() and durations.are_block_chords(onsets, ends, len(np.unique(bars))):
        # Slow chords tie the notes that they share, unless a line moves over them.
        is_tangled = np.bincount(passages, voices > first + 1) > 0
        has_few_ties = np.bincount(passages, ties) <= _MOST_TIES
        is_scrap = (is_in_parts | is_tangled | has_few_ties)[passages]
    elif is_in_parts:
        return voices, ends
    else:
        graced = onsets[is_graced]
        holds_a_grace = np.searchsorted(graced, even) > np.searchsorted(graced, onsets, "right")
        needed = _need_voices(ties + (_MOST_TIES + 1) * holds_a_grace, bars)
        is_scrap = np.bincount(passages, needed)[passages] == 0
    voices, ends = np.where(is_scrap, 0, voices - first), np.where(is_scrap, even, ends)
    return _as_two_lines(voices, onsets, ends, keys, bars) + first, ends


def _passages_and_ties(onsets: Ticks, ends: Ticks) -> tuple[Indices, Indices]:
    """For each note: a number that notes share if they overlap, and its ties in a single voice."""
    edges = np.unique([onsets, ends])
    passages = np.cumsum(onsets >= np.append(0, np.maximum.accumulate(ends)[:-1]), dtype=np.intp)
    return passages, np.searchsorted(edges, ends) - np.searchsorted(edges, onsets) - 1


def _need_voices(ties: Indices, bars: Indices) -> Mask:
    """The notes of bars in which a tie or two would not do, or would come too often."""
    in_bars = np.bincount(bars, ties)
    are_many = np.convolve(in_bars, [1, 1, 1])[1:-1] > _MOST_TIES
    are_many |= np.count_nonzero(in_bars) > _ESTABLISHED * len(np.unique(bars))
    return np.asarray((are_many & (in_bars > 0))[bars])


def _as_two_lines(
    voices: Integers, onsets: Ticks, ends: Ticks, keys: Integers, bars: Indices
) -> Integers:
    """In a bar of two voices, the second does not rest while the first plays its line for it."""
    seconds = np.flatnonzero(voices == 1)
    busy_until = np.append(0, np.maximum.accumulate(ends[seconds]))
    is_free = busy_until[np.searchsorted(onsets[seconds], ends)] <= onsets
    is_free &= (voices == 0) & np.isin(bars, bars[seconds]) & ~np.isin(bars, bars[voices > 1])
    is_open = np.isin(bars, bars[is_free]) & (voices < 2)
    for bar in in_runs(np.flatnonzero(is_open), bars):
        rows = np.array([voices[bar], onsets[bar], ends[bar], keys[bar], is_free[bar]])
        voices[bar[_handed_over(*rows.tolist())]] = 1
    return voices


def _handed_over(
    voices: list[int], onsets: list[int], ends: list[int], keys: list[int], is_free: list[int]
) -> list[int]:
    """Of one bar's notes: one of each two that are struck together, and a line that goes on."""
    held = [n for n, free in enumerate(is_free) if not free]
    sides = [[keys[n] for n in held if voices[n] == voice] or keys for voice in (0, 1)]
    is_above = fmean(sides[1]) > fmean(sides[0])
    moved, last = list[int](), dict[int, int]()  # each voice's latest note
    firsts = [n for n, onset in enumerate(onsets) if not n or onset != onsets[n - 1]]
    for first, stop in pairwise([*firsts, len(onsets)]):
        chord = sorted(range(first, stop), key=keys.__getitem__, reverse=is_above)
        note = chord[0]
        if len(chord) == 1 and is_above and len(last) == 2 and ends[last[1]] == onsets[note]:
            # Over a bass note that was held, the figure carries on.
            goes = abs(keys[note] - keys[last[1]]) <= abs(keys[note] - keys[last[0]])
        else:
            goes = len(chord) == 2 and ends[note] == ends[chord[1]]
        if goes and all(is_free[one] for one in chord):
            voices[note] = 1
            moved.append(note)
        last |= {voices[one]: one for one in chord}
    return moved


_CYMBALS = "hat pedal_hat open_hat crash crash2 ride ride2 ride_bell china splash"
_SHAKERS = "tambourine cabasa maracas shaker short_guiro long_guiro"
_BELLS = "cowbell muted_triangle open_triangle jingle_bell bell_tree"
_TIME_KEEPERS = [DRUM_KEYS[name] for name in f"{_CYMBALS} {_SHAKERS} {_BELLS}".split()]
_MOST_TOGETHER_IN_A_LINE = 0.25  # of the hits of the rarer kind, such as a crash on each downbeat


def drum_voices(onsets: Ticks, keys: Integers) -> Integers:
    """Each hit's voice, from 0. Cymbals and drums that take turns are one line.

    >>> kick_and_hat = np.array([DRUM_KEYS["kick"], DRUM_KEYS["hat"]])
    >>> drum_voices(np.array([0, 0]), kick_and_hat), drum_voices(np.array([0, 1]), kick_and_hat)
    (array([1, 0]), array([0, 0]))
    """
    keeps_time = np.isin(keys, _TIME_KEEPERS)
    cymbals, drums = np.unique(onsets[keeps_time]), np.unique(onsets[~keeps_time])
    together = len(np.intersect1d(cymbals, drums, assume_unique=True))
    are_two_lines = together > _MOST_TOGETHER_IN_A_LINE * min(len(cymbals), len(drums))
    return np.asarray(~keeps_time & are_two_lines, np.int64)


def drum_ends(onsets: Ticks, timeline: Timeline) -> Ticks:
    """In one voice, the next hit if it comes within the beat; else its end. Nothing is tied."""
    moments = np.unique(onsets)
    following = np.append(moments, timeline.starts[-1])[np.searchsorted(moments, onsets, "right")]
    beat_starts, beats = timeline.beats_of(onsets)
    is_wide_triplet = 3 * (following - onsets) == 2 * beats
    ends = np.where(is_wide_triplet, following, np.minimum(following, beat_starts + beats))
    ends = np.minimum(ends, timeline.starts[timeline.bars_of(onsets) + 1])
    # Where no single note is so long, the hit ends on a step of its beat, and a rest follows.
    for parts in (2, 4, 6, 12, 5, 7):
        step = timeline.units // parts
        shorter = np.minimum(ends, onsets + step - (onsets - beat_starts) % step)
        helps = timeline.is_plain(shorter - onsets) & ~timeline.is_plain(ends - onsets)
        ends = np.where(helps, shorter, ends)
    return np.asarray(ends)


# A further part counts if it sounds at this share of the onsets; a closing chord is none.
_LEAST_PRESENCE = 0.04
# In parts, lines hold notes while others move, and they come and go one at a time. For each number
# of parts: the most change in the count of sounding notes, for each onset with a held note.
_LEAST_INDEPENDENCE, _MOST_RESTLESS = 0.2, {2: 0.65, 3: 0.65, 4: 0.65, 5: 0.25}
_LEAST_IN_A_HYMN = 0.05  # where the count of notes hardly ever changes


def voices_and_staves(
    onsets: Floats, ends: Floats, keys: Integers, staff_count: int = 1
) -> tuple[Integers, Integers]:
    """Each note's voice, from 0 at the top, and its staff, 1 or 2.

    A voice keeps to one staff, and holds one note or one chord of equal notes at a time.

    >>> voices_and_staves(np.array([0, 0, 1]), np.array([1, 2, 2]), np.array([72, 64, 74]))
    (array([0, 1, 0]), array([1, 1, 1]))
    """
    keys = keys.astype(np.int64)
    hands = staves(onsets, ends, keys) if staff_count > 1 else np.full(len(keys), UPPER)
    if count := count_of_parts(onsets, ends):
        voices = _in_parts(onsets, ends, keys, count)
        return voices, _staves_of(voices, hands, count) if staff_count > 1 else hands
    voices = np.zeros(len(keys), np.int64)
    for hand in (UPPER, LOWER):
        own = hands == hand
        first = voices[hands == UPPER].max(initial=-1) + 1 if hand == LOWER else 0
        voices[own] = first + _in_chords(onsets[own], ends[own], keys[own], hand)
    return voices, hands


def count_of_parts(onsets: Floats, ends: Floats) -> int:
    """How many independent lines the notes make; 0 if they are one line, or chords."""
    moments = np.unique(onsets)
    begun = np.searchsorted(np.sort(onsets), moments, "right")
    sounding = begun - np.searchsorted(np.sort(ends), moments, "right")
    if len(moments) < 2:
        return 0
    count = int(np.quantile(sounding, 1 - _LEAST_PRESENCE))
    independence = (sounding > np.diff(begun, prepend=0)).mean()
    restlessness = np.abs(np.diff(sounding)).mean()
    least = _LEAST_IN_A_HYMN if restlessness < _LEAST_IN_A_HYMN else _LEAST_INDEPENDENCE
    is_in_parts = (
        independence > least and restlessness < _MOST_RESTLESS.get(count, 0) * independence
    )
    return count if is_in_parts else 0


def _sonorities(onsets: Floats, ends: Floats, keys: Integers) -> list[list[Sonority]]:
    """The notes of each onset, from the top down."""
    order = np.lexsort((ends, -keys, onsets))
    columns = (column[order].tolist() for column in (onsets, keys, ends))
    notes = records(Sonority, *columns, zip(order.tolist()))
    return [list(together) for _, together in groupby(notes, attrgetter("onset"))]


def _joined(sonorities: list[Sonority]) -> Sonority:
    if len(sonorities) == 1:
        return sonorities[0]
    rows = tuple(row for sonority in sonorities for row in sonority.rows)
    height = (sonorities[0].height + sonorities[-1].height) / 2
    return sonorities[0]._replace(height=height, rows=rows)


def _in_parts(onsets: Floats, ends: Floats, keys: Integers, count: int) -> Integers:
    fitted, busy, surplus = [], list[float](), list[int]()
    for sonorities in _sonorities(onsets, ends, keys):
        busy = [end for end in busy if end > sonorities[0].onset]
        while len(sonorities) > count - len(busy):
            surplus += _make_room(sonorities)
        busy += [sonority.end for sonority in sonorities]
        fitted += [sonorities] if sonorities else []
    homes = np.quantile(keys, (np.arange(count)[::-1] + 0.5) / count).tolist()
    voices = np.zeros(len(keys), np.int64)
    for sonorities, choice in zip(fitted, follow(fitted, homes), strict=True):
        for sonority, voice in zip(sonorities, choice, strict=True):
            voices[list(sonority.rows)] = voice
    voices[surplus] = count + _in_chords(onsets[surplus], ends[surplus], keys[surplus], UPPER)
    return voices


def _make_room(sonorities: list[Sonority]) -> tuple[int, ...]:
    """Join the two nearest that end together, or else give up the rows of an inner one."""
    pairs = [n for n in range(len(sonorities) - 1) if sonorities[n].end == sonorities[n + 1].end]
    if not pairs:
        return sonorities.pop(len(sonorities) // 2).rows
    at = min(pairs, key=lambda n: sonorities[n].height - sonorities[n + 1].height)
    sonorities[at : at + 2] = [_joined(sonorities[at : at + 2])]
    return ()


def _staves_of(voices: Integers, hands: Integers, count: int) -> Integers:
    """Half of the parts on each staff. A middle one, or one beyond them, goes with its hand."""
    is_lower = 2 * np.bincount(voices, hands == LOWER, count) > np.bincount(voices, None, count)
    staff = np.where(is_lower, LOWER, UPPER)
    staff[: count // 2], staff[count - count // 2 : count] = UPPER, LOWER
    return np.asarray(staff[voices])


def _in_chords(onsets: Floats, ends: Floats, keys: Integers, hand: int) -> Integers:
    """Voice 0 alone wherever it can be. It has the upper staff's tune, or the lower's bass."""
    voices, order = np.zeros(len(keys), np.int64), np.lexsort((ends, onsets))
    is_chord = (np.diff(onsets[order]) == 0) & (np.diff(ends[order]) == 0)
    if (is_chord | (onsets[order][1:] >= ends[order][:-1])).all():
        return voices
    for passage in _passages(_sonorities(onsets, ends, keys)):
        if len(passage) > 1:
            layers = [[row for chord in layer for row in chord.rows] for layer in _layers(passage)]
            layers.sort(key=lambda rows: keys[rows].mean(), reverse=hand == UPPER)
            for voice, rows in enumerate(layers):
                voices[rows] = voice
    return voices


def _layers(chords: list[Sonority]) -> list[list[Sonority]]:
    """As few runs as hold the chords without overlap. Each joins the nearest that is free."""
    layers: list[list[Sonority]] = []
    for chord in chords:
        if free := [layer for layer in layers if layer[-1].end <= chord.onset]:
            min(free, key=lambda layer: abs(layer[-1].height - chord.height)).append(chord)
        else:
            layers.append([chord])
    return layers


def _passages(onsets: list[list[Sonority]]) -> list[list[Sonority]]:
    """Chords of equal notes, in runs between the moments at which nothing is held."""
    passages, held_until = list[list[Sonority]](), -np.inf
    for sonorities in onsets:
        if sonorities[0].onset >= held_until:
            passages.append([])
        by_end: dict[float, list[Sonority]] = {}
        for sonority in sonorities:
            by_end.setdefault(sonority.end, []).append(sonority)
        passages[-1] += map(_joined, by_end.values())
        held_until = max(held_until, *by_end)
    return passages
