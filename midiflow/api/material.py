"""What the sequencer takes and gives back: a piece, a song or a list of events.

Each edit gives back the kind it got. A score stays a score where it can, so that its filters and
waves still sound.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import TypeVar, cast

from midiflow.edit.cutting import check_cut
from midiflow.errors import MidiflowError, reporting, unheard
from midiflow.music.numbers import Number, exact, spell
from midiflow.notation.model import Notation
from midiflow.piece import Piece
from midiflow.score.filters import Cut
from midiflow.score.partition import Node, Written
from midiflow.song.events import as_song
from midiflow.song.song import Song

Material = TypeVar("Material", bound=Piece | Song | Sequence[Sequence[float]])


def edited(
    material: Material,
    of_song: Callable[[Song], Song],
    of_score: Callable[[Piece], Written] | None = None,
    of_notation: Callable[[Notation, Song], Notation | None] | None = None,
    in_bars: bool = False,
) -> Material:
    """The material after an edit, which counts bars or beats if `in_bars`.

    `of_notation` does the same to what an author wrote, given the song that that was.
    """
    if not isinstance(material, Piece):
        song = of_song(as_song(material))
        return cast(Material, song if isinstance(material, Song) else list(song))
    with reporting(material.name):
        if of_score is not None and not material.is_song:
            return cast(Material, material.like(of_score(material)))
        song = material.barred() if in_bars else material.song()
        piece = material.like(of_song(song))
    if of_notation and (material.inherited or not isinstance(material.content, Song)):
        piece.inherited = cache(partial(_inherited, material, song, of_notation))
    return cast(Material, piece)


def _inherited(
    piece: Piece, song: Song, of_notation: Callable[[Notation, Song], Notation | None]
) -> Notation | None:
    written = piece.written()
    return written and of_notation(written, song)


def joined(
    materials: list[Material],
    of_songs: Callable[[list[Song]], Song],
    of_scores: Callable[[list[Piece]], Written],
) -> Material:
    """Where kinds are mixed, the result is of the richest."""
    pieces = [each if isinstance(each, Piece) else Piece(as_song(each)) for each in materials]
    if not any(isinstance(each, Piece) for each in materials):
        song = of_songs([piece.song() for piece in pieces])
        has_song = any(isinstance(each, Song) for each in materials)
        return cast(Material, song if has_song else list(song))
    with reporting(pieces[0].name):
        are_songs = all(piece.is_song for piece in pieces)
        content = of_songs([piece.song() for piece in pieces]) if are_songs else of_scores(pieces)
        result = pieces[0].like(content)
    result.warnings = [warning for piece in pieces for warning in piece.warnings]
    return cast(Material, result)


def cut_score(piece: Piece, start: Fraction, finish: Fraction | None) -> Node:
    length = piece.exact_seconds()
    check_cut(start, finish, length)
    return Cut(min(start, length), length if finish is None else min(finish, length), piece.music)


def timing_of(piece: Piece) -> Song:
    """A piece's song, when only its times and tracks matter: what MIDI loses goes unsaid."""
    if piece.is_song:
        return piece.song()
    with unheard():
        return piece.like(piece.music).song()


def above_zero(value: Number, needs: str) -> Fraction:
    if (number := exact(value)) <= 0:
        raise MidiflowError(f"{needs} above 0, not {spell(number)}")
    return number
