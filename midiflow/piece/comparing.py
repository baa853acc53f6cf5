"""Two pieces, made ready to be compared."""

from functools import partial

from midiflow.bounds import stack_room
from midiflow.errors import reporting, unheard
from midiflow.piece.piece import Piece
from midiflow.synth.soundfiles import find_wave
from midiflow.views.diff import Comparison, Version, compare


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
