"""Where a pitch or a drum stands on a staff: its transposition, accidental and clef.

Viterbi's algorithm picks the clefs that need the fewest ledger lines, from those that the
instrument's players read.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from midiflow.music.gm import DRUM_KEYS, PROGRAM_NUMBERS
from midiflow.music.pitch import MOST_ACCIDENTALS, Key, Pitch, find_pitch, pitch_near
from midiflow.music.search import cheapest_path
from midiflow.notation.model import Player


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


class Clef(NamedTuple):
    sign: str
    line: int  # from the bottom
    octaves: int = 0  # how far above the usual it sounds

    @property
    def middle(self) -> int:
        """The staff step of the middle line."""
        return {"G": 32, "C": 28, "F": 24}[self.sign] + 2 * (3 - self.line) + 7 * self.octaves


CLEFS = {
    "treble": Clef("G", 2),
    "bass": Clef("F", 4),
    "alto": Clef("C", 3),
    "tenor": Clef("C", 4),
    "treble_8": Clef("G", 2, -1),
    "bass_8": Clef("F", 4, -1),
    "treble_8va": Clef("G", 2, 1),
}


def _programs(first: str, last: str = "") -> range:
    return range(PROGRAM_NUMBERS[first], PROGRAM_NUMBERS[last or first] + 1)


# The clefs that an instrument's players read, the usual one first.
_READ_BY = (
    (_programs("acoustic_guitar_nylon", "guitar_harmonics"), ("treble_8", "bass_8", "treble")),
    (_programs("acoustic_bass", "synth_bass_2"), ("bass_8", "bass", "treble")),
    (_programs("contrabass"), ("bass_8", "bass", "treble")),
    (_programs("viola"), ("alto", "treble", "bass")),
    (_programs("cello"), ("bass", "tenor", "treble")),
    (_programs("bassoon"), ("bass", "tenor", "treble")),
    (_programs("trombone"), ("bass", "tenor", "treble")),
    (_programs("piccolo"), ("treble_8va", "treble", "bass")),
    (_programs("glockenspiel"), ("treble_8va", "treble", "bass")),
    (_programs("choir_aahs", "synth_choir"), ("treble", "bass", "treble_8")),
    (_programs("tenor_sax"), ("treble_8", "treble", "bass")),
)
# Costs, where a note on the second ledger line counts 1, and one on the fourth 9.
_HAND_CHANGE, _OTHER_CHANGE = 14.0, 60.0
_UNUSUAL = 0.35  # for each bar in a clef other than the staff's usual one


def clefs_of(player: Player, staff: int, hand: int = 0) -> list[str]:
    """The clef that fits each bar of a staff. `hand` is 1 or 2 on a grand staff."""
    steps = [
        [
            _written_step(head.pitch, player.transposition)
            for voice in bar.voices
            if voice.staff == staff
            for entry in voice.entries
            for head in entry.heads
        ]
        for bar in player.bars
    ]
    if hand:
        names = ("treble", "bass") if hand == 1 else ("bass", "treble")
        return _cheapest(steps, names, _HAND_CHANGE)
    return _cheapest(steps, _read_by(player), _OTHER_CHANGE)


@lru_cache(maxsize=1024)
def _written_step(pitch: Pitch, transposition: tuple[int, int]) -> int:
    return staff_step(written_pitch(pitch, transposition))


def _read_by(player: Player) -> Sequence[str]:
    if "tenor" in player.name.lower().split() and not any(player.transposition):
        return "treble_8", "treble", "bass"
    found = (names for programs, names in _READ_BY if player.program in programs)
    usual = "treble", "bass"
    return usual if any(player.transposition) else next(found, usual)


def _cheapest(bars: Sequence[list[int]], names: Sequence[str], change: float) -> list[str]:
    """A clef changes only in a bar that has notes."""
    playing = [index for index, steps in enumerate(bars) if steps]
    costs = [[_cost(bars[index], name, name == names[0]) for name in names] for index in playing]
    if not any(min(row) < row[0] for row in costs):
        return [names[0]] * len(bars)
    path = cheapest_path(np.array(costs), change * (1 - np.eye(len(names))))
    return [names[path[max(0, bisect_right(playing, index) - 1)]] for index in range(len(bars))]


def _cost(steps: list[int], name: str, is_usual: bool) -> float:
    ledgers = sum(map(_ledger_cost(name), steps))
    return ledgers + (0 if is_usual else _UNUSUAL)


@cache
def _ledger_cost(name: str) -> Callable[[int], float]:
    """What a note on each step costs under a clef."""
    middle = CLEFS[name].middle
    return cache(lambda step: max(0, abs(step - middle) / 2 - 3) ** 2)
