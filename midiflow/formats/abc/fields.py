"""The values of the fields `K:`, `V:`, `M:`, `L:` and `Q:`."""

import re
from fractions import Fraction
from typing import NamedTuple

from midiflow.errors import MidiflowError, quoted
from midiflow.formats.abc.text import unescaped
from midiflow.music.bars import FINEST_UNIT, MOST_BEATS, Meter
from midiflow.music.pitch import Key, fifths_name, spelled
from midiflow.music.typography import plain_signs
from midiflow.notation.pitches import moved_key

ALTERATIONS = {"__": -2, "_": -1, "=": 0, "^": 1, "^^": 2}
# Fields that are kept as lines of text, each after its label.
REMARKS = {
    "T": "Also called", "C": "Credit", "O": "Origin", "A": "Area", "R": "Rhythm", "S": "Source",
    "B": "Book", "D": "Discography", "F": "File", "G": "Group", "H": "History", "N": "Note",
    "Z": "Transcription",
}  # fmt: skip
MODE_LABEL = "Mode"

# How many sharps a mode has more than the major key of its tonic.
_MODES = {
    "major": 0, "minor": -3, "ionian": 0, "aeolian": -3, "mixolydian": -1, "dorian": -2,
    "phrygian": -4, "lydian": 1, "locrian": -5,
}  # fmt: skip
_MODE_NAMES = {name[:3]: name for name in _MODES} | {"": "major", "m": "minor"}
_KEY = re.compile(
    rf"(?P<tonic>[A-G]|[a-g](?=[#b]?(?:m|maj|min|dor|mix)?(?:\s|$)))(?P<sign>[#b]?)"
    rf"\s*(?P<mode>(?i:(?:{'|'.join(name[:3] for name in _MODES)})[a-z]*|m(?![a-z=])))?"
)
_SPECIAL_KEYS = {"none": 0, "HP": 2, "Hp": 2}  # a bagpipe has F sharp and C sharp
_GERMAN = {"H": "B", "Es": "Eb", "As": "Ab"}
_GERMAN_KEY = re.compile(rf"^(?:{'|'.join(_GERMAN)})(?=m?(?:\s|$))")
_PROPERTY = re.compile(r'(?<![\w-])([a-z][\w:-]+|[tm])=\s*(?:"([^"]*)"?|(\S*))')
_ACCIDENTAL = re.compile(r"(\^\^|__|[\^_=])([0-9/]*)([A-Ga-g])")
_CLEF = re.compile(
    r"(?<!\S)(treble|alto|tenor|bass|baritone|mezzo(?:soprano)?|soprano|perc|none)"
    r"[1-5]?(?:[-+^_](?:8|15))?(?!\S)",
    re.IGNORECASE,
)
_NUMBER = "[0-9]{1,6}"
_METER = re.compile(rf"\(?({_NUMBER}(?:\+{_NUMBER})*)\)?/({_NUMBER})")
_FRACTION = re.compile(rf"({_NUMBER})(?:/({_NUMBER}))?")
_TEMPO = re.compile(rf"(?:([^=]*)=)?[\sa-z.]*({_NUMBER}(?:\.[0-9]{{1,6}})?)(?![0-9/])")


class Signature(NamedTuple):
    """A key, with the alteration of each letter, which may differ from the key's own."""

    key: Key
    alterations: dict[str, int]
    mode: str = ""  # such as 'A dorian', if it is neither major nor minor


def signature_of(key: Key) -> Signature:
    """The alterations that a key gives.

    >>> [letter for letter, sharps in signature_of(Key(2)).alterations.items() if sharps]
    ['f', 'c']
    """
    return Signature(key, {name: (key.sharps + 6 - n) // 7 for n, name in enumerate("fcgdaeb")})


def parse_key(text: str, before: Signature) -> tuple[Signature, dict[str, str], str]:
    """The signature of a `K:` field, its clef and other properties, and what is not understood.

    >>> signature, properties, _ = parse_key("Ador ^c bass", signature_of(Key()))
    >>> signature.key, signature.alterations["c"], properties
    (Key(sharps=1, minor=False), 1, {'clef': 'bass'})
    """
    english = _GERMAN_KEY.sub(lambda found: _GERMAN[found[0]], plain_signs(text))
    signature, rest = _named_key(english or "none")
    properties, rest = parse_properties(rest)
    is_explicit, accidentals = "exp" in rest.lower(), _ACCIDENTAL.findall(rest)
    rest = re.sub("(?i)exp[a-z]*|none", "", _ACCIDENTAL.sub("", rest)).strip()
    if signature is None and rest:
        raise MidiflowError(f"unknown key {quoted(text)} (such as G, F#m, Bb, Ador or Dmix)")
    signature = signature_of(Key()) if is_explicit else signature or before
    changes = {name.lower(): 0 if part else ALTERATIONS[sign] for sign, part, name in accidentals}
    return signature._replace(alterations=signature.alterations | changes), properties, rest


def _named_key(text: str) -> tuple[Signature | None, str]:
    first = text.split(maxsplit=1)[0] if text.strip() else ""
    if (special := first.lower() if len(first) > 2 else first) in _SPECIAL_KEYS:
        return signature_of(Key(_SPECIAL_KEYS[special])), text[len(first) :]
    if _CLEF.match(text) or not (found := _KEY.match(text)):
        return None, text
    tonic = spelled(found["tonic"].lower(), {"#": 1, "b": -1, "": 0}[found["sign"]], 4).fifths
    mode = _MODE_NAMES[(found["mode"] or "")[:3].lower()]
    alterations = signature_of(Key(tonic + _MODES[mode])).alterations
    key = moved_key(Key(_MODES[mode], _MODES[mode] == _MODES["minor"]), tonic)
    is_usual = _MODES[mode] in (_MODES["major"], _MODES["minor"])
    name = "" if is_usual else f"{fifths_name(tonic).capitalize()} {mode}"
    return Signature(key, alterations, name), text[found.end() :]


def parse_properties(text: str) -> tuple[dict[str, str], str]:
    """What follows a key or a voice's name, such as `bass octave=-1`, and what is left of it."""
    properties = {name: unescaped(long or word) for name, long, word in _PROPERTY.findall(text)}
    rest = _PROPERTY.sub("", text)
    if clef := _CLEF.search(rest):
        properties.setdefault("clef", clef[0])
    return properties, _CLEF.sub("", rest).strip()


def parse_meter(text: str) -> Meter | None:
    """The meter of an `M:` field, or None for a free one.

    >>> parse_meter("C|"), parse_meter("(2+2+3)/8"), parse_meter("none")
    ((2, 2), (7, 8), None)
    """
    compact = "".join(text.split())
    if compact.lower() in ("", "none"):
        return None
    if found := _METER.match(text) or _METER.match(compact):
        count, unit = sum(map(int, found[1].split("+"))), int(found[2])
        if 0 < count <= MOST_BEATS and unit and FINEST_UNIT % unit == 0:
            return count, unit
    elif compact.upper() in ("C", "C|"):
        return (4, 4) if len(compact) == 1 else (2, 2)
    raise MidiflowError(f"unknown meter {quoted(text)} (such as 6/8, C, C| or none)")


def parse_unit(text: str) -> Fraction:
    """The length of an `L:` field, in quarter notes."""
    found = _FRACTION.match("".join(text.split()))
    if not found or not int(found[1]) or not int(found[2] or 1):
        raise MidiflowError(f"unknown unit length {quoted(text)} (such as 1/8)")
    return Fraction(4 * int(found[1]), int(found[2] or 1))


def default_unit(meter: Meter | None) -> Fraction:
    """A sixteenth in a meter below 3/4, else an eighth."""
    return Fraction(1, 4) if meter and Fraction(*meter) < Fraction(3, 4) else Fraction(1, 2)


def parse_tempo(text: str, unit: Fraction) -> tuple[Fraction | None, str]:
    """Quarter notes a minute, and the words of a `Q:` field. A bare number counts units.

    >>> parse_tempo('"Lively" 3/8=120', Fraction(1, 2))
    (Fraction(180, 1), 'Lively')
    """
    pieces = text.split('"')
    words, figures = " ".join(pieces[1::2]), " ".join(pieces[::2]).strip()
    if not (found := _TEMPO.match(figures)) or not Fraction(found[2]):
        return None, unescaped(words or figures).strip()
    beats = found[1] or ""
    lengths = [Fraction(int(n), int(d or 1) or 1) for n, d in _FRACTION.findall(beats)[:4]]
    beat = (unit if beats[:1] in ("C", "L") else 4) * sum(lengths) or unit
    return beat * Fraction(found[2]), unescaped(words).strip()


# What single characters stand for, unless `U:` says otherwise.
SYMBOLS = {
    ".": "staccato", "~": "roll", "H": "fermata", "J": "slide", "L": "accent", "M": "lowermordent",
    "O": "coda", "P": "uppermordent", "R": "roll", "S": "segno", "T": "trill", "u": "upbow",
    "v": "downbow",
}  # fmt: skip
