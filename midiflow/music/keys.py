"""Keys, their names and their signatures."""

import re
from typing import NamedTuple

from midiflow.errors import MidiflowError, quoted, suggestion
from midiflow.music.pitch import fifths_name
from midiflow.music.typography import plain_signs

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
