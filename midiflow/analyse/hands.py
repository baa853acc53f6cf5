"""Which hand plays each note of a keyboard part.

Each onset splits somewhere between the hands. A beam search over those splits pays for what a hand
finds hard: stretches, leaps, crossing, and striking while it holds other notes.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from midiflow.music.arrays import Floats, Integers
from midiflow.music.search import Hypothesis, beam_search

UPPER, LOWER = 1, 2
_PATHS_KEPT, _HOPELESS = 5, 40
_MIDDLE_C, _OCTAVE, _EASY_CHORD, _CLOSE = 60, 12, 4, 5
_ONSETS_AROUND = 4
# What speaks against a split. These count once:
_HANDS_CROSS, _HAND_FALLS_IDLE, _HAND_STILL_HOLDS, _NEW_RHYTHM = 2.0, 1.8, 1.5, 0.3
_BASS_OCTAVE = -0.5
# These count for each note:
_TOO_MANY, _ANOTHER_LENGTH, _ALL_IN_ONE_HAND, _OTHER_SIZE = 2.0, 1.2, 0.9, 0.5
# And these for each semitone:
_PAST_REACH, _HANDS_CLOSE, _PAST_THE_MIDDLE, _LEAP, _DRIFT = 1.5, 0.3, 0.2, 0.12, 0.1


class _Struck(NamedTuple):
    onset: float
    key: int
    end: float
    row: int


class _Hand(NamedTuple):
    """What a hand last played, and the height that it has kept to of late."""

    low: int
    high: int
    end: float
    height: float
    size: int = 1
    length: float = 1


# Before their first notes, the hands lie over c3 and g4.
_LEFT_AT_REST, _RIGHT_AT_REST = _Hand(48, 48, -np.inf, 50), _Hand(67, 67, -np.inf, 68)


_Hands = tuple[_Hand, _Hand]  # the left and the right


def staves(onsets: Floats, ends: Floats, keys: Integers) -> Integers:
    """1 for each note of the upper staff, and 2 for the lower. Times count quarter notes.

    >>> staves(np.array([0, 0, 0]), np.array([2, 1, 1]), np.array([48, 59, 67]))
    array([2, 1, 1])
    """
    notes = sorted(map(_Struck, onsets.tolist(), keys.tolist(), ends.tolist(), range(len(keys))))
    chords = [list(chord) for _, chord in groupby(notes, lambda note: note.onset)]
    steps = zip(chords, _middles(chords), strict=True)
    splits = beam_search((_LEFT_AT_REST, _RIGHT_AT_REST), steps, _extended, _PATHS_KEPT)
    result = np.full(len(keys), UPPER)
    for chord, split in zip(chords, splits, strict=True):
        result[[note.row for note in chord[:split]]] = LOWER
    return result


def _middles(chords: list[list[_Struck]]) -> list[float]:
    """Where the hands are likely to meet: amid the notes nearby, and a little toward middle C."""
    if not chords:
        return []
    edges = np.array([(chord[0].key, chord[-1].key) for chord in chords])
    padded = np.pad(edges, ((_ONSETS_AROUND, _ONSETS_AROUND), (0, 0)), "edge")
    around = sliding_window_view(padded, 2 * _ONSETS_AROUND + 1, axis=0)
    middles = (around[:, 0].min(axis=1) + around[:, 1].max(axis=1)) / 2
    return list(((3 * middles + _MIDDLE_C) / 4).tolist())


def _extended(
    beam: list[Hypothesis[_Hands]], step: tuple[list[_Struck], float]
) -> Iterator[tuple[Hashable, Hypothesis[_Hands]]]:
    chord, middle = step
    now = chord[0].onset
    strains = [(_strain(chord, split, middle), split) for split in _splits(chord)]
    easiest = min(strains)[0]
    for strain, split in strains:
        if strain > easiest + _HOPELESS:
            continue
        lower, upper = _position(chord[:split]), _position(chord[split:])
        for path in beam:
            left, right = path.state
            cost = path.cost + (strain + _move(left, lower, now) + _move(right, upper, now))
            left, right = _after(left, lower), _after(right, upper)
            if left.high > right.low and min(left.end, right.end) > now - 1:
                cost += _HANDS_CROSS
            yield (left[:3], right[:3]), Hypothesis(cost, (left, right), split, path)


def _splits(chord: list[_Struck]) -> range:
    """How many notes the left hand may take. A cluster beyond ten fingers splits near its half."""
    spare = max(0, len(chord) // 2 - 5)
    return range(spare, len(chord) - spare + 1)


def _strain(chord: list[_Struck], split: int, middle: float) -> float:
    """What it costs to play a chord with its first `split` notes in the left hand."""
    lower, upper = chord[:split], chord[split:]
    astray = sum(max(0, note.key - middle) for note in lower)
    astray += sum(max(0, middle - note.key) for note in upper)
    cost = _PAST_THE_MIDDLE * astray + _effort(lower) + _effort(upper)
    if lower and lower[-1].key - lower[0].key == _OCTAVE:
        cost += _BASS_OCTAVE
    if lower and upper:
        return cost + _HANDS_CLOSE * max(0, _CLOSE - (upper[0].key - lower[-1].key))
    return cost + _ALL_IN_ONE_HAND * (len(chord) - 1)


def _effort(notes: Sequence[_Struck]) -> float:
    if len(notes) < 2:
        return 0
    return (
        _PAST_REACH * max(0, notes[-1].key - notes[0].key - _OCTAVE)
        + _ANOTHER_LENGTH * (len({note.end for note in notes}) - 1)
        + _TOO_MANY * max(0, len(notes) - _EASY_CHORD)
    )


def _position(notes: Sequence[_Struck]) -> _Hand | None:
    if not notes:
        return None
    low, high, end = notes[0].key, notes[-1].key, max(note.end for note in notes)
    return _Hand(low, high, end, (low + high) / 2, len(notes), end - notes[0].onset)


def _after(hand: _Hand, position: _Hand | None) -> _Hand:
    if position is None:
        return hand
    low, high, end, _, size, length = hand if hand.end > position.end else position
    return _Hand(low, high, end, (3 * hand.height + position.height) / 4, size, length)


def _move(hand: _Hand, position: _Hand | None, now: float) -> float:
    if position is None:
        return _HAND_FALLS_IDLE if hand.end == now else 0
    cost = _DRIFT * abs(position.height - hand.height)
    if hand.end > now:
        span = max(hand.high, position.high) - min(hand.low, position.low)
        # Much further, and it is the pedal that holds the notes.
        return cost + _HAND_STILL_HOLDS + _PAST_REACH * min(4, max(0, span - _OCTAVE))
    change = (
        _LEAP * (abs(position.low - hand.low) + abs(position.high - hand.high)) / 2
        + _OTHER_SIZE * abs(position.size - hand.size)
        + _NEW_RHYTHM * (position.length != hand.length)
    )
    return cost + change / (1 + (now - hand.end) / 2)
