"""Pieces of XML text, the names of note values, and the ids of written notes."""

import re
from fractions import Fraction
from typing import NamedTuple

_TYPES = "maxima long breve whole half quarter eighth 16th 32nd 64th 128th 256th 512th 1024th"
NOTE_TYPES = {name: Fraction(32, 2**halvings) for halvings, name in enumerate(_TYPES.split())}
TYPE_NAMES = {length: name for name, length in NOTE_TYPES.items()}

# XML cannot hold control characters, even escaped, so they become their printed symbols.
_CONTROL_PICTURES = 0x2400
_ESCAPES = (
    {code: chr(_CONTROL_PICTURES + code) for code in range(32) if chr(code) not in "\t\n"}
    | dict.fromkeys((*range(0xD800, 0xE000), 0xFFFE, 0xFFFF), "\ufffd")
    | {ord("&"): "&amp;", ord("<"): "&lt;", ord(">"): "&gt;", ord('"'): "&quot;", 13: "&#13;"}
)


def escaped(text: str) -> str:
    r"""A user's text, as it may stand in XML.

    >>> escaped("<b> & \x1b")
    '&lt;b&gt; &amp; ␛'
    """
    return text.translate(_ESCAPES)


def tag(element: str, /, *content: object, **attributes: object) -> str:
    """An element around content that is XML already. Attributes that are None are left out.

    >>> tag("words", "rit.", font_style="italic", placement=None)
    '<words font-style="italic">rit.</words>'
    """
    opening = element + "".join(
        f' {name.replace("_", "-")}="{value}"'
        for name, value in attributes.items()
        if value is not None
    )
    inner = "".join(map(str, content))
    return f"<{opening}>{inner}</{element}>" if inner else f"<{opening}/>"


def decimal(number: Fraction | float) -> str:
    return f"{float(number):.6f}".rstrip("0").rstrip(".")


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
