"""Played notes as plain arrays, and their grouping into onsets: notes struck together."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from midiflow.music.arrays import Floats, Integers, Mask

# A hand spreads a chord over some 30 ms; the notes of the fastest runs are 50 ms apart.
CHORD_GAP = 0.028
CHORD_SPREAD = 0.055


class PlayedNotes(NamedTuple):
    """Columns of notes, with times in seconds."""

    start: Floats
    end: Floats
    key: Integers
    velocity: Floats
    is_drum: Mask

    def at(self, rows: Integers | Mask | slice) -> "PlayedNotes":
        """The notes that a mask or a list of indices picks."""
        return PlayedNotes(*(column[rows] for column in self))


class Onsets:
    """Notes in order of time, grouped where they are struck together."""

    def __init__(self, notes: PlayedNotes) -> None:
        self.notes = notes.at(np.lexsort((notes.key, notes.start)))
        self.firsts = _first_notes(self.notes.start)
        self.sizes = np.diff(self.firsts, append=len(notes.start))
        self.of_note = np.repeat(np.arange(len(self.firsts)), self.sizes)

    def __len__(self) -> int:
        return len(self.firsts)

    @cached_property
    def times(self) -> Floats:
        return self.total(self.notes.start) / self.sizes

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


def _first_notes(starts: Floats) -> Integers:
    firsts = []
    opened = previous = -np.inf
    for index, start in enumerate(starts.tolist()):
        if start - previous > CHORD_GAP or start - opened > CHORD_SPREAD:
            firsts.append(index)
            opened = start
        previous = start
    return np.array(firsts, int)
