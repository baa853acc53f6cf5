"""Decorations, chord symbols and annotations, as marks and signs."""

import re

from midiflow.errors import MidiflowError, quoted
from midiflow.formats.abc.escapes import unescaped
from midiflow.formats.abc.reader.problems import Problems
from midiflow.formats.abc.reader.voice import VoiceState
from midiflow.music.chords import parse_chord
from midiflow.music.pitch import interval_fifths
from midiflow.music.signs import DIRECTIONS, MARKS

_MARKS = {name: row.name for row in MARKS.values() for name in row.abc}
SIGN_OF_DECORATION = {name: row[:2] for row in DIRECTIONS.values() for name in row.abc}
_SIGN_OF_TEXT = {row.text: row[:2] for row in DIRECTIONS.values() if row.text}
_JUMP_WORDS = {
    "segno": "Segno", "coda": "Coda", "fine": "Fine", "D.C.": "D.C.", "D.S.": "D.S.",
    "dacapo": "D.C.", "dacoda": "To Coda", "D.C.alfine": "D.C. al Fine",
    "D.C.alcoda": "D.C. al Coda", "D.S.alfine": "D.S. al Fine", "D.S.alcoda": "D.S. al Coda",
}  # fmt: skip
_KINDS = {
    "ornaments": re.compile(r"trill[()]?|roll|slide|\w*mordent|pralltriller|\w*turnx?|arpeggio"),
    "bowings": re.compile("upbow|downbow"),
    "fingerings": re.compile("[0-5]"),
}
_JUMP = re.compile(r"\b(?:D\. ?[CS]\b|D[CS]$|(?i:da capo|dal segno))")
_PLACEMENT = re.compile(r"[\^_<>]|@[-0-9., ]*")


def decorate(voice: VoiceState, name: str, problems: Problems) -> None:
    """Give the next note the decoration `!name!`."""
    if name in _MARKS:
        voice.marks.add(_MARKS[name])
    elif name in SIGN_OF_DECORATION:
        voice.signs.append(SIGN_OF_DECORATION[name])
    elif name in _JUMP_WORDS:
        _add_words(voice, _JUMP_WORDS[name], problems)
    elif name not in ("nil", "none"):
        kind = next((kind for kind, names in _KINDS.items() if names.fullmatch(name)), None)
        problems.leave_out(kind or f"the decoration {quoted(name)}")


def annotate(voice: VoiceState, quote: str, problems: Problems) -> None:
    """Give the next note what stands in quotes: a chord symbol, or else words."""
    placement = _PLACEMENT.match(quote)
    text = unescaped(quote[placement.end() if placement else 0 :]).strip()
    if not placement and (symbol := _chord_symbol(text, voice.settings.semitones)):
        voice.signs.append(("chord", symbol))
    elif text in _SIGN_OF_TEXT:
        voice.signs.append(_SIGN_OF_TEXT[text])
    elif text:
        _add_words(voice, text, problems)


def _chord_symbol(text: str, semitones: int) -> str | None:
    try:
        harmony = parse_chord(text)
    except MidiflowError:
        return None
    return str(harmony.transposed(interval_fifths(semitones))) if harmony and semitones else text


def _add_words(voice: VoiceState, words: str, problems: Problems) -> None:
    voice.signs.append(("words", words))
    if _JUMP.search(words):
        problems.leave_out("the jump of a D.C. or D.S. (its words are kept)")
