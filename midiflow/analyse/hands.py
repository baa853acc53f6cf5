"""Which hand plays each note of a keyboard part: a search over where each onset splits."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from midiflow.music.arrays import Floats, Integers

UPPER, LOWER = 1, 2
_BEAM = 5
_MIDDLE_C, _REACH = 60, 12
W = {
    "win": 4,
    "mix": 0.5,
    "up": 1,
    "solo": 0.5,
    "reg": 0.2,
    "reach": 1.5,
    "move": 0.12,
    "drift": 0.10,
    "mixed": 1.2,
    "cross": 2.0,
    "held": 1.5,
    "idle": 1.0,
    "keep": 0.75,
    "size": 0.5,
    "slack": 0.5,
    "lenc": 0.3,
    "oct": 0.5,
    "near": 0.3,
}


class _Note(NamedTuple):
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
    count: int = 1
    length: float = 1


class _Path(NamedTuple):
    cost: float
    left: _Hand
    right: _Hand
    splits: tuple[int, object] | None  # the latest, and those before


def staves(onsets: Floats, ends: Floats, keys: Integers) -> Integers:
    """1 for each note of the upper staff, and 2 for the lower. Times count quarter notes."""
    notes = sorted(map(_Note, onsets.tolist(), keys.tolist(), ends.tolist(), range(len(keys))))
    chords = [list(chord) for _, chord in groupby(notes, lambda note: note.onset)]
    paths = [_Path(0, _Hand(48, 48, -9, 50), _Hand(67, 67, -9, 68), None)]
    for chord, middle in zip(chords, _middles(chords), strict=True):
        paths = _extended(paths, chord, middle)
    result, splits = np.full(len(keys), UPPER), paths[0].splits
    for chord in reversed(chords):
        split, splits = splits  # type: ignore[misc]
        result[[note.row for note in chord[:split]]] = LOWER
    return result


def _middles(chords: list[list[_Note]]) -> list[float]:
    """Where the hands are likely to meet: between middle C and the middle of the notes nearby."""
    if not chords:
        return []
    edges = np.array([(chord[0].key, chord[-1].key) for chord in chords])
    n = int(W["win"])
    around = sliding_window_view(np.pad(edges, ((n, n), (0, 0)), "edge"), 2 * n + 1, axis=0)
    middles = (around[:, 0].min(axis=1) + around[:, 1].max(axis=1)) / 2
    return list((W["mix"] * middles + (1 - W["mix"]) * _MIDDLE_C + W["up"] - 1).tolist())


def _extended(paths: list[_Path], chord: list[_Note], middle: float) -> list[_Path]:
    now, best = chord[0].onset, {}
    for split in range(len(chord) + 1):
        lower, upper = _grip(chord[:split]), _grip(chord[split:])
        own = _strain(chord[:split], 1, middle) + _strain(chord[split:], -1, middle)
        if lower and upper:
            own += W["near"] * max(0, 5 - (upper.low - lower.high))
        else:
            own += W["solo"] * (len(chord) - 1)
        if own > 40 and best:
            continue
        for cost, left, right, splits in paths:
            cost += own
            if lower:
                cost += _move(left, lower, now)
                left = _after(left, lower)
            elif abs(left.end - now) < 0.01:
                cost += W["idle"]
            if upper:
                cost += _move(right, upper, now)
                right = _after(right, upper)
            elif abs(right.end - now) < 0.01:
                cost += W["idle"]
            if left.high > right.low and min(left.end, right.end) > now - 1:
                cost += W["cross"]
            state = left[:3], right[:3]
            if state not in best or cost < best[state].cost:
                best[state] = _Path(cost, left, right, (split, splits))
    return sorted(best.values(), key=lambda path: path.cost)[:_BEAM]


def _grip(notes: Sequence[_Note]) -> _Hand | None:
    if not notes:
        return None
    low, high = notes[0].key, notes[-1].key
    end = max(note.end for note in notes)
    return _Hand(low, high, end, (low + high) / 2, len(notes), end - notes[0].onset)


def _after(hand: _Hand, grip: _Hand) -> _Hand:
    height = W["keep"] * hand.height + (1 - W["keep"]) * grip.height
    if hand.end > grip.end:  # it still holds the longer notes
        return _Hand(hand.low, hand.high, hand.end, height, hand.count, hand.length)
    return _Hand(grip.low, grip.high, grip.end, height, grip.count, grip.length)


def _strain(notes: Sequence[_Note], side: int, middle: float) -> float:
    """What it costs one hand to play some notes at once. `side` is 1 for the left, else -1."""
    if not notes:
        return 0
    span = notes[-1].key - notes[0].key
    astray = sum(max(0, side * (note.key - middle)) for note in notes)
    lengths = len({note.end for note in notes})
    return (
        W["reg"] * astray
        + W["reach"] * max(0, span - _REACH)
        + W["mixed"] * (lengths - 1)
        + 2 * max(0, len(notes) - 4)
        - W["oct"] * (span == 12 and side == 1)
    )


def _move(hand: _Hand, grip: _Hand, now: float) -> float:
    cost = W["drift"] * abs(grip.height - hand.height)
    if hand.end > now + 0.01:
        span = max(hand.high, grip.high) - min(hand.low, grip.low)
        return cost + W["held"] + W["reach"] * min(4, max(0, span - _REACH))
    leap = (abs(grip.low - hand.low) + abs(grip.high - hand.high)) / 2
    haste = 1 / (1 + W["slack"] * (now - hand.end))
    return cost + haste * (
        W["move"] * leap
        + W["size"] * abs(grip.count - hand.count)
        + W["lenc"] * (grip.length != hand.length)
    )
