"""Meters, keys, clefs and transpositions, from the children of `attributes`."""

import re
from fractions import Fraction
from xml.etree.ElementTree import Element

from midiflow.errors import quoted
from midiflow.formats.musicxml.document import ElementError, number_in, whole_in, words
from midiflow.formats.musicxml.reading.measures import Losses
from midiflow.music.bars import FINEST_UNIT, MOST_BEATS, Meter
from midiflow.music.keys import Key
from midiflow.music.pitch import interval_fifths
from midiflow.notation.clefs import CLEFS, Clef
from midiflow.notation.transposing import moved_key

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
