"""`w:` lines, to the syllables of notes."""

import re
from collections.abc import Sequence

from midiflow.formats.abc.book import AbcLine
from midiflow.formats.abc.escapes import unescaped
from midiflow.formats.abc.reader.problems import Problems
from midiflow.formats.abc.reader.voice import AbcNote, VoiceState
from midiflow.notation.model import Syllable

_PIECE = re.compile(r"(?P<sign>[-_*|])|(?P<text>(?:\\.|[^-_*|\s])+)(?P<hyphen>-?)")
_LITERAL = re.compile(r"\\\\|\\~[AaNnOo]|\\([-_*|~])|(~)")
Singable = tuple[AbcNote, int, int]  # with its line and measure


class LyricsReader:
    """Lines of lyrics that follow one another are verses of the same notes."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._latest: dict[VoiceState, tuple[list[Singable], int]] = {}  # notes, and verses so far

    def add(self, voice: VoiceState, line: AbcLine) -> None:
        pieces = list(_PIECE.finditer(line.text))
        notes, verse = self._latest.get(voice, ([], 0))
        if voice.unsung:
            notes, verse, voice.unsung = _meant(voice.unsung, pieces), 0, []
        self._latest[voice] = notes, verse + 1
        if not _sing(notes, pieces, verse + 1):
            self._problems.mistake("left out syllables that have no note", line.start)


def _meant(notes: list[Singable], pieces: Sequence[re.Match[str]]) -> list[Singable]:
    """The line of music above; or all since the last lyrics, if the words need them."""
    last_line = [each for each in notes if each[1] == notes[-1][1]]
    needed = sum(piece[0] != "|" for piece in pieces)
    return last_line if needed - len(last_line) <= (len(notes) - len(last_line)) // 4 else notes


def _sing(notes: Sequence[Singable], pieces: Sequence[re.Match[str]], verse: int) -> bool:
    """Whether each syllable found a note."""
    index, sung, bar_from = 0, None, 0
    for piece in pieces:
        if piece[0] == "|":
            index = bar_from = _next_bar(notes, index, is_in_bar=index > bar_from or not index)
            continue
        if piece["text"]:
            if index >= len(notes):
                return False
            sung = notes[index][0]
            sung.syllables += (Syllable(_shown(piece["text"]), verse, bool(piece["hyphen"])),)
        elif sung and piece[0] != "*" and not _is_tied_into(notes, index):
            *others, last = sung.syllables
            hyphen = last.hyphen or piece[0] == "-"
            sung.syllables = (*others, last._replace(held=True, hyphen=hyphen))
        index += 1
    return True


def _is_tied_into(notes: Sequence[Singable], index: int) -> bool:
    return index <= len(notes) and all(head.tied for head in notes[index - 1][0].heads)


def _next_bar(notes: Sequence[Singable], index: int, is_in_bar: bool) -> int:
    """The first note after the bar of the latest syllable. A second `|` skips a bar."""
    if not index or index >= len(notes):
        return index
    bar = notes[index - 1 if is_in_bar else index][2]
    while index < len(notes) and notes[index][2] == bar:
        index += 1
    return index


def _shown(text: str) -> str:
    return unescaped(_LITERAL.sub(lambda found: found[1] or (" " if found[2] else found[0]), text))
