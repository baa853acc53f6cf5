"""A song: all that a MIDI file holds, in columns of whole ticks."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from attrs import astuple, frozen

from midiflow.errors import Place
from midiflow.music.arrays import Integers, Mask, Table, Ticks
from midiflow.music.bars import FINEST_UNIT, Bars
from midiflow.music.envelope import Shape
from midiflow.music.messages import KEY, METER, TEMPO, TEXTS, TRACK_NAME, Message, meter_in
from midiflow.music.pitch import Key, decode_key
from midiflow.music.tempo import TempoMap, frame_second
from midiflow.music.text import Guess, guess_encoding, shown_text
from midiflow.song.grid import Grid
from midiflow.song.parts import Parts
from midiflow.song.tables import Messages, Notes, is_meta, message_rows

# What a MIDI header can hold.
MOST_TICKS_A_BEAT, MOST_TRACKS = 32_767, 65_535
_BATCH = 65_536  # events made at once


class Event(NamedTuple):
    """A note. Times are in milliseconds: integers where they are whole.

    >>> Event(note=60, date=0, duration=450, velocity=120, channel=0).duration
    450
    """

    note: int
    date: float
    duration: float
    velocity: int
    channel: int


class Origin(NamedTuple):
    """What a score says of a note that MIDI cannot: where it is written, and how it sounds."""

    place: Place | None = None
    instrument: str | int | None = None
    envelope: Shape | None = None
    unfolded_key: int | None = None  # where it lies outside MIDI's range


@frozen(eq=False, repr=False)
class Song:
    """Notes and other messages in tracks. Iterating gives `Event`s.

    Ticks count from the start of the song, in format 2 as well. At one tick of a track, notes end,
    then messages come in their order, then notes begin, unless a note's columns say otherwise.

    >>> import midiflow as mf
    >>> song = mf.Piece(["c", "e"]).song()
    >>> song, [event.note for event in song]
    (<Song: 2 notes, 1 tracks, 2 s>, [60, 64])
    """

    notes: Notes
    messages: Messages  # in playing order
    track_ends: tuple[int, ...]
    division: int = 480  # ticks a beat; with `frames`, ticks a second
    format: int = 1
    frames: int = 0  # SMPTE frames a second, where 29 means 29.97; else 0
    classic: bool = False  # nothing but notes timed in seconds
    origins: tuple[Origin, ...] = ()
    declared_encoding: str | None = None
    barring: Grid | None = None  # the music's bars, where they are not those of the meters

    def __attrs_post_init__(self) -> None:
        self.notes.flags.writeable = self.messages.flags.writeable = False

    def __reduce__(self) -> tuple[type["Song"], tuple[object, ...]]:
        """A copy is made anew, since numpy's copies can be written to."""
        return Song, astuple(self, recurse=False)

    def __len__(self) -> int:
        return len(self.notes)

    def __iter__(self) -> Iterator[Event]:
        for first in range(0, len(self), _BATCH):
            notes = self.notes[first : first + _BATCH]
            starts, ends = self.microseconds(notes["start"]), self.microseconds(notes["end"])
            yield from map(
                Event,
                notes["key"].tolist(),
                _milliseconds(starts),
                _milliseconds(ends - starts),
                notes["velocity"].tolist(),
                notes["channel"].tolist(),
            )

    def __repr__(self) -> str:
        return f"<Song: {len(self)} notes, {len(self.track_ends)} tracks, {self.seconds:g} s>"

    def _piece(self) -> Any:
        """The one call upward: a song does the everyday things by way of a `Piece`."""
        return import_module("midiflow").Piece(self)

    def save(self, target: Any, format: str | None = None, **options: Any) -> None:
        """Write the song to a path or a file, as `Piece.save` does."""
        self._piece().save(target, format, **options)

    def note_table(self, **options: Any) -> Table:
        """A table of the notes, as `Piece.note_table` gives."""
        return np.asarray(self._piece().note_table(**options))

    def with_notes(self, table: Any) -> "Song":
        """The song with the notes of a table instead of its own, and all else kept."""
        song: Song = self._piece().with_notes(table).song()
        return song

    def piano_roll(self, *arguments: Any, **options: Any) -> Integers:
        """The notes as an array of keys by time, as `Piece.piano_roll` gives."""
        return np.asarray(self._piece().piano_roll(*arguments, **options))

    def _repr_html_(self) -> str:
        return str(self._piece()._repr_html_())

    @property
    def end(self) -> int:
        return max(self.track_ends, default=0)

    @property
    def ends_with_a_note(self) -> bool:
        """Whether no silence follows the last note."""
        return bool(self.end == self.notes["end"].max(initial=0))

    @property
    def seconds(self) -> float:
        """The time to the end of the last track."""
        return float(self.tempo.time_at(self.end))

    def microseconds(self, ticks: Ticks) -> Ticks:
        return self.tempo.rounded(ticks, 1_000_000)

    def metas(self, *kinds: int) -> list[tuple[int, int, Message]]:
        return message_rows(self.messages[is_meta(self.messages, *kinds)])

    @cached_property
    def _parts(self) -> Parts:
        return Parts(self.notes, self.messages)

    @property
    def ports(self) -> Integers:
        """Each note's port."""
        return self._parts.ports

    @property
    def message_ports(self) -> Integers:
        return self._parts.message_ports

    @property
    def parts(self) -> Integers:
        """For each note, 16 times its port plus its channel."""
        return self._parts.numbers

    @property
    def drums(self) -> Mask:
        """Which notes are drums, by the set-up in force when they begin."""
        return self._parts.drums

    @property
    def message_drums(self) -> Mask:
        """Which messages go to a channel that plays drums once it has them."""
        return self._parts.message_drums

    @property
    def zones(self) -> Integers:
        """Each note's channel or, in an MPE zone, the zone's manager channel: 0 or 15."""
        return self._parts.zones

    @property
    def programs(self) -> Integers:
        """The program in force when each note begins; 0 if none was chosen."""
        return self._parts.programs

    @cached_property
    def tempo(self) -> TempoMap:
        if self.frames:
            return TempoMap(self.division, [(0, frame_second(self.frames))])
        changes = [
            (tick, int.from_bytes(message.data[:3]))
            for tick, _, message in self.metas(TEMPO)
            if len(message.data) >= 3 and any(message.data[:3])
        ]
        return TempoMap(self.division, changes)

    @property
    def bars(self) -> Bars:
        return self.grid.bars

    @cached_property
    def keys(self) -> list[tuple[int, Key]]:
        """Each possible key signature, and its tick."""
        stated = ((tick, decode_key(message.data)) for tick, _, message in self.metas(KEY))
        return [(tick, key) for tick, key in stated if key]

    @cached_property
    def grid(self) -> Grid:
        """Where the bars and beats fall."""
        return self.barring or Grid(self._metered_bars(), self.division)

    def _metered_bars(self) -> Bars:
        return Bars(
            (Fraction(tick, self.division), *meter)
            for tick, _, message in self.metas(METER)
            if (meter := meter_in(message)) and meter[1] <= FINEST_UNIT
        )

    @cached_property
    def guessed_encoding(self) -> Guess:
        texts = self.messages[["first", "data"]][is_meta(self.messages, *TEXTS.values())]
        return guess_encoding(texts["data"][np.argsort(texts["first"], kind="stable")])

    @property
    def encoding(self) -> str:
        return self.declared_encoding or self.guessed_encoding.encoding

    @cached_property
    def track_names(self) -> list[str]:
        """Each track's first name, or ""."""
        names = [""] * len(self.track_ends)
        for _, track, message in self.metas(TRACK_NAME):
            names[track] = names[track] or shown_text(message.data, self.encoding)
        return names


def _milliseconds(microseconds: Ticks) -> list[float]:
    if not (microseconds % 1000).any():
        return list((microseconds // 1000).tolist())
    return [time / 1000 if time % 1000 else time // 1000 for time in microseconds.tolist()]
