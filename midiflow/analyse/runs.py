"""Runs of equal values in an array."""

import numpy as np

from midiflow.music.arrays import Indices, Integers


def run_starts(values: Integers) -> Indices:
    """Where each run starts. No value is negative.

    >>> run_starts(np.array([4, 4, 7, 4]))
    array([0, 2, 3])
    """
    return np.flatnonzero(np.diff(values, prepend=-1))


def in_runs(rows: Indices, values: Integers) -> list[Indices]:
    """Rows, divided wherever their value changes."""
    return np.split(rows, run_starts(values[rows])[1:]) if len(rows) else []
