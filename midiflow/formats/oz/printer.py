"""Partitions and musics, to the text of a score. The inverse of reading it."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import attrs

from midiflow.formats.oz.boxes import INDENT, Bar, Box, Piece, lay_out, wrapped
from midiflow.formats.oz.tokens import is_atom, quote
from midiflow.formats.oz.words import NESTED, POSITIONAL, WORD_OF, written_fields
from midiflow.model.arrangement import Arrangement, Lane, Point, Track
from midiflow.model.envelope import SHAPES, Shape
from midiflow.model.gm import DRUMS
from midiflow.model.measure import Measurer
from midiflow.model.numbers import ONE, decimal
from midiflow.model.partition import Barline, Chord, Line, Node, Note, Repeat, Silence, Tie, Voice
from midiflow.model.pitch import key_name
from midiflow.model.settings import TEXTS
from midiflow.model.style import PLAIN, Style

_MARKS = {"velocity": "@", "release": "^", "gate": "!", "hold": "~", "offset": ">"}
_PAIRS = ("meter", "key_pressure")
_LONGEST_TEXT = 60


def print_score(nodes: Sequence[Node], heading: str = "", extended: bool = False) -> str:
    """The text of a score. With `extended`, notes are spelt as in a timed list."""
    Measurer().size(nodes)
    printer = _Printer(extended)
    whole = printer.list_of(nodes)
    lines = [f"% {line}" for line in heading.splitlines()]
    if not printer.phrases:
        return "\n".join([*lines, *lay_out(whole), ""])
    lines.append("local")
    for phrase, numbers in printer.phrases.values():
        lines += lay_out(phrase, INDENT, numbers if phrase.flat else None)
    return "\n".join([*lines, "in", *lay_out(whole), "end", ""])


def number(value: Fraction | int) -> str:
    """A number in few characters.

    >>> number(Fraction(-3, 2)), number(Fraction(2, 3))
    ('~1.5', '2/3')
    """
    return (decimal(value) or str(value)).replace("-", "~")


def oz_float(value: Fraction) -> str:
    """A number as Oz's own float arithmetic takes it.

    >>> oz_float(Fraction(2)), oz_float(Fraction(1, 3))
    ('2.0', '1.0/3.0')
    """
    text = number(value).replace("/", ".0/")
    return text if "." in text and "/" not in text else f"{text}.0"


def times(duration: Fraction) -> str:
    """A duration as a suffix.

    >>> [times(Fraction(*ratio)) for ratio in [(1, 1), (2, 1), (1, 2), (3, 2)]]
    ['', '*2', '/2', '*3/2']
    """
    if duration.numerator > 1 and duration.denominator % 25 == 0 and decimal(duration):
        return f"*{decimal(duration)}"
    above = f"*{duration.numerator}" if duration.numerator != 1 else ""
    return above + (f"/{duration.denominator}" if duration.denominator != 1 else "")


def _mark(name: str, value: Any) -> str:
    if name == "offset" and value < 0:
        return f"<{-value}"
    text = number(value)
    return _MARKS[name] + (f"({text})" if "/" in text else text)


class _Printer:
    def __init__(self, extended: bool) -> None:
        self.phrases: dict[str, tuple[Box, tuple[int, int] | None]] = {}
        self._extended = extended
        self._in_song = False

    def list_of(self, nodes: Sequence[Node], hide_bars: bool = False) -> Piece:
        if not nodes:
            return "nil"
        body = [
            Bar(node.bars, hide_bars or not self._in_song)
            if isinstance(node, Barline)
            else self.piece(node)
            for node in nodes
        ]
        if len(body) == 1 and isinstance(body[0], Box) and not isinstance(nodes[0], Track):
            return wrapped("[", body[0], "]")
        stacked = isinstance(nodes[0], Track) or (
            len(nodes) > 1
            and any(
                node.is_part or isinstance(node, Track | Voice | Lane) or self._extended
                for node in nodes
            )
        )
        return Box(["["], body, "]", stacked)

    def piece(self, node: Node) -> Piece:
        match node:
            case Note() | Chord() if self._extended or not self._has_short_form(node):
                if isinstance(node, Note):
                    return self._extended_note(node)
                return Box(
                    ["["],
                    list(map(self.piece, node.notes)),
                    "]",
                    self._extended and len(node.notes) > 1,
                )
            case Note():
                return self._pitch(node) + times(node.duration) + self._marks(node.style.given())
            case Chord():
                return self._chord(node)
            case Silence() if not self._extended:
                return ("rest" if self._in_song else "silence") + times(node.duration)
            case Tie():
                return "tie" + times(node.duration)
            case Line(label=str(label)):
                self._define(label, node)
                return label
        outer, self._in_song = (
            self._in_song,
            self._in_song or isinstance(node, Arrangement | Line | Voice),
        )
        piece = self._lane(node) if isinstance(node, Lane) else self._record(node)
        self._in_song = outer
        return piece

    def _has_short_form(self, node: Note | Chord) -> bool:
        notes = node.notes if isinstance(node, Chord) else [node]
        return all(
            isinstance(note, Note)
            and (note.style is PLAIN or note.style.given().keys() <= _MARKS.keys())
            for note in notes
        )

    def _pitch(self, note: Note) -> str:
        return DRUMS[note.key] if note.drum and note.key in DRUMS else key_name(note.key, note.flat)

    def _marks(self, settings: dict[str, object]) -> str:
        return "".join(_mark(name, value) for name, value in settings.items())

    def _chord(self, chord: Chord) -> Piece:
        """What all the notes share is said once, after the chord."""
        notes = [note for note in chord.notes if isinstance(note, Note)]
        if not notes:
            return "nil"
        settings = [note.style.given() for note in notes]
        shared = {n: v for n, v in settings[0].items() if all(s.get(n) == v for s in settings)}
        members = [
            self._pitch(note) + self._marks({n: v for n, v in own.items() if n not in shared})
            for note, own in zip(notes, settings, strict=True)
        ]
        return Box(["["], members, "]" + times(chord.duration) + self._marks(shared))

    def _extended_note(self, note: Note) -> Piece:
        fields: list[Piece] = [f"name:{self._pitch(note) if note.drum else note.name}"]
        if not note.drum:
            fields += [f"octave:{number(note.octave)}", f"sharp:{str(note.sharp).lower()}"]
        style = (
            attrs.evolve(note.style, instrument=None) if note.instrument is not None else note.style
        )
        instrument = self._value(
            "instrument", "none" if note.instrument is None else note.instrument
        )
        fields += [f"duration:{oz_float(note.duration)}", wrapped("instrument:", instrument)]
        fields += [field for field in self._style(style) if field != "instrument:none"]
        return self._call("note", fields)

    def _define(self, label: str, line: Line) -> None:
        if label not in self.phrases:
            piece = wrapped(f"{label} = ", self.piece(attrs.evolve(line, label=None)))
            numbers = [node.bars for node in line.body if isinstance(node, Barline) and node.bars]
            span = (numbers[0][0], numbers[-1][1]) if numbers else None
            self.phrases[label] = piece if isinstance(piece, Box) else Box([piece], [], ""), span

    def _record(self, node: Node) -> Piece:
        kind = type(node)
        named: list[Piece] = []
        unnamed: list[Piece] = []
        for name in sorted(
            written_fields(kind), key=lambda name: (name != "settings", name == "length")
        ):
            value, default = getattr(node, name), attrs.fields_dict(kind)[name].default
            if name == "settings":
                named += [wrapped(f"{setting}:", self._value(setting, v)) for setting, v in value]
            elif name == "style":
                named += self._style(value)
            elif name in POSITIONAL:
                unnamed += [self._positional(name, value)] if value != default else []
            elif name == "note":
                named.append(wrapped("note:", self.piece(value)))
            elif value != default or (name == "repeat"):
                is_float = isinstance(value, Fraction) and name != "length"
                named.append(
                    wrapped(f"{name}:", oz_float(value) if is_float else self._value("", value))
                )
        if isinstance(node, Track):  # after the name, where a reader looks for it
            channel = [
                field for field in named if isinstance(field, str) and field.startswith("channel:")
            ]
            named = [field for field in named if field not in channel]
            position = int(bool(node.settings) and node.settings[0][0] == "name")
            named[position:position] = channel
        return self._call(WORD_OF[kind], named + unnamed, hug=bool(unnamed))

    def _call(self, word: str, fields: list[Piece], hug: bool = False) -> Piece:
        """A record. With `hug`, its last field opens on the line of the others."""
        if not fields:
            return f"{word}()"
        *head, last = [wrapped(f"{word}(", fields[0]), *fields[1:]]
        if hug and isinstance(last, Box):
            return last.extended([*head, *last.head], last.tail + ")")
        return Box([*head, wrapped("", last, ")")], [], "")

    def _positional(self, name: str, value: Any) -> Piece:
        if name in NESTED:
            return self.list_of(value)
        if name == "path":
            return quote(value)
        if name == "values":
            return Box(["["], list(map(oz_float, value)), "]") if value else "nil"
        layers = [wrapped(_intensity(level) + "#", self.list_of(music)) for level, music in value]
        return Box(["["], layers, "]", len(layers) > 1) if layers else "nil"

    def _lane(self, lane: Lane) -> Piece:
        fields = self._style(lane.style) + ([f"step:{lane.step}"] if lane.step != ONE else [])
        if lane.setting is None:
            return self._call("lane", [*fields, self.list_of(lane.body, hide_bars=True)], hug=True)
        points = self._points(lane.setting, lane.body)
        return self._call("lane", [*fields, wrapped(f"{lane.setting}:", points)], hug=True)

    def _points(self, setting: str, nodes: Iterable[Node]) -> Box:
        body: list[Piece | Bar] = []
        for node in nodes:
            if isinstance(node, Point):
                value = self._value(setting, node.value)
                is_pair = setting in _PAIRS
                steps = f"#{node.duration}" if node.duration != 1 or is_pair else ""
                body.append(wrapped("(" * is_pair, value, ")" * is_pair + steps))
            elif isinstance(node, Barline):
                body.append(Bar(node.bars, hidden=True))
            elif isinstance(node, Repeat):
                body.append(
                    self._call(
                        "repeat",
                        [f"amount:{node.amount}", self._points(setting, node.body)],
                        hug=True,
                    )
                )
            else:
                body.append(self.piece(node))
        return Box(["["], body, "]")

    def _style(self, style: Style) -> list[Piece]:
        return [
            wrapped(f"{name}:", str(value) if name == "gate" else self._value("", value))
            for name, value in style.given().items()
        ]

    def _value(self, setting: str, value: Any) -> Piece:
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, Fraction | int):
            return number(value)
        if isinstance(value, Shape):
            fields = [
                f"{name}:{oz_float(v)}"
                for name, v in zip(SHAPES[value.name], value.values, strict=True)
            ]
            return f"{value.name}({' '.join(fields)})" if fields else value.name
        if isinstance(value, str):
            return value if setting not in TEXTS and is_atom(value) else _text(value)
        parts = [self._value(setting, part) for part in value]
        if setting in _PAIRS:
            return "#".join(map(str, parts))
        return Box(["["], parts, "]") if parts else "nil"


def _intensity(level: Fraction) -> str:
    return f"({oz_float(level)})" if decimal(level) is None else oz_float(level)


def _text(text: str) -> Piece:
    """Quoted text. A long one is cut, at spaces if it can be, into pieces joined by #."""
    if len(whole := quote(text)) <= _LONGEST_TEXT:
        return whole
    chunks = [""]
    for word in re.findall(r"\S{0,20}\s|\S{1,20}", text):
        for part in [word] if len(quote(word)) <= _LONGEST_TEXT else word:
            if len(quote(chunks[-1] + part)) > _LONGEST_TEXT:
                chunks.append("")
            chunks[-1] += part
    return Box([*(quote(chunk) + "#" for chunk in chunks[:-1]), quote(chunks[-1])], [], "")
