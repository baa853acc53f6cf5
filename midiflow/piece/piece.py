"""A piece of music, whatever format it came from."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from typing import Any, cast

import numpy as np
from attrs import evolve, fields_dict
from numpy.typing import NDArray

from midiflow.compile.perform import perform
from midiflow.compile.simplify import WaveSeconds, simplify
from midiflow.errors import (
    MidiflowError,
    quoted,
    reporting,
    suggestion,
    unheard,
)
from midiflow.files import (
    PathName,
    Writable,
    is_same_file,
    name_of,
    whole_output,
)
from midiflow.formats.audio import write_audio
from midiflow.formats.options import HintLike, Writing
from midiflow.formats.table import AUDIO_FORMATS, WRITABLE, Model, format_by_extension, format_named
from midiflow.music.arrays import Table
from midiflow.music.numbers import Number
from midiflow.notation.model import Notation
from midiflow.notation.playing import WrittenNote, written_notes
from midiflow.score.arrangement import Arrangement
from midiflow.score.musics import Recording, Wave, as_music
from midiflow.score.partition import Nodes, Written
from midiflow.score.size import leaves
from midiflow.song.events import Events, are_events, as_song
from midiflow.song.song import Event, Song
from midiflow.synth.mix import music_signal, samples_of
from midiflow.synth.peak import Progress
from midiflow.synth.signal import Signal
from midiflow.synth.sound import Sound
from midiflow.synth.soundfiles import find_wave, wave_seconds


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
        given: Any = as_song(cast(Events, content)) if are_events(content) else content
        self.content: Song | Notation | Nodes = (
            given if isinstance(given, Song | Notation) else as_music(given)
        )
        self.name, self.format = name, format
        self.wave_dir = None if wave_dir is None else Path(wave_dir)
        self.warnings: list[str] = []
        self._song = given if isinstance(given, Song) else None
        self._barred: Song | None = None

    @cached_property
    def music(self) -> Nodes:
        if isinstance(self.content, Notation):
            from midiflow.decompile.notation import decompile

            with reporting(self.name):
                return (decompile(self.content),)
        return (Recording(self.content),) if isinstance(self.content, Song) else self.content

    def __len__(self) -> int:
        return len(self.song())

    def __bool__(self) -> bool:
        return True  # even one of nothing but sound, which has no note to count

    def __repr__(self) -> str:
        return f"<Piece {self.name}>" if self.name else "<Piece>"

    def _repr_html_(self) -> str:
        from midiflow.views.notebook import notebook_html

        with reporting(self.name):
            return notebook_html(self.name, self.song, partial(self.signal, Sound()))

    @property
    def is_song(self) -> bool:
        """Whether all of the piece is one song, so that nothing is lost in `song()`."""
        return len(self.music) == 1 and isinstance(self.music[0], Recording | Arrangement)

    @property
    def seconds(self) -> float:
        return float(self.exact_seconds())

    def exact_seconds(self) -> Fraction:
        with reporting(self.name):
            return simplify(self.music, self.wave_seconds)[1]

    def song(self) -> Song:
        """The piece as MIDI holds it."""
        if self._song is None:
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

    def choose_beats(self, beats: PathName, hint: HintLike) -> None:
        """Settle the bars now, so that every edit and every view keeps them."""
        from midiflow.analyse.beats import barred

        song = barred(self.song(), beats, hint)
        self._song = self._barred = evolve(song, barring=song.grid)
        if self.is_song:
            self.content, self.music = self._song, (Recording(self._song),)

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
        from midiflow.analyse.notate import analyse

        return written_notes(analyse(self.barred()))

    def with_notes(self, table: Any) -> "Piece":
        """The piece with the notes of a table, and all else as it is.

        >>> piece = Piece(["a", "c5"])
        >>> piece.with_notes(piece.note_table()[1:]).events()
        [Event(note=72, date=1000, duration=1000, velocity=127, channel=0)]
        """
        from midiflow.edit.new_notes import with_notes

        with reporting(self.name):
            return self.like(with_notes(self.barred(), table, self.note_table()))

    def like(self, content: Song | Notation | Written) -> "Piece":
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
        from midiflow.views.summary import summarize

        with unheard():  # what MIDI cannot carry is no fault of the file
            self.song()
            seconds = round(self.seconds, 6)
        with reporting(quiet=True) as said:
            facts = summarize(self.barred())
        source = {"file": self.name, "format": self.format}
        return source | facts | {"seconds": seconds, "warnings": [*self.warnings, *map(str, said)]}

    def events(self) -> list[Event]:
        return list(self.song())

    def signal(self, sound: Sound) -> Signal:
        with reporting(self.name):
            return music_signal(self.music, sound.with_wave_dir(self.wave_dir))

    def samples(self, **sound: Any) -> NDArray[np.float64]:
        """The sound as numbers, not clamped: a flat array for mono, two columns for stereo."""
        return samples_of(self.signal(Sound(**checked_options(sound, Sound))))

    def save(
        self,
        target: Writable,
        format: str | None = None,
        *,
        progress: Progress = lambda _: None,
        **options: Any,
    ) -> None:
        """Write the piece in `format`, or in the one that the target's extension names."""
        form = format or format_by_extension(name_of(target))
        if form not in (*WRITABLE, *AUDIO_FORMATS):
            choices = ", ".join([*WRITABLE, *AUDIO_FORMATS])
            problem = (
                f"cannot write {quoted(form)}" if form else "cannot tell which format to write"
            )
            raise MidiflowError(f"{problem} (choose from {choices})", file=name_of(target))
        if form in AUDIO_FORMATS:
            sound = Sound(**checked_options(options, Sound))
            signal = self.signal(sound)
            self._refuse_own_wave(target, sound.wave_dir or self.wave_dir)
            with reporting(self.name), whole_output(target) as file:
                write_audio(signal, file, form, sound, progress)
        else:
            data = self._encoded(form, Writing(**checked_options(options, Writing)))
            with whole_output(target) as file:
                file.write(data)

    def _encoded(self, form: str, writing: Writing) -> bytes:
        row = format_named(form)
        with reporting(self.name):
            data: bytes = row.writer.write(self._as_model(row.writes, writing), writing)
            return data

    def _as_model(self, model: Model | None, writing: Writing) -> Song | Notation | Nodes:
        if writing.align:
            from midiflow.analyse.beats.align import aligned

            return self.like(aligned(self.barred()))._as_model(model, evolve(writing, align=False))
        if model == "song" or writing.plain:
            return self.song()
        if isinstance(self.content, Notation) or self.is_written():
            return self.content
        return self.barred()

    def is_written(self) -> bool:
        """Whether the piece is partitions and filters, which a score can hold as they are."""
        return not self.is_song and not any(
            isinstance(leaf, Recording) for leaf in leaves(self.music)
        )

    def _refuse_own_wave(self, target: Writable, wave_dir: Path | None) -> None:
        for leaf in leaves(self.music):
            if isinstance(leaf, Wave) and is_same_file(find_wave(leaf, wave_dir), target):
                raise MidiflowError("the output would replace this input", leaf.place)

    @property
    def wave_seconds(self) -> WaveSeconds:
        return partial(wave_seconds, wave_dir=self.wave_dir)


def checked_options(options: dict[str, Any], kind: type) -> dict[str, Any]:
    known = fields_dict(kind)
    for name in options.keys() - known.keys():
        advice = suggestion(name, known) or f" (this output takes {', '.join(known)})"
        raise MidiflowError(f"unknown option {quoted(name)}{advice}")
    return options
