"""Note names, MIDI keys and key signatures. `a4` is 69."""

import re
from typing import NamedTuple

from midiflow.errors import MidiflowError, quoted, suggestion
from midiflow.music.numbers import whole
from midiflow.music.typography import plain_signs

A4 = 69
# Well past hearing on both sides; MIDI itself stops at 0 and 127.
LOWEST_KEY, HIGHEST_KEY = -120, 247

STEPS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_LETTERS_BY_FIFTHS = "fcgdaeb"
_ALTERATIONS = {"bb": -2, "b": -1, "": 0, "#": 1, "##": 2}
_NAME = re.compile(r"([a-g])(##|#|bb|b|)(-?[0-9]{1,2})?")


class Pitch(NamedTuple):
    """A key and its spelling, as a place on the line of fifths: c is 0, f# 6 and gb -6.

    >>> pitch = Pitch(59, -7)
    >>> str(pitch), pitch.letter, pitch.alteration, pitch.octave
    ('cb4', 'c', -1, 4)
    """

    key: int
    fifths: int

    def __str__(self) -> str:
        return f"{fifths_name(self.fifths)}{self.octave}"

    @property
    def letter(self) -> str:
        return _LETTERS_BY_FIFTHS[(self.fifths + 1) % 7]

    @property
    def alteration(self) -> int:
        """Sharps, or flats if it is negative."""
        return (self.fifths + 1) // 7

    @property
    def octave(self) -> int:
        return (self.key - self.alteration) // 12 - 1

    def transposed(self, semitones: int) -> "Pitch":
        """The pitch moved by the usual interval of that size, with two accidentals at most.

        >>> str(Pitch(59, -7).transposed(2)), str(Pitch(66, 6).transposed(3))
        ('db4', 'a4')
        """
        return self.moved(semitones, interval_fifths(semitones))

    def moved(self, semitones: int, fifths: int) -> "Pitch":
        """`transposed`, by the interval that goes so far along the line of fifths."""
        pitch = Pitch(self.key + semitones, self.fifths + fifths)
        return pitch if abs(pitch.alteration) <= 2 else pitch_near(pitch.key, 2)


def interval_fifths(semitones: int) -> int:
    """How far an interval moves along the line of fifths: a minor second -5, a tritone 6."""
    return (7 * semitones + 5) % 12 - 5


def fifths_name(fifths: int) -> str:
    """The name, without an octave, of a place on the line of fifths."""
    alteration, letter = divmod(fifths + 1, 7)
    return _LETTERS_BY_FIFTHS[letter] + ("#" if alteration > 0 else "b") * abs(alteration)


def spelled(letter: str, alteration: int, octave: int) -> Pitch:
    key = 12 * (octave + 1) + STEPS[letter] + alteration
    return Pitch(key, _LETTERS_BY_FIFTHS.index(letter) - 1 + 7 * alteration)


def pitch_near(key: int, centre: int = 5) -> Pitch:
    """A key, spelled from 6 fifths below `centre` to 5 above. By default that gives sharps."""
    return Pitch(key, (7 * key - centre + 6) % 12 + centre - 6)


def as_spelled(key: int, fifths: int | None) -> Pitch:
    """A key with that spelling; or with sharps, if it has none or one that is another key's."""
    return pitch_near(key) if fifths is None or (7 * fifths - key) % 12 else Pitch(key, fifths)


def find_pitch(name: str) -> Pitch | None:
    """The pitch of a note name, if it is one. The octave is 4 unless given."""
    found = _NAME.fullmatch(name)
    return spelled(found[1], _ALTERATIONS[found[2]], int(found[3] or 4)) if found else None


def find_key(name: str) -> int | None:
    """The key of a note name, if it is one. The inverse of `key_name`.

    >>> find_key("a"), find_key("b#3"), find_key("bb3"), find_key("h")
    (69, 60, 58, None)
    """
    pitch = find_pitch(name)
    return None if pitch is None else pitch.key


def as_key(pitch: int | str) -> int:
    """A key, given as a number or as a name."""
    key = find_key(pitch) if isinstance(pitch, str) else whole(pitch)
    if key is None:
        raise MidiflowError(f"{quoted(pitch)} is not a note name")
    if not LOWEST_KEY <= key <= HIGHEST_KEY:
        raise MidiflowError(f"a note {quoted(key - A4)} semitones from a4 is far out of hearing")
    return key


def key_name(key: int, flat: bool = False) -> str:
    """The name of a key. The inverse of `find_key`.

    >>> key_name(70), key_name(70, flat=True), key_name(0)
    ('a#4', 'bb4', 'c-1')
    """
    return str(pitch_near(key, 0) if flat else pitch_near(key))


def frequency(key: float) -> float:
    """The pitch of a key in hertz.

    >>> frequency(81)
    880.0
    """
    return float(440.0 * 2.0 ** ((key - A4) / 12))


def folded_key(key: int) -> int:
    """A key, or its nearest octave that MIDI has.

    >>> folded_key(60), folded_key(130), folded_key(-2)
    (60, 118, 10)
    """
    return key % 12 if key < 0 else min(key, 127 - (127 - key) % 12)


MOST_ACCIDENTALS = 7
# A minor key's tonic lies this many fifths above that of the major key with its signature.
_TO_MINOR = 3
_KEY_NAME = re.compile(r"([A-Ga-g][#b]?) ?(?:(m|[Mm]inor)|[Mm]ajor)?")


class Key(NamedTuple):
    """A key signature, with flats as negative sharps, and its mode.

    >>> str(Key(3, minor=True)), str(Key(-2).transposed(1))
    ('F# minor', 'B major')
    """

    sharps: int = 0
    minor: bool = False

    def __str__(self) -> str:
        return f"{fifths_name(self.tonic).capitalize()} {'minor' if self.minor else 'major'}"

    @property
    def tonic(self) -> int:
        """The tonic's place on the line of fifths, where C is 0."""
        return self.sharps + _TO_MINOR * self.minor

    @property
    def data(self) -> bytes:
        """The bytes of MIDI's key signature. The inverse of `decode_key`."""
        return bytes([self.sharps & 255, self.minor])

    def transposed(self, semitones: int) -> "Key":
        """The key so many semitones higher, with at most five flats or six sharps."""
        if semitones % 12 == 0:
            return self
        return Key((self.sharps + 7 * semitones + 5) % 12 - 5, self.minor)


ALL_KEYS = [
    Key(sharps, minor)
    for sharps in range(-MOST_ACCIDENTALS, MOST_ACCIDENTALS + 1)
    for minor in (False, True)
]
_BY_DATA = {key.data: key for key in ALL_KEYS}
_BY_NAME = {str(key): key for key in ALL_KEYS}


def decode_key(data: bytes) -> Key | None:
    """The key of a MIDI key signature, unless it is an impossible one."""
    return _BY_DATA.get(data)


def key_named(name: object) -> Key:
    """The key of a name such as 'F# minor', 'Bb', 'Gm' or 'E flat maj'."""
    if isinstance(name, str):
        name = re.sub(r"(?i)[ -]?flat", "b", re.sub(r"(?i)[ -]?sharp", "#", plain_signs(name)))
        name = re.sub(r"(?i)[ -]*(maj|min)(?:or)?$", lambda m: f" {m[1].lower()}or", name.strip())
    if not isinstance(name, str) or not (found := _KEY_NAME.fullmatch(name)):
        raise MidiflowError("expected a key such as 'G major' or 'F# minor'")
    full = f"{found[1].capitalize()} {'minor' if found[2] else 'major'}"
    if full not in _BY_NAME:
        raise MidiflowError(f"unknown value {quoted(full)}{suggestion(full, _BY_NAME, 3)}")
    return _BY_NAME[full]
