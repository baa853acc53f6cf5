"""Names for the kinds of numpy array, and the making, grouping and matching of rows."""

from collections.abc import Iterable
from itertools import repeat
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]
Integers = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Table = NDArray[Any]  # rows with named columns, other than a song's notes and messages


R = TypeVar("R", bound=tuple[Any, ...])


def records(kind: type[R], *columns: Iterable[Any]) -> list[R]:
    """Named tuples from a column for each field, twice as fast as their constructor makes them."""
    return list(map(tuple.__new__, repeat(kind), zip(*columns, strict=False)))


def groups(labels: Integers | Floats) -> list[Indices]:
    """The rows that have each label, from the lowest label up.

    >>> [rows.tolist() for rows in groups(np.array([7, 2, 7]))]
    [[1], [0, 2]]
    """
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def matches(wanted: Integers, known: Integers, once: bool = True) -> Indices:
    """For each column of `wanted`, an equal one of `known`, or -1.

    With `once`, the second of several equal columns gets the second, and so on.
    """
    count, values = known.shape[1], np.hstack([known, wanted])
    if not count or not wanted.shape[1]:
        return np.full(wanted.shape[1], -1)
    order = np.lexsort(values)  # stable, so the known ones open each run of equal ones
    opens = np.append(True, np.diff(values[:, order]).any(axis=0))
    runs, firsts = np.cumsum(opens) - 1, np.flatnonzero(opens)
    counts = np.bincount(runs, order < count).astype(np.intp)[runs]
    rank = (np.arange(len(order)) - firsts[runs] - counts) * once
    found = np.empty(len(order), np.intp)
    found[order] = np.where(rank < counts, order[firsts[runs] + rank.clip(0)], -1)
    return found[count:]


def run_starts(values: Integers) -> Indices:
    """Where each run starts. No value is negative.

    >>> run_starts(np.array([4, 4, 7, 4]))
    array([0, 2, 3])
    """
    return np.flatnonzero(np.diff(values, prepend=-1))


def in_runs(rows: Indices, values: Integers) -> list[Indices]:
    """Rows, divided wherever their value changes."""
    return np.split(rows, run_starts(values[rows])[1:]) if len(rows) else []
