"""What single elements say: instruments, attributes, notes, lyrics, harmonies and slurs."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from attrs import Factory, define

from midiflow.errors import MidiflowError, quoted
from midiflow.formats.musicxml.document import ElementError, find_number, number_in, whole_in, words
from midiflow.formats.musicxml.markup import NOTE_TYPES
from midiflow.music.bars import FINEST_UNIT, MOST_BEATS, Meter
from midiflow.music.chords import NO_CHORD, SUFFIX_OF_KIND, Degree, chord_text, parse_chord
from midiflow.music.gm import find_program
from midiflow.music.lyrics import Syllable
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import STEPS, Key, Pitch, fifths_name, interval_fifths, spelled
from midiflow.music.signs import MARKS, Jump, Mark
from midiflow.music.swing import Swing
from midiflow.notation.model import Direction
from midiflow.notation.staff import CLEFS, Clef, DrumNote, drum_key, moved, moved_key

Losses = set[str]  # the kinds of things that are left out
STAVES = range(1, 33)  # more than any one player has


@define(eq=False)
class XmlNote:
    """A note as it sounds, or without a pitch a rest. Times are steps; a grace note takes none."""

    bar: int
    at: int
    length: int
    voice: str
    staff: int
    pitch: Pitch | None = None
    is_drum: bool = False
    in_chord: bool = False  # it starts with the note before
    starts_tie: bool = False
    stops_tie: bool = False
    marks: frozenset[Mark] = frozenset()
    syllables: tuple[Syllable, ...] = ()


@define
class XmlMeasure:
    """One part's bar. Meter, key and swing are None unless they change."""

    notes: list[XmlNote] = Factory(list)
    length: Fraction = ZERO  # as far as its notes and rests reach
    padded: Fraction = ZERO  # likewise, with whole-bar rests and empty space
    meter: Meter | None = None
    key: Key | None = None
    next_key: Key | None = None  # one that changes within the bar
    swing: tuple[Swing | None] | None = None
    section: str = ""
    directions: list[Direction] = Factory(list)
    shared: list[Direction] = Factory(list)  # those that hold for all parts
    accents: set[Fraction] = Factory(set)  # where a sforzando stands
    jumps: set[Jump] = Factory(set)
    barlines: list[Element] = Factory(list)


class PartSounds(NamedTuple):
    name: str
    program: int | None
    programs: dict[str | None, int]  # by an instrument's id
    drum_keys: dict[str | None, int]  # likewise


def instruments_of(listed: Element | None) -> PartSounds:
    """Without a MIDI program, a part gets the one that its name or its instrument's names."""
    if listed is None:
        return PartSounds("", None, {}, {})
    programs, keys = _numbers(listed, "midi-program"), _numbers(listed, "midi-unpitched")
    name = words(listed, "part-name")
    named = map(find_program, (words(listed, "score-instrument/instrument-name"), name))
    program = next((one for one in (*programs.values(), *named) if one is not None), None)
    return PartSounds("" if name == "MusicXML Part" else name, program, programs, keys)


def midi_number(instrument: Element, name: str) -> int | None:
    """MusicXML counts programs and drums from 1."""
    number = find_number(instrument.findtext(name))
    return int(number) - 1 if number and 1 <= number <= 128 else None


def _numbers(listed: Element, name: str) -> dict[str | None, int]:
    found = {one.get("id"): midi_number(one, name) for one in listed.findall("midi-instrument")}
    return {instrument: number for instrument, number in found.items() if number is not None}


_SUM = re.compile(r"[0-9]{1,4}(?: ?\+ ?[0-9]{1,4})*")
_CLEF_NAMES = {clef: name for name, clef in CLEFS.items()}
_USUAL_LINES = {"G": 2, "F": 4, "C": 3}


def meter_of(time: Element, losses: Losses) -> Meter | None:
    """A sum such as 3+2/8, or 3/8 with 2/4, is one meter of that length."""
    counts, units = (list(map(_total, time.findall(name))) for name in ("beats", "beat-type"))
    if not counts or not units:
        return None
    length, unit = sum(map(Fraction, counts, units)), max(units)
    if FINEST_UNIT % unit or (length * unit).denominator != 1 or length * unit > MOST_BEATS:
        losses.add("meters that MIDI does not have")
        return None
    return int(length * unit), unit


def _total(element: Element) -> int:
    text = words(element)
    if not _SUM.fullmatch(text) or not (total := sum(map(int, text.split("+")))):
        raise ElementError(element, f"expected a count in <{element.tag}>, not {quoted(text)}")
    return total


def key_of(key: Element, fifths: int, losses: Losses) -> Key:
    """The key that sounds, for an instrument that transposes by so many `fifths`."""
    if key.find("key-step") is not None:
        losses.add("unusual key signatures")
    sharps = whole_in(key, "fifths", range(-99, 100), 0)
    return moved_key(Key(sharps, words(key, "mode") in ("minor", "aeolian")), fifths)


def clef_of(clef: Element, losses: Losses) -> str | None:
    sign = words(clef, "sign")
    line = number_in(clef, "line", _USUAL_LINES.get(sign, 0))
    name = _CLEF_NAMES.get(Clef(sign, int(line), int(number_in(clef, "clef-octave-change", 0))))
    if name is None and sign not in ("percussion", "none"):
        losses.add("tablature" if sign == "TAB" else "rare clefs")
    return name


def transposition_of(transpose: Element, losses: Losses) -> tuple[int, int]:
    """Semitones and fifths, from written to sounding."""
    if transpose.find("double") is not None:
        losses.add("doubling at the octave")
    semitones = whole_in(transpose, "chromatic", range(-60, 61), 0)
    fifths = 7 * semitones - 12 * whole_in(transpose, "diatonic", range(-60, 61), 0)
    if abs(fifths) > 12 or transpose.find("diatonic") is None:
        fifths = interval_fifths(semitones)
    return semitones + 12 * whole_in(transpose, "octave-change", range(-5, 6), 0), fifths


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


class SlurReader:
    """Marks a slur's notes once both its ends are known."""

    def __init__(self, losses: Losses) -> None:
        self._losses = losses
        self._open: dict[tuple[str, str], XmlNote] = {}  # by voice and the slur's number
        self._last_ends: dict[str, XmlNote] = {}  # by voice

    def add(self, slurs: list[Element], note: XmlNote) -> None:
        for slur in sorted(slurs, key=lambda slur: slur.get("type") != "stop"):
            name = note.voice, slur.get("number", "1")
            if slur.get("type") == "start":
                self._open[name] = note
            elif slur.get("type") == "stop":
                self._join(self._open.pop(name, None), note)

    def _join(self, first: XmlNote | None, last: XmlNote) -> None:
        before = self._last_ends.get(last.voice)
        if first is None or (before and (first.bar, first.at) < (before.bar, before.at)):
            self._losses.add("slurs between voices or over other slurs")
            return
        first.marks |= {"slur_start"}
        last.marks |= {"slur_end"}
        self._last_ends[last.voice] = last
