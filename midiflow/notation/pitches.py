"""Where a pitch stands on a staff: transposed for its instrument, with its accidental, or as a
drum.
"""

from typing import NamedTuple

from midiflow.music.gm import DRUM_KEYS
from midiflow.music.pitch import MOST_ACCIDENTALS, Key, Pitch, find_pitch, pitch_near


def moved(pitch: Pitch, semitones: int, fifths: int) -> Pitch:
    """A pitch an interval higher, with two accidentals at most."""
    found = Pitch(pitch.key + semitones, pitch.fifths + fifths)
    return found if abs(found.alteration) <= 2 else pitch_near(found.key, 2)


def written_pitch(pitch: Pitch, transposition: tuple[int, int]) -> Pitch:
    """The note that a player reads.

    >>> str(written_pitch(Pitch(58, -2), (-2, -2)))
    'c4'
    """
    semitones, fifths = transposition
    return moved(pitch, -semitones, -fifths) if semitones or fifths else pitch


def moved_key(key: Key, fifths: int) -> Key:
    """A key so far along the line of fifths, or the same by ear where there is no such key."""
    sharps = key.sharps + fifths
    return Key(sharps if abs(sharps) <= MOST_ACCIDENTALS else (sharps + 5) % 12 - 5, key.minor)


class Accidentals:
    """Follows one staff in the order of time. An accidental holds for its line until the bar's end.

    >>> staff = Accidentals()
    >>> staff.start_bar(sharps=1)
    >>> [staff.shows(pitch) for pitch in (Pitch(66, 6), Pitch(65, -1), Pitch(65, -1))]
    [False, True, False]
    """

    def __init__(self, reminds: bool = True) -> None:
        """If it `reminds`, a line that the bar before altered says when that is over."""
        self._reminds = reminds
        self._sharps = 0
        # The spelling in force on each line or space; None where a tie has made it doubtful.
        self._in_force: dict[int, int | None] = {}
        self._before: dict[int, int | None] = {}

    def start_bar(self, sharps: int) -> None:
        self._before = self._in_force if self._reminds and sharps == self._sharps else {}
        self._sharps, self._in_force = sharps, {}

    def shows(self, pitch: Pitch, is_held: bool = False) -> bool:
        """Whether the next note has an accidental. One that `is_held` by a tie has none."""
        line, fifths = staff_step(pitch), pitch.fifths
        is_in_key = -1 <= fifths - self._sharps <= 5
        if is_held:
            if not is_in_key:
                self._in_force.setdefault(line, None)
            return False
        if line in self._in_force:
            is_needed = self._in_force[line] != fifths
        else:
            is_needed = not is_in_key or self._before.get(line, fifths) != fifths
        self._in_force[line] = fifths
        return is_needed


def staff_step(pitch: Pitch) -> int:
    """How many lines and spaces a note lies above c0: middle C is 28."""
    return 7 * pitch.octave + 4 * pitch.fifths % 7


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
