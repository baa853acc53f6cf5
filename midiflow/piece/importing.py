"""A piece, to the text of a score that keeps as much as it can of how the piece was written."""

from typing import TYPE_CHECKING

from midiflow.analyse.directions import with_dynamics_on_bar_lines
from midiflow.compile.messages import is_literal_import
from midiflow.compile.walk import all_tracks, lay_out_tracks
from midiflow.decompile.notation import decompile
from midiflow.errors import notify, reporting, unheard
from midiflow.formats.oz.importer import authors_score, exact_score, fault_of, plain_score
from midiflow.formats.oz.printer import print_score
from midiflow.formats.table import Writing
from midiflow.notation.model import Notation
from midiflow.piece.history import lost_notation
from midiflow.score.arrangement import Arrangement
from midiflow.score.musics import Recording
from midiflow.score.size import leaves
from midiflow.song.song import Song

if TYPE_CHECKING:
    from midiflow.piece.piece import Piece


def score_text(piece: "Piece", writing: Writing) -> str:
    if writing.plain:
        return plain_score(piece.song())
    if isinstance(piece.content, Notation) and piece.written():
        return print_score([decompile(piece.content, writing.expand)], expand=writing.expand)
    if not piece.is_song and not any(isinstance(one, Recording) for one in leaves(piece.music)):
        return print_score(piece.music)  # partitions and filters, which a score holds as they are
    song = piece.barred()
    text = _as_written(piece, song, writing)
    return text or exact_score(song, writing.expand, writing.clean, lambda: piece.analysed)


def _as_written(piece: "Piece", song: Song, writing: Writing) -> str | None:
    """The author's own text if that can be, or else the author's notation."""
    source = piece.source().content
    nodes = source if isinstance(source, tuple) else ()
    typed = [one for one in nodes if isinstance(one, Arrangement)]
    if not piece.is_song or any(map(_is_recording, typed)):
        return None
    has_take = any(one.take for one in typed)
    changes_take = has_take and (writing.clean or piece.source() is not piece)
    is_kept = not (writing.expand or changes_take)
    if typed and is_kept and (text := piece.typed_text()):
        with unheard(), reporting(quiet=True) as said:
            if not fault_of(text, song) and not (has_take and said):  # a stale take is made anew
                return text
    if not (notation := piece.written() and piece.notation_in_tracks()):
        return None
    notation = with_dynamics_on_bar_lines(notation) if has_take and writing.expand else notation
    if (text := authors_score(notation, song, writing.expand, writing.clean)) is None:
        notify(lost_notation("an exact score of this piece"))
    elif any(map(_has_remarks, typed)) and not has_take:
        notify("the score is written anew, without the comments and names that it had")
    return text


def _is_recording(song: Arrangement) -> bool:
    """Whether it is an import with its playing on its notes, which a new one moves to a take."""
    with unheard():
        return song.take is None and is_literal_import(song, lay_out_tracks(all_tracks(song))[0])


def _has_remarks(song: Arrangement) -> bool:
    """Whether its text seems to have comments or variables."""
    return song.place is not None and any(sign in song.place.source.text for sign in "%=")
