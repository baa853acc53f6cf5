"""Sharp or flat: each note's place on the line of fifths.

As in Meredith's ps13, the notes around a note vote on its name. Its chord and the step by which it
moves on vote too.
"""

from collections.abc import Sequence

import numpy as np

from midiflow.music.arrays import Floats, Indices, Integers
from midiflow.music.pitch import Key
from midiflow.music.search import cheapest_path
from midiflow.song.song import Song
from midiflow.song.tables import track_channels

_FLATTEST, _SHARPEST = -15, 19  # fbb and b##
_LINE = np.arange(_FLATTEST, _SHARPEST + 1)
_ROUNDS = 3
_ONSETS_IN_A_WINDOW = 4
_CENTRES = np.arange(-8, 13) + 0.2
# For each pitch class and centre: the square of the distance to its nearest name.
_SPREAD = ((7 * np.arange(12)[:, None] - _CENTRES + 6) % 12 - 6) ** 2
# For each fifth that a centre lies from its signature's, or from D, or from the centre before.
# Composers write a far key with flats sooner than with sharps.
_SHARPWARD, _FLATWARD, _FROM_NATURALS, _MODULATION = 0.8, 0.15, 0.1, 1.0
_LOCAL_SHARE = 0.8
_ONSETS_BEFORE, _ONSETS_AFTER = 8, 12
_ONSETS_TO_RESOLVE = 3
_SCALE_REACH = 3.5  # fifths from its centre
# What counts against a name, beside its mean distance from the notes around it.
_FROM_SIGNATURE, _UNRESOLVED, _DOUBLE_ACCIDENTAL = 0.25, 3.0, 0.2
_FROM_HARMONY, _FROM_CHORD = 0.5, 1.4  # all that is struck with it; and its own player's share
# A semitone says more if it is the very next step, the more so in a melody; and less if it falls.
_AT_ONCE, _AT_ONCE_ALONE, _FALLING = 1.5, 2.0, 0.6
# Sharps come in passing more freely than flats: a name is best a little above its neighbours.
_LEAN = 0.3
# Two names further apart than a tritone make an augmented or diminished interval.
_DISTANCE = np.abs(_LINE[:, None] - _LINE - _LEAN).astype(np.float32)
_ODDNESS = (np.abs(_LINE[:, None] - _LINE) - 5).clip(0).astype(np.float32)


def spell(song: Song, signatures: Sequence[tuple[int, Key]]) -> Integers:
    """The fifths of each of a song's notes. Drums are given sharps."""
    fifths = (7 * song.notes["key"].astype(np.int64) + 1) % 12 - 1
    pitched = np.flatnonzero(~song.drums)
    if len(pitched):
        notes = song.notes[pitched]
        passage = np.searchsorted([tick for tick, _ in signatures], notes["start"], "right") - 1
        # The middle of a key's scale; a minor key's is sharper, by its leading note.
        centres = np.array([key.sharps + 2.2 + key.minor for _, key in signatures])[passage.clip(0)]
        moments = np.rint(song.grid.positions(notes["start"]) * 12)
        onsets = np.unique(moments, return_inverse=True)[1]
        keys = notes["key"].astype(np.int64)
        players = track_channels(notes)
        # Each player's chords in turn, with a gap before the next player's.
        turns = np.unique(players * len(keys) + onsets, return_inverse=True)[1]
        turns += _ONSETS_TO_RESOLVE * np.unique(players, return_inverse=True)[1]
        fifths[pitched] = _spelled(keys, onsets, turns, _local_centres(keys, onsets, centres))
    return np.asarray(fifths)


def _local_centres(keys: Integers, onsets: Indices, homes: Floats) -> Floats:
    """Follow the music away from its signature, so that a far key is spelled all one way."""
    windows = onsets // _ONSETS_IN_A_WINDOW
    present = np.zeros((int(windows.max()) + 1, 12), np.float32)
    np.add.at(present, (windows, keys % 12), 1)
    present = np.sqrt(present)
    home = np.zeros(len(present))
    home[windows] = homes
    away = _CENTRES - home[:, None]
    costs = (present / present.sum(axis=1, keepdims=True)) @ _SPREAD
    costs += np.where(away > 0, _SHARPWARD * away, -_FLATWARD * away)
    costs += _FROM_NATURALS * np.abs(_CENTRES - 2)
    path = cheapest_path(costs, _MODULATION * np.abs(_CENTRES[:, None] - _CENTRES))
    return np.asarray(_LOCAL_SHARE * _CENTRES[path][windows] + (1 - _LOCAL_SHARE) * homes)


def _spelled(keys: Integers, onsets: Indices, turns: Indices, centres: Floats) -> Integers:
    """Choose between the names on either side of each note's centre."""
    below = np.floor(centres).astype(np.int64)
    flat = below - (below - 7 * keys) % 12
    names = np.stack([flat, flat + 12])
    fixed = _FROM_SIGNATURE * np.abs(names - centres)
    chosen = np.where(fixed[0] <= fixed[1], *names)
    fixed += _DOUBLE_ACCIDENTAL * ((names < -8) | (names > 12))
    fixed[(names < _FLATTEST) | (names > _SHARPEST)] = np.inf
    columns = (names - _FLATTEST).clip(0, len(_LINE) - 1)
    # However quickly a note of the scale moves on, it is less ready to change its name.
    most = np.where(np.abs(names - centres) <= _SCALE_REACH, _UNRESOLVED, np.inf)
    steps = [(notes, np.minimum(weight, most)) for notes, weight in _resolutions(keys, turns)]
    for _ in range(_ROUNDS):
        costs = fixed + _distances(chosen, onsets)[onsets, columns]
        costs += _FROM_HARMONY * _clashes(columns, chosen, onsets)
        costs += _FROM_CHORD * _clashes(columns, chosen, turns)
        for following, weight in steps:
            keeps_letter = (following >= 0) & (np.abs(names - chosen[following]) == 7)
            costs += weight * keeps_letter
        chosen = np.where(costs[0] <= costs[1], *names)
    return np.asarray(chosen)


def _distances(fifths: Integers, onsets: Indices) -> Floats:
    """For each onset and name: its mean distance from the notes around."""
    count = int(onsets.max()) + 1
    present = np.zeros((count, len(_LINE)), np.float32)
    present[onsets, fifths - _FLATTEST] = 1
    totals = np.cumsum(np.pad(present, ((_ONSETS_BEFORE + 1, _ONSETS_AFTER), (0, 0))), axis=0)
    around = totals[-count:] - totals[:count]
    return np.asarray(around / around.sum(axis=1, keepdims=True) @ _DISTANCE.T)


def _clashes(columns: Integers, fifths: Integers, chords: Indices) -> Floats:
    """How odd each note's two names are in its chord, in which its own name has no vote."""
    own, size = fifths - _FLATTEST, len(_LINE)
    counts = np.bincount(chords * size + own, minlength=(chords.max() + 1) * size)
    table = counts.reshape(-1, size).astype(np.float32)
    others = (table @ _ODDNESS)[chords, columns] - table[chords, own] * _ODDNESS[columns, own]
    return np.asarray(others / np.bincount(chords)[chords])


def _resolutions(keys: Integers, turns: Indices) -> list[tuple[Indices, Floats]]:
    """Up and down: the note to which each moves by a semitone, or -1; and how much that says."""
    (up, up_wait), (down, down_wait), (again, again_wait) = (
        _next_with(keys + step, keys, turns) for step in (1, -1, 0)
    )
    # A note that is struck again at once resolves with its last strike.
    last = np.where(again_wait == 1, again, np.arange(len(keys)))
    for _ in range(_ROUNDS):
        last = last[last]
    # Of a step up and a step down, the sooner is the resolution.
    at_once = np.where(np.bincount(turns)[turns] == 1, _AT_ONCE_ALONE, _AT_ONCE)
    rising = np.where(up_wait == 1, at_once, up_wait <= down_wait)
    falling = _FALLING * np.where(down_wait == 1, at_once, down_wait <= up_wait)
    return [(up[last], _UNRESOLVED * rising[last]), (down[last], _UNRESOLVED * falling[last])]


def _next_with(wanted: Integers, keys: Integers, onsets: Indices) -> tuple[Indices, Integers]:
    """For each note, one that soon follows it on the `wanted` key, or -1; and how soon."""
    span = int(onsets.max()) + _ONSETS_TO_RESOLVE + 1
    places = keys * span + onsets
    order = np.argsort(places, kind="stable")
    own = wanted * span + onsets
    found = order[np.searchsorted(places[order], own, "right").clip(0, len(keys) - 1)]
    wait = places[found] - own
    is_soon = (wait > 0) & (wait <= _ONSETS_TO_RESOLVE)
    return np.where(is_soon, found, -1), np.where(is_soon, wait, span)
