"""Played notes as plain arrays, and their grouping into onsets: notes struck together."""

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from midiflow.music.arrays import Floats, Integers, Mask

# Notes closer than a fifth of the usual gap are a chord, within these bounds in seconds: a hand
# spreads a chord over some 30 ms, more in slow music, and the fastest runs have notes 50 ms apart.
CHORD_SHARE, CHORD_GAPS = 0.2, (0.028, 0.06)
ON_THE_BEAT = 0.06  # seconds between an onset and a beat that it stands on


class PlayedNotes(NamedTuple):
    """Columns of notes, with times in seconds."""

    start: Floats
    end: Floats
    key: Integers
    velocity: Floats
    is_drum: Mask

    def at(self, rows: Integers | Mask | slice) -> "PlayedNotes":
        """The notes that a mask or a list of indices picks."""
        return PlayedNotes._make(column[rows] for column in self)


class PlayedOnsets:
    """Notes in order of time, grouped where they are struck together."""

    def __init__(self, notes: PlayedNotes) -> None:
        self.notes = notes.at(np.lexsort((notes.key, notes.start)))
        self.firsts = _first_notes(self.notes.start)
        self.sizes = np.diff(self.firsts, append=len(notes.start))
        self.of_note = np.repeat(np.arange(len(self.firsts)), self.sizes)
        self.times = self.total(self.notes.start) / self.sizes

    def __len__(self) -> int:
        return len(self.firsts)

    def varied(self, stretch: float, semitones: int) -> "PlayedOnsets":
        """The same groups, slower by a factor and transposed."""
        other, notes = copy(self), self.notes
        keys = np.where(notes.is_drum, notes.key, np.clip(notes.key + semitones, 0, 127))
        other.notes = notes._replace(start=notes.start * stretch, end=notes.end * stretch, key=keys)
        other.times = self.times * stretch
        return other

    def total(self, values: NDArray[Any]) -> Floats:
        """The sum of a value of notes over each onset."""
        return np.add.reduceat(values.astype(float), self.firsts)

    def most(self, values: NDArray[Any]) -> Floats:
        return np.maximum.reduceat(values.astype(float), self.firsts)

    def least(self, values: NDArray[Any]) -> Floats:
        return np.minimum.reduceat(values.astype(float), self.firsts)

    def histogram(self, classes: Integers, count: int, weights: NDArray[Any]) -> Floats:
        """For each onset, the weight of its notes in each of `count` classes."""
        cells = np.bincount(self.of_note * count + classes, weights, len(self) * count)
        return cells.reshape(-1, count).astype(np.float32)


def nearest(times: Floats, wanted: Floats) -> Integers:
    """The index of the closest of the sorted `times` to each wanted time."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)


def smoothed(values: Floats, reach: int) -> Floats:
    """The mean of each row with the `reach` rows on either side."""
    sums = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0, dtype=float)])
    here = np.arange(len(values))
    low, high = np.maximum(here - reach, 0), np.minimum(here + reach + 1, len(values))
    return np.asarray(((sums[high] - sums[low]).T / (high - low)).T)


def _first_notes(starts: Floats) -> Integers:
    gaps = np.diff(starts, prepend=-np.inf)
    is_apart = gaps > CHORD_GAPS[0]
    usual = smoothed(np.minimum(gaps[is_apart], 0.6), 8)[np.cumsum(is_apart) - 1]
    widest = np.clip(CHORD_SHARE * usual, *CHORD_GAPS)
    firsts, opened = [], -np.inf
    for index, (start, gap, limit) in enumerate(np.column_stack([starts, gaps, widest]).tolist()):
        if gap > limit or start - opened > 2 * limit:
            firsts.append(index)
            opened = start
    return np.array(firsts, int)
