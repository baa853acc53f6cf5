"""What a `note` element says: its pitch, written length, marks and lyrics."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from xml.etree.ElementTree import Element

from midiflow.errors import quoted
from midiflow.formats.musicxml.document import ElementError, find_number, number_in, whole_in, words
from midiflow.formats.musicxml.markup import NOTE_TYPES
from midiflow.formats.musicxml.reading.measures import Losses
from midiflow.music.pitch import STEPS, Pitch, spelled
from midiflow.music.signs import MARKS, Mark
from midiflow.notation.drum_staff import DrumNote, drum_key
from midiflow.notation.model import Syllable
from midiflow.notation.transposing import moved

_MARKS = {
    path: [row.name for row in MARKS.values() if path in row.musicxml]
    for sign in MARKS.values()
    for path in sign.musicxml
}
_LEFT_OUT = {
    "articulations": "breath marks and rare articulations",
    "ornaments": "ornaments and tremolos",
    "technical": "fingerings and other techniques",
    "arpeggiate": "arpeggio signs",
    "glissando": "glissandos",
    "slide": "glissandos",
}
_VERSE = re.compile(r"(?<![0-9])[1-9][0-9]?$")  # as in '2' or 'part1verse2'
_MOST_DOTS = 8


def pitch_of(pitch: Element, transposition: tuple[int, int], losses: Losses) -> Pitch:
    step, alter = pitch.findtext("step"), pitch.findtext("alter")
    found = _plain_pitch(step, alter, pitch.findtext("octave"), transposition)
    if found:
        return found
    semitones = number_in(pitch, "alter", 0)
    if semitones.denominator != 1:
        losses.add("microtones")
    if abs(semitones) > 12:
        raise ElementError(pitch, f"a note cannot be altered by {quoted(alter)} semitones")
    nearest = math.ceil(abs(semitones) - Fraction(1, 2)) * (1 if semitones > 0 else -1)
    octave = whole_in(pitch, "octave", range(-1, 11))
    return moved(spelled(letter_in(pitch, "step"), nearest, octave), *transposition)


@lru_cache(maxsize=1024)
def _plain_pitch(
    step: str | None, alter: str | None, octave: str | None, transposition: tuple[int, int]
) -> Pitch | None:
    """The pitch of the texts that nearly every note has."""
    is_plain = alter in (None, "-2", "-1", "0", "1", "2") and octave in list("0123456789")
    if not step or not octave or not is_plain or step.lower() not in STEPS:
        return None
    return moved(spelled(step.lower(), int(alter or 0), int(octave)), *transposition)


def letter_in(parent: Element, name: str) -> str:
    letter = words(parent, name)
    if letter.lower() not in STEPS:
        raise ElementError(parent, f"expected A to G in <{name}>, not {quoted(letter)}")
    return letter.lower()


def drum_by_place(note: Element, unpitched: Element) -> int:
    """A note that names no sound is what a drummer would read. With no place, it is on b4."""
    letter = letter_in(unpitched, "display-step") if words(unpitched, "display-step") else "b"
    place = spelled(letter, 0, whole_in(unpitched, "display-octave", range(10), 4))
    return drum_key(DrumNote(place, words(note, "notehead") or "normal"))


def written_length(note: Element) -> Fraction | None:
    """What a note's shape, dots and tuplet say."""
    ratio = note.find("time-modification")
    counts = ("1", "1") if ratio is None else map(ratio.findtext, ("normal-notes", "actual-notes"))
    return _written_length(words(note, "type"), len(note.findall("dot")), *counts)


@lru_cache(maxsize=256)
def _written_length(shape: str, dots: int, *counts: str | None) -> Fraction | None:
    normal, actual = map(find_number, counts)
    if shape not in NOTE_TYPES or not normal or not actual or min(normal, actual) < 1:
        return None
    return NOTE_TYPES[shape] * (2 - Fraction(1, 2 ** min(dots, _MOST_DOTS))) * int(normal) / actual


def marks_of(notations: Element, losses: Losses) -> Iterator[Mark]:
    for sign in notations:
        for path in [f"{sign.tag}/{inner.tag}" for inner in sign] or [sign.tag]:
            yield from _MARKS.get(path, ())
            if path not in _MARKS and path != "articulations" and sign.tag in _LEFT_OUT:
                losses.add(_LEFT_OUT[sign.tag])


def syllables_of(lyrics: list[Element]) -> tuple[Syllable, ...]:
    """Syllables that one note joins by an elision are one, with a space between them."""
    found: dict[int, Syllable] = {}
    for lyric in lyrics:
        pieces = [one.text or "" if one.tag == "text" else " " for one in lyric if _is_text(one)]
        if not (text := "".join(pieces).strip()):
            continue
        numbered = _VERSE.search(lyric.get("number") or lyric.get("name") or "")
        verse = int(numbered[0]) if numbered else 1
        verse = max(found) + 1 if verse in found else verse
        hyphen = any(words(one) in ("begin", "middle") for one in lyric.findall("syllabic")[-1:])
        held = any(one.get("type") != "stop" for one in lyric.findall("extend"))
        found[verse] = Syllable(text, verse, hyphen, held)
    return tuple(found[verse] for verse in sorted(found))


def _is_text(element: Element) -> bool:
    return element.tag in ("text", "elision")
