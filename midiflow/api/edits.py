"""The sequencer. Each function gives back the kind that it got: a piece, a song or events.

Tracks are named by number (from 1), name, instrument or "drums": in a list, or a text with commas.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeVar, cast

from midiflow.edit import notes
from midiflow.edit.arranging import TypedBars, as_bar_list
from midiflow.edit.tracks import Tracks
from midiflow.errors import MidiflowError
from midiflow.music.numbers import Number, exact, spell, whole
from midiflow.piece import Piece, edits
from midiflow.piece.history import Edit
from midiflow.song.events import Events, as_song
from midiflow.song.song import Song

Material = TypeVar("Material", bound=Piece | Song | Sequence[Sequence[float]])


def _edited(material: Material, edit: Edit) -> Material:
    if isinstance(material, Piece):
        return cast(Material, material.edited(edit))
    if not isinstance(material, Song):
        return cast(Material, list(edit.song(as_song(material))))
    finds_bars = edit.counts_bars and not material.classic
    return cast(Material, edit.song(Piece(material).barred() if finds_bars else material))


def _united(materials: list[Material], kind: type[edits.Joining | edits.Overlaying]) -> Material:
    """Where kinds are mixed, the result is of the richest."""
    if any(isinstance(each, Piece) for each in materials):
        pieces = (one if isinstance(one, Piece) else Piece(as_song(one)) for one in materials)
        first, *others = pieces
        return cast(Material, first.edited(kind(tuple(others))))
    song = kind(()).unite([as_song(cast(Events, each)) for each in materials])
    return cast(Material, song if any(isinstance(each, Song) for each in materials) else list(song))


def _above_zero(value: Number, needs: str) -> Fraction:
    if (number := exact(value)) <= 0:
        raise MidiflowError(f"{needs} above 0, not {spell(number)}")
    return number


def _named(tracks: Tracks | None) -> Any:
    """An edit is made again later, when the caller's list may have changed."""
    return tuple(tracks) if isinstance(tracks, Iterable) and not isinstance(tracks, str) else tracks


def transpose(
    material: Material, semitones: int, *, only: Tracks | None = None, fold: bool = False
) -> Material:
    """Move every note but the drums. With `fold`, one that would leave the range moves by octaves.

    >>> transpose([(60, 0, 450, 120, 0)], 7)
    [Event(note=67, date=0, duration=450, velocity=120, channel=0)]
    """
    return _edited(material, edits.Transposing(whole(semitones), _named(only), fold))


def quantize(material: Material, grid: Number = "auto", *, only: Tracks | None = None) -> Material:
    """Snap to `grid`, a fraction of a whole note, and even out velocities.

    >>> from warnings import catch_warnings
    >>> with catch_warnings(action="ignore"):
    ...     quantize([(60, 10, 230, 80, 0)], "1/8")
    [Event(note=60, date=0, duration=250, velocity=80, channel=0)]
    """
    return _edited(material, edits.Quantizing(grid, _named(only)))


def scale_velocity(material: Material, factor: Number, *, only: Tracks | None = None) -> Material:
    """Multiply velocities by `factor`, within 1 to 127.

    >>> scale_velocity([(60, 0, 450, 80, 0)], 1.25)[0].velocity
    100
    """
    scale = _above_zero(factor, "a level needs a factor")
    return _edited(material, edits.Scaling(scale, _named(only)))


def set_program(
    material: Material, instrument: str | int, *, only: Tracks | None = None
) -> Material:
    """Give the pitched notes a General MIDI instrument, or the drums a kit. Events hold neither.

    >>> set_program(Piece(["a", "b"]), "flute").song().programs.tolist()
    [73, 73]
    """
    if not isinstance(material, Piece | Song):
        raise MidiflowError("a list of events has no instruments: make it a Piece first")
    notes.as_program(instrument)
    return _edited(material, edits.ChangingProgram(instrument, _named(only)))


def keep_tracks(material: Material, tracks: Tracks) -> Material:
    """Keep only some tracks. Tempo and meter stay.

    >>> keep_tracks([(60, 0, 450, 120, 0), (36, 0, 450, 120, 9)], "drums")
    [Event(note=36, date=0, duration=450, velocity=120, channel=9)]
    """
    return _edited(material, edits.KeepingTracks(_named(tracks)))


def drop_tracks(material: Material, tracks: Tracks) -> Material:
    """Remove some tracks. Tempo and meter stay.

    >>> drop_tracks([(60, 0, 450, 120, 0), (36, 0, 450, 120, 9)], "drums")
    [Event(note=60, date=0, duration=450, velocity=120, channel=0)]
    """
    return _edited(material, edits.KeepingTracks(_named(tracks), drops=True))


def keep_channels(material: Material, channels: Iterable[int] | int) -> Material:
    """Keep only some channels, which count from 0.

    >>> keep_channels([(60, 0, 450, 120, 0), (64, 0, 450, 120, 1)], [1])
    [Event(note=64, date=0, duration=450, velocity=120, channel=1)]
    """
    several = [channels] if isinstance(channels, str | int) else channels
    return _edited(material, edits.KeepingChannels(tuple(map(whole, several))))


def shift(material: Material, milliseconds: Number) -> Material:
    """Start later, or earlier as long as no note would begin before 0.

    >>> shift([(60, 0, 450, 120, 0)], 100)[0].date
    100
    """
    return _edited(material, edits.Shifting(exact(milliseconds)))


def stretch(material: Material, factor: Number) -> Material:
    """Last `factor` times as long.

    >>> stretch([(60, 0, 450, 120, 0)], 2)[0].duration
    900
    """
    return _edited(material, edits.Stretching(_above_zero(factor, "a stretch needs a factor")))


def set_bpm(material: Material, bpm: Number) -> Material:
    """Open at `bpm` quarter notes a minute; later tempi keep their ratio. Events are at 120.

    >>> set_bpm([(60, 0, 500, 120, 0)], 60)[0].duration
    1000
    """
    return _edited(material, edits.SettingTempo(_above_zero(bpm, "a tempo needs a number")))


def cut(material: Material, start: Number, finish: Number | None = None) -> Material:
    """Keep the span between two times in seconds. Notes across an edge are trimmed.

    >>> cut([(60, 0, 2000, 120, 0)], 0.5, 1)
    [Event(note=60, date=0, duration=500, velocity=120, channel=0)]
    """
    return _edited(material, edits.Cutting(exact(start), None if finish is None else exact(finish)))


def trim(material: Material) -> Material:
    """Drop the silence before the first note and after the last.

    >>> trim([(60, 700, 450, 120, 0)])[0].date
    0
    """
    return _edited(material, edits.Trimming())


def cut_bars(material: Material, first: int, last: int | None = None) -> Material:
    """Keep bars `first` to `last`, both included. An upbeat is bar 0.

    >>> cut_bars([(60, 0, 500, 120, 0), (62, 2000, 500, 120, 0)], 2)
    [Event(note=62, date=0, duration=500, velocity=120, channel=0)]
    """
    return arrange_bars(material, [(whole(first), None if last is None else whole(last))])


def arrange_bars(material: Material, bars: TypedBars) -> Material:
    """Play these spans of bars in this order, where "+2" is two empty bars.

    >>> two_bars = [(60, 0, 500, 120, 0), (62, 2000, 500, 120, 0)]
    >>> [event[:2] for event in arrange_bars(two_bars, "2,+1,1:2")]
    [(62, 0), (60, 4000), (62, 6000)]
    """
    return _edited(material, edits.ArrangingBars(as_bar_list(bars)))


def end_date(material: Material) -> float:
    """When it ends, in milliseconds.

    >>> end_date([(60, 0, 450, 120, 0), (62, 3000, 950, 120, 0)])
    3950
    """
    seconds = (material if isinstance(material, Piece) else as_song(material)).seconds
    milliseconds = round(seconds * 1000, 3)
    return int(milliseconds) if milliseconds.is_integer() else milliseconds


def concatenate(materials: Iterable[Material]) -> Material:
    """Each after the end of all before it. A track of the same name and instrument goes on.

    >>> [event.date for event in concatenate([[(60, 0, 450, 120, 0)], [(62, 0, 450, 120, 0)]])]
    [0, 450]
    """
    return _united(list(materials), edits.Joining)


def overlay(materials: Iterable[Material]) -> Material:
    """All at once.

    >>> [event.date for event in overlay([[(60, 0, 450, 120, 0)], [(62, 0, 450, 120, 0)]])]
    [0, 0]
    """
    return _united(list(materials), edits.Overlaying)
