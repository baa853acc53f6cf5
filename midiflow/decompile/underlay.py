"""The syllables of some bars, as the lyrics that stand under them."""

from collections.abc import Iterator, Sequence
from itertools import dropwhile

from midiflow.decompile.cells import Cell
from midiflow.music.lyrics import Sign, Sung, lyrics_text
from midiflow.score.markings import Lyrics

NO_WORDS = Lyrics("")


def lyrics_of(cells: Sequence[Cell], closes: Sequence[bool]) -> Lyrics:
    """`closes` tells for each bar whether it ends on a bar line."""
    verses = max(one.verse for cell in cells for note in cell.syllables for one in note)
    bars = list(dropwhile(lambda bar: not has_notes(bar[0]), zip(cells, closes, strict=True)))
    return Lyrics([lyrics_text(_verse(bars, verse)) for verse in range(1, verses + 1)])


def has_notes(cell: Cell) -> bool:
    """Whether the main voice strikes a note that could be sung."""
    return bool(cell.figures and cell.figures[0].sung)


def words_size(cell: Cell) -> int:
    """About how many characters the longest verse takes."""
    return sum(max((len(one.text) for one in note), default=1) + 1 for note in cell.syllables)


def _verse(bars: Sequence[tuple[Cell, bool]], verse: int) -> list[Sung | Sign]:
    pieces = list[Sung | Sign]()
    for piece in _pieces(bars, verse):
        while piece is Sign.NEXT_BAR and pieces[-1:] == [Sign.SKIP]:
            pieces.pop()
        pieces.append(piece)
    while pieces and pieces[-1] in (Sign.SKIP, Sign.NEXT_BAR):
        pieces.pop()
    return pieces


def _pieces(bars: Sequence[tuple[Cell, bool]], verse: int) -> Iterator[Sung | Sign]:
    is_held = is_hold_due = False
    for cell, closes in bars:
        for note in cell.syllables or [()] * (len(cell.figures[0].sung) if cell.figures else 0):
            if syllable := next((one for one in note if one.verse == verse), None):
                yield Sung(syllable.text, syllable.hyphen)
                is_held = is_hold_due = syllable.held
            else:
                yield Sign.HOLD if is_held or is_hold_due else Sign.SKIP
                is_hold_due = False
        if closes:
            yield Sign.NEXT_BAR
        is_held = False
    if is_hold_due:
        yield Sign.HOLD
