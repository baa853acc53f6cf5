"""Which syllable goes with which note."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from midiflow.compile.layout import Layout, Underlay
from midiflow.errors import Place, counted, warn
from midiflow.music.lyrics import LyricSign, Sung, Syllable, parse_lyrics, verse_of

_parsed = lru_cache(maxsize=256)(parse_lyrics)


class PlacedSyllable(NamedTuple):
    """A syllable under the first note of a chord."""

    row: int
    syllable: Syllable
    is_sung: bool  # on this pass
    underlay: Underlay


def syllables(layout: Layout, bar_of: Sequence[int]) -> Iterator[PlacedSyllable]:
    """The syllables of every verse."""
    warned = set[Place | None]()
    for underlay in layout.underlays:
        verses, place = underlay.node.verses, underlay.node.place
        rows = _fitting(_sung_rows(layout, underlay), [_parsed(text) for text in verses], bar_of)
        sung = verse_of(underlay.turn, len(verses))
        for verse, text in enumerate(verses, 1):
            placed, spare = _underlaid(_parsed(text), verse, rows, bar_of)
            yield from (PlacedSyllable(row, one, verse == sung, underlay) for row, one in placed)
            if spare and place not in warned:
                warned.add(place)
                warn(f"these lyrics have {counted(spare, 'syllable')} more than notes", place)


def _sung_rows(layout: Layout, underlay: Underlay) -> list[int]:
    firsts = {
        layout.onsets[row]: row
        for row in reversed(underlay.rows)
        if layout.voice_of[row] == underlay.voice and row not in layout.graces
    }
    return sorted(firsts.values())


def _fitting(
    rows: list[int], verses: Sequence[Sequence[Sung | LyricSign]], bar_of: Sequence[int]
) -> list[int]:
    """Lyrics that fit their last bars exactly leave out the bars before, such as a new one."""
    count, lines = max(
        (len(v) - v.count(LyricSign.NEXT_BAR), v.count(LyricSign.NEXT_BAR)) for v in verses
    )
    if not 0 < count < len(rows):
        return rows
    before, first, last = (bar_of[rows[index]] for index in (-count - 1, -count, -1))
    return rows[-count:] if before < first and lines in (0, last - first) else rows


def _underlaid(
    pieces: Sequence[Sung | LyricSign], verse: int, rows: Sequence[int], bar_of: Sequence[int]
) -> tuple[list[tuple[int, Syllable]], int]:
    """The syllables with their rows, and how many found no note."""
    placed, index, spare = list[tuple[int, Syllable]](), 0, 0
    bar = bar_of[rows[0]] if rows else 0
    for piece in pieces:
        if piece is LyricSign.NEXT_BAR:
            bar += 1
            while index < len(rows) and bar_of[rows[index]] < bar:
                index += 1
            continue
        if piece is LyricSign.HOLD and placed:  # the note may be one of the next lyrics
            placed[-1] = placed[-1][0], placed[-1][1]._replace(held=True)
        if index == len(rows):
            spare += isinstance(piece, Sung)
        else:
            if isinstance(piece, Sung):
                placed.append((rows[index], Syllable(piece.text, verse, piece.hyphen)))
            bar, index = bar_of[rows[index]], index + 1
    return placed, spare
