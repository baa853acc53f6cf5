"""The key of a song, and the signatures to write it with.

A key is scored by the correlation of its profile with the notes' pitch classes, as Krumhansl and
Schmuckler do, with Temperley's profiles and a bonus for signs of the tonic. Viterbi's algorithm
over the bars finds where the signature changes.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from midiflow.music.arrays import Floats, Integers
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Key
from midiflow.music.search import cheapest_path
from midiflow.song.song import Song
from midiflow.song.tables import Notes

# How often each degree is heard in major and in minor (Temperley, from Kostka and Payne).
_MAJOR = (0.748, 0.060, 0.488, 0.082, 0.670, 0.460, 0.096, 0.715, 0.104, 0.366, 0.057, 0.400)
_MINOR = (0.712, 0.084, 0.474, 0.618, 0.049, 0.460, 0.105, 0.747, 0.404, 0.067, 0.133, 0.330)
# Of two names for one key, the one with fewer accidentals; F# major, but Eb minor.
_KEYS = [Key(sharps) for sharps in range(-5, 7)] + [Key(sharps, True) for sharps in range(-6, 6)]
# What each sign of the tonic adds to a correlation.
_LAST_BASS, _FIRST_BASS, _OPENING = 0.15, 0.04, 0.35
_OPENING_SHARE = 8  # the first eighth of a piece is seldom away from home
_LONGEST_WEIGHT = 2  # quarter notes: a pedal point must not outvote the tune
# A stated signature stands unless it fits the notes this much worse than the best one.
_TRUST, _TRUST_IN_C = 0.35, 0.06
# A new signature must raise the sum of the bars' correlations by this much.
_COST_OF_A_CHANGE = 3.5
_MOST_WINDOWS = 2000


def _standardized(values: Floats | Integers) -> NDArray[np.float64]:
    centred = values - values.mean(axis=-1, keepdims=True)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-9))


_TONICS = np.array([7 * key.tonic % 12 for key in _KEYS])
_PROFILES = _standardized(
    np.array([np.roll(_MINOR if key.minor else _MAJOR, 7 * key.tonic) for key in _KEYS])
)


def main_key(song: Song) -> Key | None:
    """The key that a musician would name, whether stated or found. Drums alone have none."""
    notes = song.notes[~song.drums]
    if not len(notes):
        return song.keys[0][1] if song.keys else None
    signatures = key_signatures(song)
    bounds = [tick for tick, _ in signatures] + [song.end + 1]
    counts = defaultdict[Key, int](int)
    for (_, key), (start, end) in zip(signatures, pairwise(bounds), strict=True):
        counts[key] += end - start
    opening, closing = signatures[0][1], signatures[-1][1]
    is_home = opening.tonic == closing.tonic or 4 * counts[opening] >= bounds[-1]
    return opening if is_home else max(counts, key=counts.__getitem__)


def key_signatures(song: Song) -> list[tuple[int, Key]]:
    """Keys from tick 0 on. Stated ones are kept where the notes bear them out."""
    notes = song.notes[~song.drums]
    notes = notes[np.argsort(notes["start"], kind="stable")]
    stated = defaultdict[int, list[Key]](list)
    for tick, key in song.keys:
        stated[tick if stated else 0].append(key)
    if not len(notes):
        return [(tick, keys[0]) for tick, keys in stated.items()] or [(0, Key())]
    # Programs write C major unasked, so it alone says nothing of where the key changes.
    is_default = {key for keys in stated.values() for key in keys} <= {Key()}
    ticks = _found_changes(song, notes) if is_default else _real_changes(stated)
    signatures: list[tuple[int, Key]] = []
    cuts = np.searchsorted(notes["start"], ticks[1:])
    for tick, passage in zip(ticks, np.split(notes, cuts), strict=True):
        key = _key_of(passage, song, stated.get(tick, []), is_default)
        if not signatures or key != signatures[-1][1]:
            signatures.append((tick, key))
    return signatures


def _real_changes(stated: dict[int, list[Key]]) -> list[int]:
    return [0, *(tick for before, tick in pairwise(stated) if stated[tick] != stated[before])]


def _weights(notes: Notes, song: Song) -> Floats:
    lengths = song.grid.positions(notes["end"]) - song.grid.positions(notes["start"])
    return np.asarray(np.sqrt(lengths.clip(1 / 8, _LONGEST_WEIGHT)))


def _fits(notes: Notes, song: Song) -> Floats:
    """How well each of `_KEYS` explains some notes."""
    classes = np.bincount(notes["key"] % 12, _weights(notes, song), 12)
    return np.asarray(_PROFILES @ _standardized(classes))


def _key_of(notes: Notes, song: Song, stated: list[Key], is_default: bool) -> Key:
    if not len(notes):
        return stated[0] if stated else Key()
    opening = notes[: max(24, len(notes) // _OPENING_SHARE)]
    scores = (1 - _OPENING) * _fits(notes, song) + _OPENING * _fits(opening, song)
    first = notes["key"][notes["start"] <= notes["start"][0] + song.division].min()
    last = notes["key"][notes["end"] > notes["start"][-1]].min(initial=notes["key"][-1])
    scores += _LAST_BASS * (last % 12 == _TONICS) + _FIRST_BASS * (first % 12 == _TONICS)
    trust, best = _TRUST_IN_C if is_default else _TRUST, _KEYS[int(scores.argmax())]

    def score(key: Key) -> float:
        row = next(n for n, known in enumerate(_KEYS) if _sounds_like(key, known))
        # Many programs write "major" whatever the mode, but none writes "minor" unasked.
        return float(scores[row] + trust * (1 + (key.minor and key in stated)))

    candidates = [Key(key.sharps, minor) for key in stated for minor in (False, True)]
    likeliest = max(candidates, key=score, default=None)
    return likeliest if likeliest and score(likeliest) >= scores.max() else best


def _sounds_like(one: Key, other: Key) -> bool:
    return one.minor == other.minor and (one.sharps - other.sharps) % 12 == 0


def _found_changes(song: Song, notes: Notes) -> list[int]:
    """The ticks of the bars where the music leaves its scale for long."""
    bars, last = song.bars, song.grid.position(int(notes["start"][-1]))
    first_bar, last_bar = bars.bar_at(ZERO), bars.bar_at(last)
    step = 1 + (last_bar - first_bar) // _MOST_WINDOWS
    starts = song.grid.ticks(
        [float(bars.start_of(n)) for n in range(first_bar, last_bar + 1, step)]
    )
    windows = (np.searchsorted(starts, notes["start"], "right") - 1).clip(0)
    classes = np.bincount(12 * windows + notes["key"] % 12, _weights(notes, song), 12 * len(starts))
    fits = _standardized(classes.reshape(-1, 12)) @ _PROFILES.T
    # A signature serves its major key, its minor key, and visits to their neighbours.
    own = np.maximum(fits[:, :12], np.roll(fits[:, 12:], -1, axis=1))
    near = np.maximum(np.roll(own, 1, axis=1), np.roll(own, -1, axis=1))
    path = cheapest_path(
        -np.maximum(own, (own + 3 * near) / 4), _COST_OF_A_CHANGE * (1 - np.eye(12))
    )
    return [0, *(int(starts[n]) for n in range(1, len(path)) if path[n] != path[n - 1])]
