"""Finding, for many places at once, the nearest mark before or after each in its own lane."""

import numpy as np
from numpy.typing import ArrayLike

from midiflow.music.arrays import Indices, Integers, Ticks

_PLACE_BITS = 34
NEVER = (1 << _PLACE_BITS) - 1  # later than any place


class Marks:
    """Places, such as rows of a stream, in lanes, such as channels. Results index the marks.

    >>> Marks([0, 1, 0], [10, 20, 30]).before([0, 1, 1], [25, 25, 20]).tolist()
    [0, 1, -1]
    """

    def __init__(self, lanes: ArrayLike, places: ArrayLike) -> None:
        keys = _keys(lanes, places)
        order = np.argsort(keys, kind="stable")
        # The last entry belongs to no lane. It answers for both ends.
        self._keys, self._order = keys[order], np.append(order, -1)
        self._lanes = np.append(self._keys >> _PLACE_BITS, -1)
        self._places = np.append(np.asarray(places, np.int64), NEVER)

    def before(self, lanes: ArrayLike, places: ArrayLike) -> Indices:
        """The last mark before each place, or -1."""
        return self._in_lane(self._keys.searchsorted(_keys(lanes, places)) - 1, lanes)

    def after(self, lanes: ArrayLike, places: ArrayLike) -> Indices:
        """The first mark after each place, or -1."""
        return self._in_lane(self._keys.searchsorted(_keys(lanes, places), "right"), lanes)

    def next_place(self, lanes: ArrayLike, places: ArrayLike) -> Ticks:
        """Where the first mark after each place is, or NEVER."""
        return self._places[self.after(lanes, places)]

    def _in_lane(self, found: Indices, lanes: ArrayLike) -> Indices:
        return np.where(self._lanes[found] == lanes, self._order[found], -1)


def _keys(lanes: ArrayLike, places: ArrayLike) -> Ticks:
    return np.asarray(lanes, np.int64) << _PLACE_BITS | np.asarray(places, np.int64)


def picked(values: ArrayLike, found: Indices, otherwise: int) -> Integers:
    """The value of each mark that was found, and `otherwise` for -1."""
    return np.append(np.asarray(values, np.int64), otherwise)[found]
