"""A piece of music, whatever format it came from: a source, and the edits that were made to it.

A piece never changes. Its song, its bars and its notation are each made once, when first needed.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from midiflow.bounds import stack_room
from midiflow.errors import MidiflowNotice, notify, reporting, unheard
from midiflow.files import PathName, Readable, Writable, read_input
from midiflow.formats.detect import read_content
from midiflow.formats.table import STACK_TEMPO, Reading, TypedHint, checked_options
from midiflow.music.arrays import Table
from midiflow.music.numbers import Number
from midiflow.piece import history
from midiflow.piece.history import Carried, Edit, MadeEdit
from midiflow.piece.saving import save
from midiflow.song.events import Events, are_events, as_song
from midiflow.song.song import Event, Song
from midiflow.synth.finishing import Progress
from midiflow.synth.signal import Signal
from midiflow.synth.sound import Sound
from midiflow.synth.soundfiles import wave_seconds
from midiflow.synth.voicing import samples_of, song_signal

if TYPE_CHECKING:
    from midiflow.notation.model import Notation
    from midiflow.notation.playing import WrittenNote
    from midiflow.perform.simplify import WaveSeconds
    from midiflow.score.partition import Nodes, Written
    from midiflow.views.sheet.pictures import SheetMusic

# All that scores need is imported late: it would be a fifth of the time to render a MIDI file.


class Piece:
    """A song, events, a music or a partition, ready to be listed, heard and saved.

    >>> Piece(["a", ["c", "e"]]).events()[1]
    Event(note=60, date=1000, duration=1000, velocity=127, channel=0)
    """

    def __init__(
        self,
        content: Events | Notation | Written,
        *,
        name: str | None = None,
        format: str | None = None,
        wave_dir: PathName | None = None,
    ) -> None:
        given: Any = list(content) if isinstance(content, Iterator) else content
        given = as_song(given) if are_events(given) else given
        if not isinstance(given, Song) and not _is_notation(given):
            from midiflow.score.musics import as_music

            given = as_music(given)
        self.content: Song | Notation | Nodes = given
        self.name, self.format = name, format
        self.wave_dir = None if wave_dir is None else Path(wave_dir)
        self.warnings: list[str] = []
        self.notices: list[str] = []
        self.tunes: dict[str, str] = {}  # titles by label, if it is the first of a book's
        self._song = given if isinstance(given, Song) else None
        self._barred: Song | None = None
        self._source: Piece | None = None  # of an edited piece
        self._edits: tuple[MadeEdit, ...] = ()
        self._is_rebarred = False  # it was given other bars than those that are written

    @cached_property
    def music(self) -> Nodes:
        from midiflow.score.musics import Recording

        if not isinstance(self.content, Song | tuple):
            from midiflow.decompile.notation import decompile

            with unheard():  # what a score cannot say is no loss until one is written
                return (decompile(self.content),)
        return (Recording(self.content),) if isinstance(self.content, Song) else self.content

    def __len__(self) -> int:
        return len(self.song())

    def __bool__(self) -> bool:
        return True  # even one of nothing but sound, which has no note to count

    def __repr__(self) -> str:
        return f"<Piece {self.name}>" if self.name else "<Piece>"

    @stack_room()
    def _repr_html_(self) -> str:
        from midiflow.views.notebook import notebook_html

        with reporting(self.name):
            return notebook_html(self.name, self.barred, partial(self.signal, Sound()))

    @stack_room()
    def sheet(self) -> SheetMusic:
        """The sheet music, for a notebook to show.

        >>> Piece(["a", "c5"]).sheet()
        <sheet music>
        """
        from midiflow.piece.sheet_music import shown_sheet

        return shown_sheet(self)

    @property
    def is_song(self) -> bool:
        """Whether all of the piece is one song, so that nothing is lost in `song()`."""
        from midiflow.score.arrangement import Arrangement
        from midiflow.score.musics import Recording

        return len(self.music) == 1 and isinstance(self.music[0], Recording | Arrangement)

    @property
    def seconds(self) -> float:
        return float(self.exact_seconds())

    def exact_seconds(self) -> Fraction:
        return self.simplified[1]

    @cached_property
    @stack_room()
    def simplified(self) -> tuple[Nodes, Fraction]:
        """The music with its songs compiled, and its length."""
        from midiflow.perform.simplify import simplify

        with reporting(self.name):
            return simplify(self.music, self.wave_seconds)

    @stack_room()
    def song(self) -> Song:
        """The piece as MIDI holds it.

        >>> Piece(["a", "c5"]).song()
        <Song: 2 notes, 1 tracks, 2 s>
        """
        if self._song is None:
            from midiflow.perform.perform import perform

            with reporting(self.name):
                self._song = perform(self.simplified[0], self.wave_seconds)
        return self._song

    def timing(self) -> Song:
        """The song, when only its times and tracks matter: what MIDI loses goes unsaid."""
        if self.is_song:
            return self.song()
        with unheard():
            return self.like(self.music).song()

    @stack_room()
    def barred(self) -> Song:
        """The song, with the bars of its music. An edited piece has those of its source."""
        if self._barred is None:
            from midiflow.analyse.beats import barred

            with reporting(self.name):
                carried = self._carried_bars()
                self._barred = barred(self.song()) if carried is None else carried
        return self._barred

    def _carried_bars(self) -> Song | None:
        if self._source is None or not isinstance(self.content, Song):
            return None
        (song,) = deque(history.songs_through(self._source, self._edits), maxlen=1)
        if _has_no_bars(song) and any(made.edit.moves_time for made in self._edits):
            return None
        return history.with_bars_of(self.content, song)

    def with_beats(self, beats: PathName, hint: TypedHint) -> Piece:
        """The source, with its bars settled now and as the user asks."""
        from midiflow.analyse.beats import barred

        piece, song = self.like(self.content), barred(self.song(), beats, hint)
        piece._is_rebarred = history.with_bars_of(self.song(), song) is not self.song()
        piece._song = piece._barred = evolve(song, barring=song.grid)
        return piece

    def edited(self, edit: Edit) -> Piece:
        """The piece after an edit."""
        others = edit.pieces()
        with reporting(self.name):
            is_song = self.is_song and all(other.is_song for other in others)
            if not is_song and (music := edit.music(self)) is not None:
                piece = self.like(music)
                made = MadeEdit(edit, score=self.like(music))
            else:
                song = edit.song(self.barred() if edit.counts_bars else self.song())
                piece, made = self.like(song), MadeEdit(edit, song if edit.counts_bars else None)
        piece.warnings += [warning for other in others for warning in other.warnings]
        source, edits = self.source(), (*self._edits, made)
        if made.song is not None and not _has_no_bars(made.song):
            piece._barred = made.song
            is_carried = any(one.edit.takes_part or one.edit.pieces() for one in edits)
            if isinstance(source.content, Song) and not is_carried:
                return piece  # nothing more is needed of its past
        piece._source, piece._edits = source, edits
        return piece

    def note_table(self, *, written: bool = False) -> Table:
        """A row for each note, in a numpy table of one's own.

        >>> Piece(["a", "c5"]).note_table()[["key", "start", "end"]].tolist()
        [(69, 0.0, 1.0), (72, 1.0, 2.0)]
        """
        from midiflow.views.note_table import note_table

        return note_table(
            self.barred(), self.name or "", self._written_notes() if written else None
        )

    def _written_notes(self) -> Iterable[WrittenNote]:
        """Each with its row in the song."""
        from midiflow.notation.playing import matched_notes, written_notes

        if self._source is not None and (written := self.written()):
            return matched_notes(written, self.barred())
        played = self._engraved(repeats=False) if self._source is None else None
        return written_notes(played or self.analysed)

    def notation(self) -> Notation:
        """What the author wrote or, where nobody did, what analysis reads in the song."""
        return self._carried.notation or self._with_form

    def written(self) -> Notation | None:
        """The notation that an author gave, as a score or otherwise, through the edits."""
        return self._carried.notation if self._carried.is_authored else None

    def notation_in_tracks(self) -> Notation:
        """`notation`, where each player names its track of the song."""
        from midiflow.edit.written_players import on_tracks_of

        is_read = self.notation() is self.content
        return on_tracks_of(self.notation(), self.song()) if is_read else self.notation()

    @cached_property
    def analysed(self) -> Notation:
        """What analysis reads in the song, bar by bar as it is played."""
        from midiflow.analyse.notate import analyse

        with reporting(self.name):
            return analyse(self.barred())

    @cached_property
    def _with_form(self) -> Notation:
        from midiflow.analyse.form import with_form

        return with_form(self.analysed)

    @cached_property
    @stack_room()
    def _carried(self) -> Carried:
        with reporting(self.name):
            if self._source is not None:
                return history.carried_notation(self._source, self._edits)
            if self._is_rebarred and not isinstance(self.content, Song):
                notify(history.lost_notation("choosing other bars"))
                return Carried()
            written = self.content if _is_notation(self.content) else self._engraved()
            return Carried(written, written is not None)

    @stack_room()
    def _engraved(self, repeats: bool = True) -> Notation | None:
        if isinstance(self.content, Song) or self._is_rebarred:
            return None
        from midiflow.engrave.notation import engrave

        with reporting(self.name):
            is_written = _is_notation(self.content)
            return engrave(self.music, self.song(), repeats, is_written=is_written)

    def source(self) -> Piece:
        """The piece before its edits."""
        return self if self._source is None else self._source

    def typed_text(self) -> str | None:
        """The score as its author typed it, if every edit can be made in that text."""
        source = self.source()
        nodes = source.content if isinstance(source.content, tuple) else ()
        place = nodes[0].place if len(nodes) == 1 and not source._is_rebarred else None
        text = place and place.source.text
        for edit, _, _ in self._edits:
            text = text and edit.text(text)
        return text

    def with_notes(self, table: Any) -> Piece:
        """The piece with the notes of a table, and all else as it is.

        >>> piece = Piece(["a", "c5"])
        >>> piece.with_notes(piece.note_table()[1:]).events()
        [Event(note=72, date=1000, duration=1000, velocity=127, channel=0)]
        """
        from midiflow.edit.new_notes import with_notes
        from midiflow.piece.edits import ChangingNotes

        with reporting(self.name):
            return self.edited(ChangingNotes(with_notes(self.barred(), table, self.note_table())))

    def like(self, content: Song | Notation | Written) -> Piece:
        """Other content, from the same source."""
        piece = Piece(content, name=self.name, format=self.format, wave_dir=self.wave_dir)
        piece.warnings = list(self.warnings)
        return piece

    def piano_roll(
        self, steps: Number = 100, per: str = "second", *, drums: bool = False
    ) -> NDArray[np.uint8]:
        """Velocities in 128 rows, one for each key, with `steps` columns a second or a beat.

        >>> Piece(["a", "c5"]).piano_roll(2)[69].tolist()
        [127, 127, 0, 0]
        """
        from midiflow.views.note_table import piano_roll

        return piano_roll(self.barred() if per == "beat" else self.song(), steps, per, drums)

    def summary(self) -> dict[str, Any]:
        """What `info` says, ready for JSON."""
        from midiflow.piece.describing import summary_of

        return summary_of(self)

    def events(self) -> list[Event]:
        """The notes in the order of playing.

        >>> Piece(["a"]).events()
        [Event(note=69, date=0, duration=1000, velocity=127, channel=0)]
        """
        return list(self.song())

    @stack_room()
    def signal(self, sound: Sound) -> Signal:
        sound = sound.with_wave_dir(self.wave_dir)
        with reporting(self.name):
            if isinstance(self.content, Song):
                return song_signal(self.content, sound)
            from midiflow.synth.mix import music_signal

            return music_signal(self.simplified[0] if self.is_song else self.music, sound)

    @stack_room()
    def samples(self, **sound: Any) -> NDArray[np.float64]:
        """The sound as numbers, not clamped: a flat array for mono, two columns for stereo.

        >>> Piece(["a"]).samples(rate=8000).shape
        (8000,)
        """
        return samples_of(self.signal(Sound(**checked_options(sound, Sound))))

    @stack_room()
    def save(
        self,
        target: Writable,
        format: str | None = None,
        *,
        progress: Progress = lambda _: None,
        **options: Any,
    ) -> None:
        """Write the piece in `format`, or in the one that the target's extension names.

        >>> from io import BytesIO
        >>> Piece(["a"]).save(file := BytesIO(), "csv")
        >>> file.getvalue().split()[1]
        b'69,0,1000,127,0'
        """
        save(self, target, format, progress, options)

    @property
    def wave_seconds(self) -> WaveSeconds:
        return partial(wave_seconds, wave_dir=self.wave_dir)


def _is_notation(content: object) -> TypeGuard[Notation]:
    if isinstance(content, Song | tuple | list):
        return False
    from midiflow.notation.model import Notation

    return isinstance(content, Notation)


def _has_no_bars(song: Song) -> bool:
    """A list of events has only times, unless its beats were found."""
    return song.classic and song.barring is None


@stack_room()
def load(
    source: Readable,
    format: str | None = None,
    *,
    tempo: Number | None = None,
    edition: int | None = None,
    encoding: str | None = None,
    strict: bool = False,
    wave_dir: PathName | None = None,
    tune: str | int | None = None,
    beats: PathName = "auto",
    hint: TypedHint = None,
) -> Piece:
    """Read a path, bytes or a file object, in `format` or in the one that is detected.

    >>> piece = load(b"[c e g]")
    >>> piece.format, len(piece), piece.seconds
    ('oz', 3, 3.0)
    """
    reading = Reading(
        tempo=STACK_TEMPO if tempo is None else tempo, edition=edition, encoding=encoding, tune=tune
    )
    given = read_input(source)
    with reporting(given.name, strict=strict) as warnings:
        row, content = read_content(given, format, reading)
        if tempo is not None and row.name != "stack":
            notify(
                "`tempo=` is only for stack text; `bpm=` and `stretch=` change any piece's speed"
            )
        if tune is not None and row.name != "abc":
            notify("`tune=` is only for a book of ABC tunes")
        piece = Piece(content, name=given.name, format=row.name, wave_dir=wave_dir)
        if beats != "auto" or hint is not None:
            piece = piece.with_beats(beats, hint)
    if row.name == "abc" and tune is None:
        from midiflow.formats.abc.fields import tunes_of_book

        piece.tunes = {one.label: one.title for one in tunes_of_book(given.data, encoding)}
    piece.warnings = [str(said) for said in warnings if not isinstance(said, MidiflowNotice)]
    piece.notices = [str(said) for said in warnings if isinstance(said, MidiflowNotice)]
    return piece
