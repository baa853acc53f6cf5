"""Pitches, lengths, keys and directions as ABC spells them."""

from fractions import Fraction

from midiflow.formats.abc.escapes import escaped
from midiflow.formats.abc.fields import ALTERATIONS, signature_of
from midiflow.music.bars import Meter, beat_length
from midiflow.music.keys import Key
from midiflow.music.pitch import Pitch, fifths_name
from midiflow.music.signs import DIRECTIONS
from midiflow.notation.model import Direction

_ACCIDENTALS = {alteration: sign for sign, alteration in ALTERATIONS.items()}
_CLEF_NAMES = {"treble_8": "treble-8", "bass_8": "bass-8", "treble_8va": "treble+8"}


class Speller:
    """Spells one bar of a voice, for programs that carry accidentals to other octaves or do not.

    >>> bar = Speller(Key(1))
    >>> [bar.spell(pitch) for pitch in (Pitch(66, 6), Pitch(65, -1), Pitch(77, -1), Pitch(65, -1))]
    ['F', '=F', '=f', 'F']
    """

    def __init__(self, key: Key) -> None:
        self._in_key = signature_of(key).alterations
        self._by_letter: dict[str, int | None] = dict(self._in_key)
        self._by_octave: dict[tuple[str, int], int | None] = {}

    def spell(self, pitch: Pitch, is_grace: bool = False) -> str:
        """Programs also differ in whether a grace note's accidental holds."""
        letter, alteration, octave = pitch.letter, pitch.alteration, pitch.octave
        in_octave = self._by_octave.get((letter, octave), self._in_key[letter])
        if alteration == in_octave == self._by_letter[letter]:
            return natural_text(pitch)
        self._by_letter[letter] = self._by_octave[letter, octave] = None if is_grace else alteration
        return _ACCIDENTALS[alteration] + natural_text(pitch)


def natural_text(pitch: Pitch) -> str:
    """A note without its accidental."""
    if pitch.octave > 4:
        return pitch.letter + "'" * (pitch.octave - 5)
    return pitch.letter.upper() + "," * (4 - pitch.octave)


def length_text(units: Fraction) -> str:
    """What follows a note of so many units.

    >>> [length_text(Fraction(units)) for units in ("1", "3", "1/2", "3/2", "1/4")]
    ['', '3', '/', '3/2', '/4']
    """
    top, bottom = units.as_integer_ratio()
    if top == 1:
        return "" if bottom == 1 else "/" if bottom == 2 else f"/{bottom}"
    return str(units)


def key_text(key: Key) -> str:
    return fifths_name(key.tonic).capitalize() + ("m" if key.minor else "")


def clef_text(clef: str) -> str:
    return f"clef={_CLEF_NAMES.get(clef, clef)}"


def tempo_text(tempo: Fraction, meter: Meter) -> str:
    """In the meter's beats if that is exact. ABC has whole numbers only."""
    beat = beat_length(*meter)
    if beat < 1 or (tempo / beat).denominator > 1:
        beat = Fraction(1)
    whole_notes = beat / 4
    return f"{whole_notes.numerator}/{whole_notes.denominator}={max(1, round(tempo / beat))}"


def words_text(words: str) -> str:
    text = escaped(words, also='"')
    return f'"^{text}"' if text else ""


def direction_text(direction: Direction, meter: Meter) -> str:
    """Any direction but a hairpin or a clef, which depend on those before."""
    _, kind, value, _ = direction
    if kind == "tempo":
        return f"[Q:{tempo_text(Fraction(value), meter)}]"
    if kind == "instrument":
        return f"[I:MIDI program {value}]"
    if kind == "chord":
        return '"' + escaped(str(value), also='"') + '"'
    if row := DIRECTIONS.get((kind, value)):
        return decoration(row.abc[0]) if row.abc else words_text(row.text)
    return words_text(str(value))


def decoration(name: str) -> str:
    return name if name == "." else f"!{name}!"
