"""A piece of music, whatever format it came from."""

from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from attrs import fields_dict
from numpy.typing import NDArray

from midiflow.compile.perform import perform
from midiflow.compile.simplify import WaveSeconds, simplify
from midiflow.errors import MidiflowError, MidiflowNotice, notify, quoted, reporting, suggestion
from midiflow.files import (
    PathName,
    Readable,
    Writable,
    is_same_file,
    name_of,
    read_input,
    whole_output,
)
from midiflow.formats.audio import write_audio
from midiflow.formats.detect import read_content
from midiflow.formats.options import STACK_TEMPO, Reading, Writing
from midiflow.formats.table import AUDIO_FORMATS, WRITABLE, format_by_extension, format_named
from midiflow.music.numbers import Number
from midiflow.score.arrangement import Arrangement
from midiflow.score.musics import Recording, Wave, as_music
from midiflow.score.partition import Nodes, Written
from midiflow.score.size import leaves
from midiflow.song.song import Event, Song
from midiflow.synth.mix import music_signal, samples_of
from midiflow.synth.peak import Progress
from midiflow.synth.signal import Signal
from midiflow.synth.sound import Sound
from midiflow.synth.soundfiles import find_wave, wave_seconds


class Piece:
    """A song, a music or a partition, ready to be listed, heard and saved.

    >>> Piece(["a", ["c", "e"]]).events()[1]
    Event(note=60, date=1000, duration=1000, velocity=127, channel=0)
    """

    def __init__(
        self,
        content: Song | Written,
        *,
        name: str | None = None,
        format: str | None = None,
        wave_dir: PathName | None = None,
    ) -> None:
        self.music: Nodes = (
            (Recording(content),) if isinstance(content, Song) else as_music(content)
        )
        self.name, self.format = name, format
        self.wave_dir = None if wave_dir is None else Path(wave_dir)
        self.warnings: list[str] = []
        self._song = content if isinstance(content, Song) else None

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
        return self.song()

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
        with reporting(self.name):
            if form == "oz" and not writing.plain and self.is_written():
                from midiflow.formats.oz.printer import print_score

                return print_score(self.music).encode()
            data: bytes = format_named(form).module.write(self.song(), writing)
            return data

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


def load(
    source: Readable,
    format: str | None = None,
    *,
    tempo: Number | None = None,
    edition: int | None = None,
    encoding: str | None = None,
    strict: bool = False,
    wave_dir: PathName | None = None,
) -> Piece:
    """Read a path, bytes or a file object, in `format` or in the one that is detected."""
    reading = Reading(
        tempo=STACK_TEMPO if tempo is None else tempo, edition=edition, encoding=encoding
    )
    given = read_input(source)
    with reporting(given.name, strict=strict) as warnings:
        row, content = read_content(given, format, reading)
        if tempo is not None and row.name != "stack":
            notify("`tempo=` is only for stack text; `bpm=` sets the tempo of any piece")
        piece = Piece(content, name=given.name, format=row.name, wave_dir=wave_dir)
    piece.warnings = [
        str(warning) for warning in warnings if not isinstance(warning, MidiflowNotice)
    ]
    return piece
