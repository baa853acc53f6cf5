"""The sequencer's edits of time: moving, cutting and joining."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from midiflow.api.material import Material, above_zero, cut_score, edited, joined, timing_of
from midiflow.edit import (
    arranging,
    cutting,
    joining,
    overlaying,
    speed,
    written_bars,
)
from midiflow.edit.bar_list import TypedBars, as_bar_list
from midiflow.errors import notify
from midiflow.music.numbers import Number, exact, whole
from midiflow.piece import Piece
from midiflow.score.musics import Merge, Partition, Samples, Wave
from midiflow.score.partition import Silence, Written
from midiflow.score.size import leaves
from midiflow.score.transformations import Stretch
from midiflow.song.events import as_song


def shift(material: Material, milliseconds: Number) -> Material:
    """Start later, or earlier as long as no note would begin before 0.

    >>> shift([(60, 0, 450, 120, 0)], 100)[0].date
    100
    """
    delay = exact(milliseconds)

    def of_score(piece: Piece) -> Written:
        if delay >= 0:
            return [Partition([Silence(delay / 1000)]), *piece.music]
        cutting.shift(timing_of(piece), delay)  # refuses to lose a note
        return cut_score(piece, -delay / 1000, None)

    return edited(material, lambda song: cutting.shift(song, delay), of_score)


def stretch(material: Material, factor: Number) -> Material:
    """Last `factor` times as long.

    >>> stretch([(60, 0, 450, 120, 0)], 2)[0].duration
    900
    """
    scale = above_zero(factor, "a stretch needs a factor")
    return edited(
        material,
        lambda song: speed.stretch(song, scale),
        lambda piece: Stretch(scale, piece.music),
        lambda written, _: written_bars.stretched(written, scale),
    )


def set_bpm(material: Material, bpm: Number) -> Material:
    """Open at `bpm` quarter notes a minute; later tempi keep their ratio. Events are at 120.

    >>> set_bpm([(60, 0, 500, 120, 0)], 60)[0].duration
    1000
    """
    wanted = above_zero(bpm, "a tempo needs a number")
    return edited(
        material,
        lambda song: speed.stretch(song, speed.opening_bpm(song) / wanted),
        lambda piece: Stretch(speed.opening_bpm(timing_of(piece)) / wanted, piece.music),
        lambda written, _: written_bars.at_bpm(written, wanted),
        in_bars=True,
    )


def cut(material: Material, start: Number, finish: Number | None = None) -> Material:
    """Keep the span between two times in seconds. Notes across an edge are trimmed.

    >>> cut([(60, 0, 2000, 120, 0)], 0.5, 1)
    [Event(note=60, date=0, duration=500, velocity=120, channel=0)]
    """
    span = exact(start), None if finish is None else exact(finish)
    return edited(
        material, lambda song: cutting.cut(song, *span), lambda piece: cut_score(piece, *span)
    )


def trim(material: Material) -> Material:
    """Drop the silence before the first note and after the last.

    >>> trim([(60, 700, 450, 120, 0)])[0].date
    0
    """

    def of_score(piece: Piece) -> Written:
        if any(isinstance(leaf, Wave | Samples) for leaf in leaves(piece.music)):
            notify("not trimmed: the piece has waves or samples, which are no notes")
            return piece.music
        song = timing_of(piece)
        start, finish = song.microseconds(np.array(cutting.sounding_span(song))).tolist()
        return cut_score(piece, Fraction(start, 10**6), Fraction(finish, 10**6))

    return edited(material, cutting.trim, of_score)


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
    wanted = as_bar_list(bars)

    def of_score(piece: Piece) -> Written:
        parts = []
        for excerpt in arranging.bar_excerpts(timing_of(piece), wanted):
            times = excerpt.song.tempo.rounded([excerpt.start, excerpt.end], 10**6).tolist()
            start, finish = (Fraction(time, 10**6) for time in times)
            heard = start if excerpt.is_gap else max(start, min(finish, piece.exact_seconds()))
            parts += [cut_score(piece, start, heard)] if heard > start else []
            parts += [Partition([Silence(finish - heard)])] if finish > heard else []
        return parts

    return edited(
        material,
        lambda song: arranging.arrange_bars(song, wanted),
        of_score,
        lambda written, song: written_bars.arranged(written, arranging.bar_excerpts(song, wanted)),
        in_bars=True,
    )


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
    return joined(
        list(materials),
        joining.concatenate,
        lambda pieces: [part for piece in pieces for part in piece.music],
    )


def overlay(materials: Iterable[Material]) -> Material:
    """All at once.

    >>> [event.date for event in overlay([[(60, 0, 450, 120, 0)], [(62, 0, 450, 120, 0)]])]
    [0, 0]
    """
    return joined(
        list(materials), overlaying.overlay, lambda pieces: Merge((1, p.music) for p in pieces)
    )
