"""A line of lyrics as it is typed, to what is sung on each note, and back."""

import re
from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

# These are text only after a backslash.
SPECIAL = "-_*|~"
_PIECE = re.compile(r"[-_*|]|(?:\\.|[^-_*|\s])+", re.DOTALL)
_ESCAPE = re.compile(r"\\(.)|~", re.DOTALL)
_NEEDS_ESCAPE = re.compile(r"[-_*|~\\]|[^\S ]")


class Sung(NamedTuple):
    """The text of one note."""

    text: str
    hyphen: bool = False  # its word goes on


class LyricSign(Enum):
    """What stands in a line of lyrics besides syllables."""

    HOLD = "_"  # the syllable before is sung on this note too
    SKIP = "*"  # this note has no text
    NEXT_BAR = "|"


def parse_lyrics(text: str) -> list[Sung | LyricSign]:
    """The syllables and signs of a verse. The inverse of `lyrics_text`.

    >>> parse_lyrics("wind-ing _")
    [Sung(text='wind', hyphen=True), Sung(text='ing', hyphen=False), <LyricSign.HOLD: '_'>]
    """
    pieces: list[Sung | LyricSign] = []
    last = None
    for piece in _PIECE.findall(text):
        if piece in ("_", "*", "|"):
            pieces.append(LyricSign(piece))
        elif piece != "-":
            last = len(pieces), _ESCAPE.sub(lambda found: found[1] or " ", piece)
            pieces.append(Sung(last[1]))
        elif last:
            pieces[last[0]] = Sung(last[1], hyphen=True)
    return pieces


def lyrics_text(pieces: Iterable[Sung | LyricSign]) -> str:
    r"""A verse as it is typed. An empty syllable is a skip. The inverse of `parse_lyrics`.

    >>> print(lyrics_text([Sung("wind", True), Sung("ing"), LyricSign.HOLD, Sung("a well-known")]))
    wind-ing _ a~well\-known
    """
    words: list[str] = []
    joins = False
    for piece in pieces:
        if isinstance(piece, LyricSign) or not piece.text:
            words.append(piece.value if isinstance(piece, LyricSign) else LyricSign.SKIP.value)
            joins = False
            continue
        word = _NEEDS_ESCAPE.sub(r"\\\g<0>", piece.text).replace(" ", "~")
        words.append((words.pop() if joins else "") + word + ("-" if piece.hyphen else ""))
        joins = piece.hyphen
    return " ".join(words)


def verse_of(turn: int, verses: int) -> int:
    """The verse that a pass sings: pass n sings verse n, and then they start over.

    >>> [verse_of(turn, 2) for turn in (1, 2, 3, 4)]
    [1, 2, 1, 2]
    """
    return max(0, turn - 1) % verses + 1


class Syllable(NamedTuple):
    text: str
    verse: int = 1
    hyphen: bool = False  # its word goes on
    held: bool = False  # it is sung on the next note too
