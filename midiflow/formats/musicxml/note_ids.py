"""The ids of written notes, which an engraver keeps in its pictures."""

import re
from typing import NamedTuple

_ID = re.compile(r"p(\d+)b(\d+)v(\d+)e(\d+)h(\d+)t(\d+)")


class NoteId(NamedTuple):
    """Where a printed note is in its notation. All are indices but `voice`, which is its number.

    >>> str(NoteId(0, 3, 1, 2, 0, 0))
    'p0b3v1e2h0t0'
    """

    player: int
    bar: int
    voice: int
    entry: int
    head: int
    tied: int  # how many of its entry's values come before it

    def __str__(self) -> str:
        return "p{}b{}v{}e{}h{}t{}".format(*self)


def find_note_id(text: str) -> NoteId | None:
    """The note that an id starts with, if it does."""
    found = _ID.match(text)
    return NoteId(*map(int, found.groups())) if found else None
