"""The two tables of a song, its notes and its other messages, and how rows are found in them."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from midiflow.music.arrays import Indices, Integers, Mask, Table, Ticks, groups
from midiflow.music.messages import CHANNELS, META, Message

DEFAULT_RELEASE = 64


class NoteRow(np.void):  # type: ignore[misc]
    """A row of `NOTE`, for the type checker alone."""


class MessageRow(np.void):  # type: ignore[misc]
    """A row of `MESSAGE`, for the type checker alone."""


Notes = np.ndarray[Any, np.dtype[NoteRow]]
Messages = np.ndarray[Any, np.dtype[MessageRow]]

NOTE: Any = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("track", "i4"),
        ("ahead", "i4"),  # how many program changes at its tick, track and channel follow it
        ("early", "i4"),  # these two are 0 for the usual order within a tick: see `order.py`
        ("late", "i4"),
        ("origin", "i4"),  # its index in `Song.origins`, or -1
        ("key", "u1"),
        ("velocity", "u1"),
        ("release", "u1"),
        ("channel", "u1"),
    ]
)
MESSAGE: Any = np.dtype(
    [
        ("tick", "i8"),
        ("track", "i4"),
        ("status", "u1"),
        ("first", "u1"),
        ("second", "u1"),
        ("data", "O"),
    ]
)


def new_notes(count: int = 0, **columns: ArrayLike) -> Notes:
    """`count` notes, with the usual values in the columns that are not given."""
    notes = np.zeros(count, NOTE)
    for name, values in {"origin": -1, "release": DEFAULT_RELEASE, **columns}.items():
        notes[name] = values
    return notes


def message_table(rows: Iterable[tuple[int, int, Message]] = ()) -> Messages:
    """Messages from (tick, track, message) rows. The inverse of `message_rows`."""
    return np.array([(tick, track, *message) for tick, track, message in rows], MESSAGE)


def message_rows(messages: Messages) -> list[tuple[int, int, Message]]:
    ticks, tracks, *parts = (messages[name].tolist() for name in MESSAGE.names)
    return list(zip(ticks, tracks, map(cache(Message), *parts), strict=True))


def in_playing_order(messages: Messages) -> Messages:
    return messages[np.lexsort((messages["track"], messages["tick"]))]


def is_meta(messages: Messages, *kinds: int) -> Mask:
    return np.asarray((messages["status"] == META) & is_one_of(messages["first"], kinds))


def is_one_of(values: Integers, wanted: tuple[int, ...]) -> Mask:
    """`np.isin` for bytes, many times as fast."""
    return values == wanted[0] if len(wanted) == 1 else _lookup(wanted).take(values)


@cache
def _lookup(wanted: tuple[int, ...]) -> Mask:
    return np.array([byte in wanted for byte in range(256)])


def last_ticks(notes: Notes, messages: Messages, at_least: Iterable[int]) -> tuple[int, ...]:
    """Track ends that leave no note or message outside its track."""
    ends = np.array(list(at_least), np.int64)
    np.maximum.at(ends, notes["track"], notes["end"])
    np.maximum.at(ends, messages["track"], messages["tick"])
    return tuple(ends.tolist())


def track_channels(notes: Notes) -> Integers:
    """One number for each pair of track and channel."""
    return np.asarray(notes["track"].astype(np.int64) * CHANNELS + notes["channel"])


def nested_notes(notes: Notes) -> Notes:
    """Those inside another of their key, which MIDI cannot hold: first on pairs with first off."""
    lanes = track_channels(notes) * 128 + notes["key"]
    order = np.lexsort((notes["end"], notes["start"], lanes))
    is_inside = (np.diff(notes["end"][order]) < 0) & (np.diff(lanes[order]) == 0)
    return np.asarray(notes[order[1:][is_inside]])


def split_by(table: Table, column: str) -> dict[int, Table]:
    """The rows for each value of a column, in their order."""
    return {int(table[column][rows[0]]): table[rows] for rows in groups(table[column])}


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
