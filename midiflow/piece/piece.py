"""A piece of music, whatever format it came from."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from midiflow.bounds import stack_room
from midiflow.errors import reporting, unheard
from midiflow.files import PathName, Writable
from midiflow.formats.options import TypedHint, checked_options
from midiflow.music.arrays import Table
from midiflow.music.numbers import Number
from midiflow.notation.model import Notation
from midiflow.piece.saving import save
from midiflow.song.events import Events, are_events, as_song
from midiflow.song.song import Event, Song
from midiflow.synth.peak import Progress
from midiflow.synth.rendering import samples_of, song_signal
from midiflow.synth.signal import Signal
from midiflow.synth.sound import Sound
from midiflow.synth.soundfiles import wave_seconds

# All that scores need is imported late: it would be a fifth of the time to render a MIDI file.
if TYPE_CHECKING:
    from midiflow.compile.simplify import WaveSeconds
    from midiflow.score.partition import Nodes, Written
    from midiflow.views.sheet.display import SheetMusic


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
        if not isinstance(given, Song | Notation):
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
        # What an author wrote, through the edits that made this song, if they can keep it.
        self.inherited: Callable[[], Notation | None] | None = None

    @cached_property
    def music(self) -> Nodes:
        from midiflow.score.musics import Recording

        if isinstance(self.content, Notation):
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

    @stack_room()
    def exact_seconds(self) -> Fraction:
        from midiflow.compile.simplify import simplify

        with reporting(self.name):
            return simplify(self.music, self.wave_seconds)[1]

    @stack_room()
    def song(self) -> Song:
        """The piece as MIDI holds it.

        >>> Piece(["a", "c5"]).song()
        <Song: 2 notes, 1 tracks, 2 s>
        """
        if self._song is None:
            from midiflow.compile.perform import perform

            with reporting(self.name):
                self._song = perform(self.music, self.wave_seconds)
        return self._song

    def barred(self) -> Song:
        """The song, with the bars of its music."""
        if self._barred is None:
            from midiflow.analyse.beats import barred

            with reporting(self.name):
                self._barred = barred(self.song())
        return self._barred

    def choose_beats(self, beats: PathName, hint: TypedHint) -> None:
        """Settle the bars now, so that every edit and every view keeps them."""
        from midiflow.analyse.beats import barred

        song = barred(self.song(), beats, hint)
        self._song = self._barred = evolve(song, barring=song.grid)
        if self.is_song:
            self.content = self._song
            del self.music

    def note_table(self, *, written: bool = False) -> Table:
        """A row for each note, in a numpy table of one's own.

        >>> Piece(["a", "c5"]).note_table()[["key", "start", "end"]].tolist()
        [(69, 0.0, 1.0), (72, 1.0, 2.0)]
        """
        from midiflow.notation.playing import written_notes
        from midiflow.views.note_table import note_table

        notes = written_notes(self.notation(repeats=False)) if written else None
        return note_table(self.barred(), self.name or "", notes)

    def notation(self, repeats: bool = True) -> Notation:
        """What the author wrote or, where nobody did, what analysis reads in the song.

        Without `repeats`, they are played out, and each head has its row in the song.
        """
        from midiflow.analyse.form import folded
        from midiflow.analyse.notate import analyse

        with reporting(self.name):
            if written := self.written(repeats):
                return written
            found = analyse(self.barred())
            return folded(found) if repeats else found

    @stack_room()
    def written(self, repeats: bool = True) -> Notation | None:
        """The notation that an author gave, as a score or otherwise."""
        from midiflow.compile.engrave.notation import engrave

        if isinstance(self.content, Song):
            return self.inherited() if repeats and self.inherited else None
        if repeats and isinstance(self.content, Notation):
            return self.content
        is_written = isinstance(self.content, Notation)
        return engrave(self.music, self.song(), repeats, is_written=is_written)

    def with_notes(self, table: Any) -> Piece:
        """The piece with the notes of a table, and all else as it is.

        >>> piece = Piece(["a", "c5"])
        >>> piece.with_notes(piece.note_table()[1:]).events()
        [Event(note=72, date=1000, duration=1000, velocity=127, channel=0)]
        """
        from midiflow.edit.new_notes import with_notes

        with reporting(self.name):
            return self.like(with_notes(self.barred(), table, self.note_table()))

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
        from midiflow.piece.summary import summary_of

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

            return music_signal(self.music, sound)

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
