"""The cheapest way through a table of choices over time."""

from midiflow.music.arrays import Floats


def cheapest_path(costs: Floats, moves: Floats) -> list[int]:
    """A column for each row of `costs`. Going from column a to b costs `moves[a, b]` more.

    >>> import numpy as np
    >>> cheapest_path(np.array([[0, 2], [1, 0], [0, 2]]), np.array([[0, 1], [1, 0]]))
    [0, 0, 0]
    """
    totals, origins = costs[0], []
    for row in costs[1:]:
        options = totals[:, None] + moves
        origins.append(options.argmin(axis=0))
        totals = options.min(axis=0) + row
    path = [int(totals.argmin())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return path[::-1]
