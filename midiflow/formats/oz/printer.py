"""Partitions and musics, to the text of a score. The inverse of reading it."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import attrs

from midiflow.formats.oz.boxes import INDENT, BarEnd, Box, Fragment, lay_out, wrapped
from midiflow.formats.oz.literals import PAIRS, beats, number, oz_float, times, value_of
from midiflow.formats.oz.parser import MARKS, WORDS_WITH_BARS
from midiflow.formats.oz.tokens import quote
from midiflow.formats.oz.words import NESTED, POSITIONAL, WORD_OF, written_fields
from midiflow.music.gm import DRUMS
from midiflow.music.numbers import decimal
from midiflow.score.arrangement import Lane, Point, Track
from midiflow.score.musics import Recording
from midiflow.score.partition import Barline, Chord, Line, Node, Note, Silence, Tie, Voice, notes_of
from midiflow.score.size import Measurer
from midiflow.score.style import Style

_SYMBOLS = {name: symbol for symbol, name in MARKS.items() if symbol != "<"}
_LENGTHS = ("length", "pickup")


def print_score(nodes: Sequence[Node], heading: str = "", extended: bool = False) -> str:
    """The text of a score. With `extended`, notes are spelt as in a timed list."""
    Measurer().size(nodes)
    printer = _Printer(extended)
    whole = lay_out(printer.list_of(nodes))
    phrases = [line for phrase in printer.phrases.values() for line in lay_out(phrase, INDENT)]
    lines = ["local", *phrases, "in", *whole, "end"] if phrases else whole
    return "".join(
        f"{line}\n" for line in [*(f"% {line}" for line in heading.splitlines()), *lines]
    )


class _Printer:
    def __init__(self, extended: bool) -> None:
        self.phrases: dict[str, Fragment] = {}
        self._labels: dict[int, str] = {}
        self._songs: list[Node] = []  # kept, so that the ids of their phrases stay theirs
        self._extended = extended
        self._has_bars = False
        self._lane: Lane | None = None
        self._marks = cache(_marks)

    def list_of(self, nodes: Sequence[Node]) -> Fragment:
        if not nodes:
            return "nil"
        hidden = self._lane is not None or not self._has_bars
        body = [BarEnd(n.bars, hidden) if isinstance(n, Barline) else self._piece(n) for n in nodes]
        if any(isinstance(node, Track | Voice | Lane) for node in nodes):
            return Box(["["], body, "]", stacked=True)
        if len(body) == 1 and isinstance(body[0], Box):
            return wrapped("[", body[0], "]")
        return Box(["["], body, "]", len(nodes) > 1 and (self._extended or nodes[0].is_part))

    def _piece(self, node: Node) -> Fragment:
        match node:
            case Note() if not self._extended and (marks := self._marks(node.style)) is not None:
                return _pitch(node) + times(node.duration) + "".join(marks)
            case Note():
                return _extended_note(node)
            case Chord():
                return self._chord(node)
            case Silence() if not self._extended:
                return ("rest" if self._has_bars else "silence") + times(node.duration)
            case Tie():
                return "tie" + times(node.duration)
            case Point():
                return self._point(node)
            case Recording():
                from midiflow.decompile.song import transcribe  # slow to import

                self._songs.append(transcribe(node.song))
                return self._piece(self._songs[-1])
            case Line(label=str()):
                return self._phrase(node)
        outer = self._has_bars, self._lane
        self._has_bars |= WORD_OF[type(node)] in WORDS_WITH_BARS
        self._lane = node if isinstance(node, Lane) else self._lane
        piece = self._record(node)
        self._has_bars, self._lane = outer
        return piece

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
                else _extended_note(note)
                for note in chord.notes
            ]
            return Box(["["], members, "]", stacked=len(members) > 1)
        shared = [mark for mark in marks[0] if all(mark in own for own in marks)]
        names = [
            _pitch(note) + "".join([mark for mark in own if mark not in shared])
            for note, own in zip(notes, marks, strict=True)
        ]
        tail = "]" + times(chord.duration) + "".join(shared)
        text = "[" + " ".join(names) + tail
        return text if len(text) < 50 else Box(["["], names, tail)

    def _point(self, point: Point) -> Fragment:
        setting = (self._lane and self._lane.setting) or ""
        value = value_of(setting, point.value)
        if setting in PAIRS:
            return wrapped("(", value, f")#{point.duration}")
        return value if point.duration == 1 else wrapped("", value, f"#{point.duration}")

    def _phrase(self, line: Line) -> str:
        """Define a named phrase when it is first met, after the phrases inside it."""
        if id(line) not in self._labels:
            piece, label = self._piece(attrs.evolve(line, label=None)), str(line.label)
            while label in self.phrases:
                label += "_"
            self._labels[id(line)], self.phrases[label] = label, wrapped(f"{label} = ", piece)
        return self._labels[id(line)]

    def _record(self, node: Node) -> Fragment:
        kind = type(node)
        named: dict[object, Fragment] = {}
        unnamed: list[Fragment] = []
        # A reader looks for a track's name and channel first, and for lengths last.
        for name in sorted(written_fields(kind), key=lambda n: (n != "settings", n in _LENGTHS)):
            value, default = getattr(node, name), attrs.fields_dict(kind)[name].default
            if name == "settings":
                named |= {(n, key): _field(key, v) for n, (key, v) in enumerate(value)}
            elif name == "style":
                named |= {key: _field(key, v) for key, v in value.given().items()}
            elif name in POSITIONAL:
                unnamed += [self._positional(name, value)] if value != default else []
            elif name != "setting" and (value != default or name == "repeat"):
                named[name] = wrapped(f"{name}:", self._argument(name, value))
        first = [named.pop(key) for key in ((0, "name"), "channel") if key in named]
        if isinstance(node, Lane) and node.setting:
            unnamed = [wrapped(f"{node.setting}:", unnamed[0])]
        return _call(WORD_OF[kind], [*first, *named.values(), *unnamed], hug=bool(unnamed))

    def _argument(self, name: str, value: Any) -> Fragment:
        if isinstance(value, Node):
            return self._piece(value)
        if isinstance(value, Fraction) and name != "step":
            if name in _LENGTHS or (self._has_bars and name == "factor" and value < 1):
                return beats(value)
            return oz_float(value)
        return value_of("" if name == "name" else name, value)

    def _positional(self, name: str, value: Any) -> Fragment:
        if name in NESTED:
            return self.list_of(value)
        if name == "path":
            return quote(value)
        if name == "values":
            return Box(["["], list(map(oz_float, value)), "]") if value else "nil"
        layers = [
            wrapped(
                f"{oz_float(level)}#" if decimal(level) else f"({oz_float(level)})#",
                self.list_of(music),
            )
            for level, music in value
        ]
        return Box(["["], layers, "]", len(layers) > 1) if layers else "nil"


def _field(name: str, value: Any) -> Fragment:
    return wrapped(f"{name}:", value_of(name, value))


def _call(word: str, fields: list[Fragment], hug: bool = False) -> Fragment:
    """A record. With `hug`, its last field opens on the line of the one before."""
    if not fields:
        return f"{word}()"
    *head, last = [wrapped(f"{word}(", fields[0]), *fields[1:]]
    if not hug or not isinstance(last, Box):
        return Box([*head, wrapped("", last, ")")], [], "")
    if head and list(last.head) == ["["]:
        return last.extended([*head[:-1], wrapped("", head[-1], " [")], last.tail + ")")
    return last.extended([*head, *last.head], last.tail + ")")


def _pitch(note: Note) -> str:
    return DRUMS[note.key] if note.drum and note.key in DRUMS else str(note.pitch)


def _marks(style: Style) -> list[str] | None:
    """A style as suffixes, if it has nothing that only a field can say."""
    marks = []
    given: dict[str, Any] = style.given()
    for name, value in given.items():
        if name not in _SYMBOLS:
            return None
        symbol, text = ("<", number(-value)) if value < 0 else (_SYMBOLS[name], number(value))
        marks.append(symbol + (f"({text})" if "/" in text else text))
    return marks


def _extended_note(note: Note) -> Fragment:
    fields: list[Fragment] = [f"name:{_pitch(note) if note.drum else note.name}"]
    if not note.drum:
        fields += [f"octave:{number(note.octave)}", f"sharp:{str(note.sharp).lower()}"]
    fields.append(f"duration:{oz_float(note.duration)}")
    fields += [_field(*pair) for pair in ({"instrument": "none"} | note.style.given()).items()]
    return _call("note", fields)
