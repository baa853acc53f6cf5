"""A drum part: cymbals and shakers keep time in one voice, above the drums in another."""

import numpy as np

from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Integers, Ticks
from midiflow.music.gm import DRUM_KEYS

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
