"""Note names and MIDI keys. `a4` is 69."""

import re

from midiflow.errors import MidiflowError, quoted
from midiflow.model.numbers import whole

A4 = 69
# Well past hearing on both sides; MIDI itself stops at 0 and 127.
LOWEST_KEY, HIGHEST_KEY = -120, 247

STEPS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_SHARP_NAMES = ["c", "c#", "d", "d#", "e", "f", "f#", "g", "g#", "a", "a#", "b"]
_FLAT_NAMES = ["c", "db", "d", "eb", "e", "f", "gb", "g", "ab", "a", "bb", "b"]
_NAME = re.compile(r"([a-g])([#b]?)(-?[0-9]{1,2})?")


def find_key(name: str) -> int | None:
    """The key of a note name, if it is one. The inverse of `key_name`.

    >>> find_key("a"), find_key("b#3"), find_key("bb3"), find_key("h")
    (69, 60, 58, None)
    """
    found = _NAME.fullmatch(name)
    if not found:
        return None
    letter, accidental, octave = found.groups()
    return 12 * (int(octave or 4) + 1) + STEPS[letter] + {"#": 1, "b": -1, "": 0}[accidental]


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
    return f"{(_FLAT_NAMES if flat else _SHARP_NAMES)[key % 12]}{key // 12 - 1}"


def frequency(key: float) -> float:
    """The pitch of a key in hertz.

    >>> frequency(81)
    880.0
    """
    return float(440.0 * 2.0 ** ((key - A4) / 12))
