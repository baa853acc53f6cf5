"""What an edit is, and how a piece's bars and notation are carried through its edits.

The song of an edit is made at once. Bars and notation are made when they are asked for, by making
each edit again on those of the source. So the beats are looked for once, in the music as it came.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
from attrs import evolve

from midiflow.errors import notify, reporting, unheard
from midiflow.music.bars import COMMON_TIME
from midiflow.music.messages import METER, meter_message
from midiflow.song.song import Song
from midiflow.song.tables import in_playing_order, is_meta, message_table

if TYPE_CHECKING:
    from midiflow.notation.model import Notation
    from midiflow.piece.piece import Piece
    from midiflow.score.partition import Written


class Edit:
    """What one edit does to each model. A method that gives None cannot keep that model."""

    name: ClassVar[str] = "this edit"  # in the notice that it cannot keep an author's notation
    counts_bars: ClassVar[bool] = False
    moves_time: ClassVar[bool] = False
    keeps_bars: ClassVar[bool] = False  # it moves time only by whole bars
    takes_part: ClassVar[bool] = False  # it leaves some players, whose pages follow the score's

    def song(self, song: Song) -> Song:
        raise NotImplementedError

    def with_bars(self, song: Song) -> Song:
        """`song`, for one whose bars are settled. They go with its music."""
        return self.song(with_stated_meter(song) if self.moves_time else song)

    def notation(self, written: Notation, before: Song, after: Song) -> Notation | None:
        return None

    def music(self, piece: Piece) -> Written | None:
        """A score that is no song stays a score where it can, so that its filters still sound."""
        return None

    def text(self, score: str) -> str | None:
        return None

    def pieces(self) -> tuple[Piece, ...]:
        """The other pieces that it takes in."""
        return ()


def with_stated_meter(song: Song) -> Song:
    """Cuts and joins keep bar lines by way of meters, so the default has to be said."""
    if song.classic or not song.track_ends or is_meta(song.messages, METER).any():
        return song
    stated = message_table([(0, 0, meter_message(COMMON_TIME))])
    return evolve(song, messages=in_playing_order(np.concatenate([stated, song.messages])))


class MadeEdit(NamedTuple):
    """An edit, and what came of it if it cannot be made again on the source's song."""

    edit: Edit
    song: Song | None = None
    score: Piece | None = None


class Carried(NamedTuple):
    """The notation that reaches an edited piece, and whether an author wrote any of it."""

    notation: Notation | None = None
    is_authored: bool = False


def songs_through(source: Piece, edits: Sequence[MadeEdit]) -> Iterator[Song]:
    """The source's song with its bars, and then what each edit makes of it."""
    yield (song := source.barred() if source.is_song else source.timing())
    for edit, made, score in edits:
        for piece in edit.pieces() if score is None else ():
            piece.barred()  # here, where what is found is told
        with unheard():
            if score is not None:
                song = score.timing()
            else:
                song = edit.with_bars(song) if made is None else made
        yield song


def with_bars_of(song: Song, other: Song) -> Song:
    """A song with the bars of the same music, where its own meters do not draw them."""
    if other.division != song.division:
        return other
    own, wanted = song.grid, other.grid
    is_metered = (own.bars.starts, own.bars.meters) == (wanted.bars.starts, wanted.bars.meters)
    is_same = is_metered and own.anchors is None and wanted.anchors is None
    return song if is_same else evolve(song, barring=wanted)


def carried_notation(source: Piece, edits: Sequence[MadeEdit]) -> Carried:
    """What the author wrote, through the edits. What they cannot keep is told once.

    Where nobody wrote any, it is read from the song just before an edit needs it.
    """
    from midiflow.analyse.form import with_form
    from midiflow.analyse.notate import analyse

    is_authored = source.written() is not None
    brings = [any(piece.written() for piece in made.edit.pieces()) for made in edits]
    if not (is_authored or any(brings) or any(made.edit.takes_part for made in edits)):
        return Carried()
    notation, notices = source.notation_in_tracks() if is_authored else None, list[str]()
    songs = pairwise(songs_through(source, edits))
    for (edit, _, score), (before, after), is_new in zip(edits, songs, brings, strict=True):
        is_authored |= is_new
        if notation is None and (edit.takes_part or is_new):
            notation = with_form(analyse(before))
        if notation is None or not notation.bars:
            notation = None
            continue
        with unheard(), reporting(quiet=True) as said:
            is_lost = score is not None and edit.moves_time and not edit.keeps_bars
            notation = None if is_lost else edit.notation(notation, before, after)
        notices += [report.message for report in said if is_authored]
        if notation is None and is_authored:
            cause = "changing a partition's times" if is_lost else edit.name
            notices, is_authored = [lost_notation(cause)], False
    for notice in dict.fromkeys(notices):
        notify(notice)
    return Carried(notation, is_authored)


def lost_notation(cause: str) -> str:
    return (
        f"{cause} cannot keep the written signs, voices and repeats: they are read from the notes"
    )
