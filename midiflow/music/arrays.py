"""Names for the kinds of numpy array, and the grouping of rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]
Integers = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Table = NDArray[Any]  # rows with named columns, other than a song's notes and messages


def groups(labels: Integers | Floats) -> list[Indices]:
    """The rows that have each label, from the lowest label up.

    >>> [rows.tolist() for rows in groups(np.array([7, 2, 7]))]
    [[1], [0, 2]]
    """
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []
