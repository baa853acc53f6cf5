"""Second voices that are worth reading: none for a scrap, and two lines where there are two."""

from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from midiflow.analyse import overlaps
from midiflow.analyse.runs import in_runs
from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Indices, Integers, Mask, Ticks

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
    even = overlaps.released_together(onsets, ends)
    even = np.where(even - ends <= timeline.units, even, ends)  # a quarter longer, at most
    passages, ties = _passages_and_ties(onsets, even)
    if not is_graced.any() and overlaps.are_block_chords(onsets, ends, len(np.unique(bars))):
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
