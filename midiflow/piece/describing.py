"""What `info` says of a piece, and `diff` of two."""

from functools import partial
from typing import Any

from midiflow.bounds import stack_room
from midiflow.errors import reporting, unheard
from midiflow.piece.piece import Piece
from midiflow.synth.soundfiles import find_wave
from midiflow.views.diff import Comparison, Version, compare
from midiflow.views.summary import summarize


def summary_of(piece: Piece) -> dict[str, Any]:
    with unheard():  # what MIDI cannot carry is no fault of the file
        piece.song()
        seconds = round(piece.seconds, 6)
    with reporting(quiet=True) as said:
        of_song = summarize(piece.barred())
    tunes = [{"tune": label, "title": title} for label, title in piece.tunes.items()]
    return {
        "file": piece.name,
        "format": piece.format,
        **of_song,
        "seconds": seconds,
        "warnings": piece.warnings,
        "notices": [*piece.notices, *map(str, said)],
        **({"tunes": tunes} if tunes else {}),
    }


@stack_room()
def compare_pieces(old: Piece, new: Piece) -> Comparison:
    return compare(_version(old), _version(new))


def _version(piece: Piece) -> Version:
    with reporting(piece.name):
        music, _ = piece.simplified
        with unheard():  # what MIDI cannot carry is compared apart
            song = piece.barred()
    form = piece.format or ("midi" if piece.is_song else "oz")
    waves = partial(find_wave, wave_dir=piece.wave_dir)
    return Version(piece.name or "the other piece", form, song, music, waves)
