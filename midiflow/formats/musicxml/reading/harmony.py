"""A `harmony` element, to a chord symbol."""

from contextlib import suppress
from typing import Literal
from xml.etree.ElementTree import Element

from midiflow.errors import MidiflowError
from midiflow.formats.musicxml.document import whole_in, words
from midiflow.formats.musicxml.reading.notes import letter_in
from midiflow.music.chords import NO_CHORD, SUFFIX_OF_KIND, Degree, chord_text, parse_chord
from midiflow.music.pitch import fifths_name, spelled
from midiflow.notation.transposing import moved

_CHANGES: dict[str, Literal["add", "alter", "subtract"]] = {
    "add": "add",
    "alter": "alter",
    "subtract": "subtract",
}
_ALTERATIONS = range(-2, 3)


def symbol_of(harmony: Element, fifths: int) -> str | None:
    """The symbol at the pitch that sounds, in its author's words where they mean the same."""
    kind, root, bass = (harmony.find(name) for name in ("kind", "root", "bass"))
    if words(kind) == "none":
        return NO_CHORD
    if kind is None or root is None:
        return None
    place = _fifths(root, fifths)
    below = None if bass is None else _fifths(bass, fifths)
    degrees = [_degree(degree) for degree in harmony.findall("degree")]
    name = words(kind) if words(kind) in SUFFIX_OF_KIND else None
    usual = chord_text(place, name, degrees, below) if name else None
    own = fifths_name(place).capitalize() + kind.get("text", "?")
    own += "" if below is None else f"/{fifths_name(below).capitalize()}"
    meant = _tones(usual)
    if _tones(own) and (not meant or _tones(own) == meant) and (meant or kind.get("text")):
        return own
    return usual if meant else None


def _tones(symbol: str | None) -> object:
    with suppress(MidiflowError):
        if harmony := parse_chord(symbol or NO_CHORD):
            return harmony.root, harmony.tones
    return None


def _fifths(note: Element, transposition: int) -> int:
    alteration = whole_in(note, f"{note.tag}-alter", _ALTERATIONS, 0)
    pitch = spelled(letter_in(note, f"{note.tag}-step"), alteration, 4)
    return moved(pitch, 7 * transposition % 12, transposition).fifths


def _degree(degree: Element) -> Degree:
    return Degree(
        whole_in(degree, "degree-value", range(100)),
        whole_in(degree, "degree-alter", _ALTERATIONS, 0),
        _CHANGES.get(words(degree, "degree-type"), "add"),
    )
