"""The sequencer's edits of notes and tracks.

Tracks are named by number (from 1), name, instrument or "drums": in a list, or a text with commas.
"""

from collections.abc import Callable, Iterable
from typing import cast

import numpy as np

from midiflow.api.material import Material, above_zero, edited
from midiflow.edit import (
    instruments,
    transposing,
    written_players,
)
from midiflow.edit import quantize as quantizer
from midiflow.edit import tracks as track_edits
from midiflow.edit.selection import Selection, Tracks, select
from midiflow.errors import MidiflowError
from midiflow.music.numbers import Number, whole
from midiflow.notation.model import Notation
from midiflow.piece import Piece
from midiflow.score.filters import Gain
from midiflow.score.transformations import Transpose
from midiflow.song.song import Song


def transpose(
    material: Material, semitones: int, *, only: Tracks | None = None, fold: bool = False
) -> Material:
    """Move every note but the drums. With `fold`, one that would leave the range moves by octaves.

    >>> transpose([(60, 0, 450, 120, 0)], 7)
    [Event(note=67, date=0, duration=450, velocity=120, channel=0)]
    """
    steps = whole(semitones)

    def of_notation(written: Notation, song: Song) -> Notation | None:
        return written_players.transposed(written, steps, select(song, only).players(written))

    return edited(
        material,
        lambda song: transposing.transpose(song, steps, select(song, only), fold),
        (lambda piece: Transpose(steps, piece.music)) if only is None and not fold else None,
        None if fold else of_notation,
    )


def quantize(material: Material, grid: Number = "auto", *, only: Tracks | None = None) -> Material:
    """Snap to `grid`, a fraction of a whole note, and even out velocities.

    >>> from warnings import catch_warnings
    >>> with catch_warnings(action="ignore"):
    ...     quantize([(60, 10, 230, 80, 0)], "1/8")
    [Event(note=60, date=0, duration=250, velocity=80, channel=0)]
    """
    return edited(
        material, lambda song: quantizer.quantize(song, grid, select(song, only)), in_bars=True
    )


def scale_velocity(material: Material, factor: Number, *, only: Tracks | None = None) -> Material:
    """Multiply velocities by `factor`, within 1 to 127.

    >>> scale_velocity([(60, 0, 450, 80, 0)], 1.25)[0].velocity
    100
    """
    scale = above_zero(factor, "a level needs a factor")
    return edited(
        material,
        lambda song: instruments.scale_velocity(song, scale, select(song, only)),
        (lambda piece: Gain(scale, piece.music)) if only is None else None,
    )


def set_program(
    material: Material, instrument: str | int, *, only: Tracks | None = None
) -> Material:
    """Give the pitched notes a General MIDI instrument, or the drums a kit. Events hold neither.

    >>> set_program(Piece(["a", "b"]), "flute").song().programs.tolist()
    [73, 73]
    """
    if not isinstance(material, Piece | Song):
        raise MidiflowError("a list of events has no instruments: make it a Piece first")
    program = instruments.as_program(instrument)
    return edited(
        material,
        lambda song: instruments.set_program(song, instrument, select(song, only)),
        of_notation=lambda written, song: written_players.with_program(
            written, *program, select(song, only).players(written)
        ),
    )


def keep_tracks(material: Material, tracks: Tracks) -> Material:
    """Keep only some tracks. Tempo and meter stay.

    >>> keep_tracks([(60, 0, 450, 120, 0), (36, 0, 450, 120, 9)], "drums")
    [Event(note=36, date=0, duration=450, velocity=120, channel=9)]
    """
    return _with_tracks(material, lambda song: select(song, tracks))


def drop_tracks(material: Material, tracks: Tracks) -> Material:
    """Remove some tracks. Tempo and meter stay.

    >>> drop_tracks([(60, 0, 450, 120, 0), (36, 0, 450, 120, 9)], "drums")
    [Event(note=60, date=0, duration=450, velocity=120, channel=0)]
    """
    return _with_tracks(material, lambda song: ~select(song, tracks))


def _with_tracks(material: Material, kept: Callable[[Song], Selection]) -> Material:
    def of_notation(written: Notation, song: Song) -> Notation:
        numbers = np.cumsum(track_edits.remaining_tracks(song, kept(song))) - 1
        return written_players.with_players(written, kept(song).players(written), numbers.tolist())

    if isinstance(material, Piece) and material.format == "midi":
        # A player's part has the key, repeats and letters of the score, so that all can rehearse.
        score, material = material, cast(Material, material.like(material.content))
        cast(Piece, material).inherited = score.notation
    return edited(
        material, lambda song: track_edits.keep_tracks(song, kept(song)), None, of_notation
    )


def keep_channels(material: Material, channels: Iterable[int] | int) -> Material:
    """Keep only some channels, which count from 0.

    >>> keep_channels([(60, 0, 450, 120, 0), (64, 0, 450, 120, 1)], [1])
    [Event(note=64, date=0, duration=450, velocity=120, channel=1)]
    """
    several = [channels] if isinstance(channels, str | int) else channels
    return edited(material, lambda song: track_edits.keep_channels(song, map(whole, several)))
