"""Notes and chords as text: short with their marks, or as records."""

from functools import cache
from typing import Any

from midiflow.formats.oz.boxes import Box, Fragment, wrapped
from midiflow.formats.oz.literals import oz_float, value_of
from midiflow.formats.oz.words import SUFFIXES
from midiflow.music.gm import DRUMS
from midiflow.music.pitch import pitch_near
from midiflow.music.signs import ARTICULATIONS
from midiflow.score.markings import Strum
from midiflow.score.partition import Chord, Note, Silence, notes_of
from midiflow.score.style import Style
from midiflow.score.tokens import number, times

_SYMBOLS = {name: symbol for symbol, name in SUFFIXES.items() if symbol != "<"}
_LONGEST_CHORD = 50  # characters, past which a line may break inside it


class NoteSpeller:
    """With `extended`, notes are spelt as in a timed list."""

    def __init__(self, extended: bool) -> None:
        self._extended, self._marks = extended, cache(_marks)

    def spelt(self, node: Note | Chord | Strum) -> Fragment | None:
        """None for a `chord` that only a record can say."""
        if isinstance(node, Chord):
            return self._chord(node)
        marks = self._marks(node.style)
        if isinstance(node, Note) and (self._extended or marks is None):
            return self._extended_note(node)
        name = _name(node) if isinstance(node, Note) else "chord"
        return None if marks is None else name + times(node.duration) + "".join(marks)

    def _chord(self, chord: Chord) -> Fragment:
        """What all the notes share is said once, after the chord."""
        notes = notes_of(chord)
        marks = [own for note in notes if (own := self._marks(note.style)) is not None]
        if not chord.notes:
            return "nil"
        if self._extended or len(marks) < len(chord.notes):
            members = [
                f"silence(duration:{oz_float(note.duration)})"
                if isinstance(note, Silence)
                else self._extended_note(note)
                for note in chord.notes
            ]
            return Box(["["], members, "]", stacked=len(members) > 1)
        shared = [mark for mark in marks[0] if all(mark in own for own in marks)]
        names = [
            _name(note) + "".join([mark for mark in own if mark not in shared])
            for note, own in zip(notes, marks, strict=True)
        ]
        tail = "]" + times(chord.duration) + "".join(shared)
        text = "[" + " ".join(names) + tail
        return text if len(text) < _LONGEST_CHORD else Box(["["], names, tail)

    def _extended_note(self, note: Note) -> Fragment:
        """A timed list has the core language's names; elsewhere a spelling is kept."""
        fields: list[Fragment] = [f"name:{_pitch(note)}"]
        if not note.drum and (self._extended or note.pitch == pitch_near(note.key)):
            sharp = str(note.sharp).lower()
            fields = [f"name:{note.name}", f"octave:{number(note.octave)}", f"sharp:{sharp}"]
        fields.append(f"duration:{oz_float(note.duration)}")
        fields += [
            field_text(*pair) for pair in ({"instrument": "none"} | note.style.given()).items()
        ]
        piece = record_text("note", fields)
        return wrapped("tie(", piece, ")") if note.tied else piece


def field_text(name: str, value: Any) -> Fragment:
    return wrapped(f"{name}:", value_of(name, value))


def record_text(word: str, fields: list[Fragment], hug: bool = False) -> Fragment:
    """A record. With `hug`, its last field opens on the line of the one before."""
    if not fields:
        return f"{word}()"
    *head, last = [wrapped(f"{word}(", fields[0]), *fields[1:]]
    if not hug or not isinstance(last, Box):
        return Box([*head, wrapped("", last, ")")], [], "")
    if head and list(last.head) == ["["]:
        return last.extended([*head[:-1], wrapped("", head[-1], " [")], last.tail + ")")
    return last.extended([*head, *last.head], last.tail + ")")


def _name(note: Note) -> str:
    return f"tie({_pitch(note)})" if note.tied else _pitch(note)


def _pitch(note: Note) -> str:
    return DRUMS[note.key] if note.drum and note.key in DRUMS else str(note.pitch)


def _marks(style: Style) -> list[str] | None:
    """A style as suffixes, if it has nothing that only a field can say."""
    marks = list[str]()
    given: dict[str, Any] = style.given()
    for name, value in given.items():
        if name not in _SYMBOLS or value is False:
            return None
        if _SYMBOLS[name] in ARTICULATIONS:
            marks.insert(0, _SYMBOLS[name])
            continue
        symbol, text = ("<", number(-value)) if value < 0 else (_SYMBOLS[name], number(value))
        marks.append(symbol + (f"({text})" if "/" in text else text))
    return marks
