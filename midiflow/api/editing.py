"""The sequencer. Each function gives back the kind it got: a piece, a song or a list of events.

A score stays a score where it can, so that its filters and waves still sound.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TypeVar, cast

from midiflow.edit import joining, sequencer
from midiflow.edit import quantize as quantizer
from midiflow.errors import MidiflowError, reporting, unheard
from midiflow.music.numbers import Number, exact, whole
from midiflow.piece import Piece
from midiflow.score.musics import Cut, Merge, Partition
from midiflow.score.partition import Silence, Stretch, Transpose, Written
from midiflow.song.events import as_song
from midiflow.song.song import Song

Material = TypeVar("Material", bound=Piece | Song | Sequence[Sequence[float]])


def _edited(
    material: Material,
    of_song: Callable[[Song], Song],
    of_score: Callable[[Piece], Written] | None = None,
) -> Material:
    if not isinstance(material, Piece):
        song = of_song(as_song(material))
        return cast(Material, song if isinstance(material, Song) else list(song))
    with reporting(material.name):
        if of_score is None or material.is_song:
            return cast(Material, _like(material, of_song(material.song())))
        return cast(Material, _like(material, of_score(material)))


def _like(piece: Piece, content: Song | Written) -> Piece:
    edited = Piece(content, name=piece.name, format=piece.format, wave_dir=piece.wave_dir)
    edited.warnings = list(piece.warnings)
    return edited


def transpose(material: Material, semitones: int) -> Material:
    """Move every note but the drums.

    >>> transpose([(60, 0, 450, 120, 0)], 7)
    [Event(note=67, date=0, duration=450, velocity=120, channel=0)]
    """
    steps = whole(semitones)
    return _edited(
        material,
        lambda song: sequencer.transpose(song, steps),
        lambda piece: Transpose(steps, piece.music),
    )


def shift(material: Material, milliseconds: Number) -> Material:
    """Start later, or earlier as long as no note would begin before 0."""
    delay = exact(milliseconds)

    def of_score(piece: Piece) -> Written:
        if delay >= 0:
            return [Partition([Silence(delay / 1000)]), *piece.music]
        sequencer.shift(_notes_of(piece), delay)  # refuses to lose a note
        return _cut_score(piece, -delay / 1000, None)

    return _edited(material, lambda song: sequencer.shift(song, delay), of_score)


def stretch(material: Material, factor: Number) -> Material:
    """Last `factor` times as long."""
    scale = exact(factor)
    if scale <= 0:
        raise MidiflowError("a stretch needs a factor above 0")
    return _edited(
        material,
        lambda song: sequencer.stretch(song, scale),
        lambda piece: Stretch(scale, piece.music),
    )


def cut(material: Material, start: Number, finish: Number | None = None) -> Material:
    """Keep the span between two times in seconds. Notes across an edge are trimmed."""
    span = exact(start), None if finish is None else exact(finish)
    return _edited(
        material, lambda song: sequencer.cut(song, *span), lambda piece: _cut_score(piece, *span)
    )


def cut_bars(material: Material, first: int, last: int | None = None) -> Material:
    """Keep bars `first` to `last`, both included. Bars count from 1."""
    span = whole(first), None if last is None else whole(last)

    def of_score(piece: Piece) -> Written:
        song = _notes_of(piece)
        start, finish = song.tempo.rounded(sequencer.bar_ticks(song, *span), 10**6).tolist()
        return _cut_score(piece, Fraction(start, 10**6), Fraction(finish, 10**6))

    return _edited(material, lambda song: sequencer.cut_bars(song, *span), of_score)


def _cut_score(piece: Piece, start: Fraction, finish: Fraction | None) -> Written:
    length = piece.exact_seconds()
    sequencer.check_cut(start, finish, length)
    return Cut(start, length if finish is None else min(finish, length), piece.music)


def _notes_of(piece: Piece) -> Song:
    """A score's song, when only its times matter."""
    with unheard():
        return _like(piece, piece.music).song()


def quantize(material: Material, grid: Number = "auto") -> Material:
    """Snap to `grid`, a fraction of a whole note, and even out velocities."""
    return _edited(material, lambda song: quantizer.quantize(song, grid))


def keep_channels(material: Material, channels: Iterable[int] | int) -> Material:
    """Keep only some channels, which count from 0."""
    several = [channels] if isinstance(channels, str | int) else channels
    return _edited(material, lambda song: sequencer.keep_channels(song, map(whole, several)))


def end_date(material: Material) -> float:
    """When it ends, in milliseconds.

    >>> end_date([(60, 0, 450, 120, 0), (62, 3000, 950, 120, 0)])
    3950
    """
    seconds = (material if isinstance(material, Piece) else as_song(material)).seconds
    milliseconds = round(seconds * 1000, 3)
    return int(milliseconds) if milliseconds.is_integer() else milliseconds


def concatenate(materials: Iterable[Material]) -> Material:
    """Each after the end of all before it."""
    return _joined(
        list(materials),
        joining.concatenate,
        lambda pieces: [part for p in pieces for part in p.music],
    )


def overlay(materials: Iterable[Material]) -> Material:
    """All at once."""
    return _joined(
        list(materials), joining.overlay, lambda pieces: Merge((1, p.music) for p in pieces)
    )


def _joined(
    materials: list[Material],
    of_songs: Callable[[list[Song]], Song],
    of_scores: Callable[[list[Piece]], Written],
) -> Material:
    """Where kinds are mixed, the result is of the richest."""
    pieces = [each if isinstance(each, Piece) else Piece(as_song(each)) for each in materials]
    if not any(isinstance(each, Piece) for each in materials):
        song = of_songs([piece.song() for piece in pieces])
        return cast(
            Material, song if any(isinstance(each, Song) for each in materials) else list(song)
        )
    with reporting(pieces[0].name):
        are_songs = all(piece.is_song for piece in pieces)
        joined = _like(
            pieces[0], of_songs([p.song() for p in pieces]) if are_songs else of_scores(pieces)
        )
    joined.warnings = [warning for piece in pieces for warning in piece.warnings]
    return cast(Material, joined)
