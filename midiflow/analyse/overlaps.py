"""Overlaps that a musician would not write: legato, ragged chords, and strings left to ring."""

import numpy as np

from midiflow.music.arrays import Indices, Mask, Ticks

# A note is held against the next only if it lasts for most of it.
_LEAST_HELD_SHARE = 0.75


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


def tidied(onsets: Ticks, ends: Ticks, is_literal: Mask) -> Ticks:
    """The ends of one hand's notes, with legato trimmed and each chord released as one."""
    _, chords, following = _chords(onsets)
    longest, after = _longest(chords, ends), following[chords]
    # How long the next chord lasts, at least until the one after it.
    next_end = np.append(np.minimum(longest, following)[1:], 0)[chords]
    is_held = (ends > after) & (ends - after >= _LEAST_HELD_SHARE * (next_end - after))
    trimmed = np.where(is_held | is_literal, ends, np.minimum(ends, after))
    brief = _longest(chords, np.where(is_held, 0, trimmed))[chords]
    held = _longest(chords, trimmed)[chords]
    return np.where(is_literal, ends, np.where(is_held, held, brief))


def until_struck_again(onsets: Ticks, ends: Ticks, keys: Ticks) -> Ticks:
    """A key sounds once at a time, so its next note ends it."""
    order = np.lexsort((onsets, keys))
    is_again = (np.diff(keys[order]) == 0) & (np.diff(onsets[order]) > 0)
    earlier, later = order[:-1][is_again], order[1:][is_again]
    cut = ends.copy()
    cut[earlier] = np.minimum(ends[earlier], onsets[later])
    return cut
