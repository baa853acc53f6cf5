"""Where each drum stands on a five-line staff, and its note head."""

from typing import NamedTuple

from midiflow.music.gm import DRUM_KEYS
from midiflow.music.pitch import Pitch, find_pitch, pitch_near


class DrumNote(NamedTuple):
    place: Pitch  # as if under a treble clef
    head: str  # as MusicXML names it


# A drum kit as drummers read it, then other percussion. The first on a place is what it means.
_PLACES = """
    kick f4 normal, low_kick e4 normal, snare c5 normal, side_stick c5 x, electric_snare c5 normal,
    low_floor_tom g4 normal, high_floor_tom a4 normal, low_tom b4 normal, low_mid_tom d5 normal,
    high_mid_tom e5 normal, high_tom f5 normal, hat g5 x, open_hat g5 circle-x, pedal_hat d4 x,
    ride f5 x, ride_bell f5 diamond, ride2 d5 x, crash a5 x, crash2 b5 x, china b5 circle-x,
    splash c6 x, cowbell e5 triangle, tambourine b4 triangle, clap e5 x, sticks b4 x,
    vibraslap g4 diamond, high_bongo e5 diamond, low_bongo d5 diamond, muted_conga b4 circle-x,
    high_conga b4 diamond, low_conga a4 diamond, high_timbale c5 diamond, low_timbale f4 diamond,
    high_agogo f5 triangle, low_agogo d5 triangle, cabasa a4 x, maracas g4 x, shaker f4 x,
    claves c5 triangle, high_block a4 triangle, low_block g4 triangle,
    muted_triangle a5 diamond, open_triangle a5 triangle
"""
_NOTES = {
    DRUM_KEYS[name]: DrumNote(find_pitch(place) or pitch_near(71), head)
    for name, place, head in map(str.split, _PLACES.split(","))
}
_OTHER_PLACES = [pitch_near(key) for key in (64, 65, 67, 69, 71, 72, 74, 76, 77)]


def drum_note(key: int) -> DrumNote:
    """How a General MIDI drum is written. The inverse of `drum_key`.

    >>> place, head = drum_note(42)
    >>> str(place), head
    ('g5', 'x')
    """
    return _NOTES.get(key) or DrumNote(_OTHER_PLACES[key % len(_OTHER_PLACES)], "slash")


def drum_key(note: DrumNote) -> int:
    """The drum that a note means to a drummer: the nearest one with such a head."""

    def distance(key: int) -> tuple[bool, int]:
        return _NOTES[key].head != note.head, abs(_NOTES[key].place.key - note.place.key)

    return min(_NOTES, key=distance)
