"""Overlaps that a musician would not write: legato, ragged chords, and strings left to ring."""

import numpy as np

from midiflow.music.arrays import Indices, Integers, Mask, Ticks

# A note is held against the next only if it lasts for most of it, and for an eighth.
_LEAST_HELD_SHARE = 0.75
_MOST_TOGETHER_IN_A_LINE = 0.2
_MOST_BLOCK_CHORDS_A_BAR = 2.5
_FINGERS = 10
_RECENT = 200  # notes, among which a held one is sought, so that the search takes linear time


def _chords(onsets: Ticks) -> tuple[Ticks, Indices, Ticks]:
    """The distinct onsets, each note's among them, and the onset after each, or a far one."""
    moments, chords = np.unique(onsets, return_inverse=True)
    return moments, chords, np.append(moments[1:], np.iinfo(np.int64).max // 2)


def _longest(chords: Indices, ends: Ticks) -> Ticks:
    longest = np.zeros(chords.max() + 1, np.int64)
    np.maximum.at(longest, chords, ends)
    return longest


def without_ringing(onsets: Ticks, ends: Ticks) -> Ticks:
    """Where one note after another is left to sound, each is written up to the next."""
    _, chords, following = _chords(onsets)
    overlaps = _longest(chords, ends) > following
    piles_up = overlaps & np.append(overlaps[1:], False)
    rings = overlaps & (piles_up | np.append(False, piles_up[:-1]))
    return np.where(rings[chords], np.minimum(ends, following[chords]), ends)


def tidied(onsets: Ticks, ends: Ticks, is_literal: Mask, quarter: int) -> Ticks:
    """The ends of one hand's notes, with legato trimmed and each chord released as one."""
    _, chords, following = _chords(onsets)
    longest, after = _longest(chords, ends), following[chords]
    # How long the next chord lasts, at least until the one after it.
    next_end = np.append(np.minimum(longest, following)[1:], 0)[chords]
    # Where no note of a chord gives way to the next, an overlap is more likely to be legato.
    gives_way = np.bincount(chords, ends <= after)[chords] > 0
    least = np.where(gives_way, quarter // 2, _LEAST_HELD_SHARE * quarter)
    is_held = ends - after >= np.maximum(least, _LEAST_HELD_SHARE * (next_end - after))
    trimmed = np.where(is_held | is_literal, ends, np.minimum(ends, after))
    brief = _longest(chords, np.where(is_held, 0, trimmed))[chords]
    held = _longest(chords, trimmed)[chords]
    return np.where(is_literal, ends, np.where(is_held, held, brief))


def released_together(onsets: Ticks, ends: Ticks) -> Ticks:
    """Of a chord's notes, those that are over when the next begins end with the last of them."""
    _, chords, following = _chords(onsets)
    is_over = ends <= following[chords]
    return np.where(is_over, _longest(chords, ends * is_over)[chords], ends)


def until_struck_again(onsets: Ticks, ends: Ticks, keys: Integers) -> Ticks:
    """A key sounds once at a time, so its next note ends it."""
    _, chords = np.unique(onsets, return_inverse=True)
    places = keys * len(onsets) + chords
    order = np.argsort(places)
    later = order[np.searchsorted(places[order], places, "right").clip(0, len(order) - 1)]
    is_again = (keys[later] == keys) & (onsets[later] > onsets)
    return np.where(is_again, np.minimum(ends, onsets[later]), ends)


def without_nesting(onsets: Ticks, ends: Ticks, keys: Integers, is_short: Mask) -> Ticks:
    """MIDI cannot hold a note inside a longer one of its key, so the longer ends there."""
    while True:
        heard = np.where(is_short, (onsets + ends) // 2, ends)
        order = np.lexsort((heard, onsets, keys))
        holds = (np.diff(heard[order]) < 0) & (np.diff(keys[order]) == 0)
        if not holds.any():
            return ends
        ends = ends.copy()
        ends[order[:-1][holds]] = onsets[order[1:][holds]]


def make_way(onsets: Ticks, ends: Ticks, keys: Integers, time: int, key: int) -> None:
    """In place: a note that holds the key of a grace note at `time` ends before it, if it can."""
    stop = int(np.searchsorted(onsets, time))
    recent = slice(max(0, stop - _RECENT), stop)
    if stop:
        holds = (keys[recent] == key) & (ends[recent] >= time)
        before = onsets[stop - 1]
        ends[recent][holds] = np.where(onsets[recent][holds] < before, before, time)


def until_next(onsets: Ticks, ends: Ticks) -> Ticks:
    """Each note ended by the next, as on an instrument that plays one at a time."""
    _, chords, following = _chords(onsets)
    return np.minimum(ends, following[chords])


def is_one_line(onsets: Ticks, ends: Ticks) -> bool:
    """Whether notes sound together so seldom that a slight overlap is only legato."""
    moments, chords, following = _chords(onsets)
    together = len(onsets) - len(moments) + np.count_nonzero(ends > following[chords])
    return bool(together < _MOST_TOGETHER_IN_A_LINE * len(moments))


def _held(onsets: Ticks, ends: Ticks) -> tuple[Ticks, Indices]:
    """The distinct onsets, and how many earlier notes still sound at each."""
    moments = np.unique(onsets)
    begun = np.searchsorted(np.sort(onsets), moments)
    return moments, begun - np.searchsorted(np.sort(ends), moments, "right")


def are_never_damped(onsets: Ticks, ends: Ticks) -> bool:
    """Whether more notes are held than fingers could, as when a file lacks its note-offs."""
    return bool(_held(onsets, ends)[1].mean() > _FINGERS)


def are_block_chords(onsets: Ticks, ends: Ticks, bar_count: int) -> bool:
    """Whether one slow chord gives way to the next, so that the notes they share are best tied."""
    moments, held = _held(onsets, ends)
    changes = moments[held > 0]
    is_slow = len(changes) > 0 and len(moments) <= _MOST_BLOCK_CHORDS_A_BAR * bar_count
    is_thick = len(onsets) + held.sum() >= 2.5 * len(moments)  # mostly three notes or more
    return bool(is_slow and is_thick and np.isin(changes, ends).mean() >= _LEAST_HELD_SHARE)
