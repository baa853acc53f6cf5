"""One item of a list: what its word stands for, and what its marks make of it."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import Any

from attrs import evolve, fields

from midiflow.bounds import check_number
from midiflow.errors import MidiflowError, Place, quoted, suggestion
from midiflow.formats.oz.hints import WORD_HINTS, hint_at
from midiflow.formats.oz.terms import Kind, Suffixes, Term
from midiflow.formats.oz.words import SIGNS, SUFFIXES
from midiflow.music.numbers import ONE
from midiflow.music.signs import ARTICULATIONS
from midiflow.music.typography import plain_signs
from midiflow.score.arrangement import Point
from midiflow.score.markings import (
    ChordSymbol,
    Dynamic,
    Instruction,
    Lyrics,
    Marked,
    RestBars,
    Same,
    Strum,
)
from midiflow.score.partition import (
    Barline,
    Chord,
    Line,
    Node,
    Nodes,
    Note,
    Silence,
    Tie,
    named,
    notes_of,
    with_duration,
)
from midiflow.score.style import PLAIN, Style
from midiflow.score.transformations import Stretch

TIMELESS = (Barline, ChordSymbol, Dynamic, Instruction, Lyrics)
# These hold no other node, or only notes, so that `moved` can give them a new place.
MOVABLE = {Note, Chord, Silence, Tie, Point, Strum, Same, RestBars, *TIMELESS}
# Their slots, to fill without checking again what has been checked.
_WRITERS = {
    kind: [(field.name, getattr(kind, field.name).__set__) for field in fields(kind)[1:]]
    for kind in MOVABLE
}
_write_place = vars(Node)["place"].__set__
_TIMES = re.compile(r"x[0-9]{1,18}")


def word_node(term: Term) -> Node:
    """The node of an atom or a text."""
    name = plain_signs(term.value)
    if name in SIGNS:
        return evolve(SIGNS[name], place=term.place)
    if term.kind is Kind.TEXT and name[:1].isupper():
        return ChordSymbol(name, place=term.place)
    try:
        return named(name, term.place)
    except MidiflowError:
        if not (hint := _advice(name, term.place)):
            raise
        raise MidiflowError(f"unknown note {quoted(name)}{hint}") from None


def _advice(name: str, place: Place) -> str:
    variable = rf"\b{re.escape(name[:1].upper() + name[1:])}\s*="
    if name[:1].islower() and re.search(variable, place.source.text):
        return " (a variable starts with a capital)"
    if name in WORD_HINTS:
        return f" (write {WORD_HINTS[name]})"
    return hint_at(place) or suggestion(name, SIGNS, cutoff=0.75)


def times_of(term: Term) -> int | None:
    """The 4 of `x4`."""
    is_count = term.kind is Kind.ATOM and term.value[0] == "x" and _TIMES.fullmatch(term.value)
    return int(term.value[1:]) if is_count else None


@lru_cache(maxsize=4096)
def _meaning(marks: Suffixes) -> tuple[Fraction, Style]:
    factor, settings = ONE, dict[str, Any]()
    for symbol, number in marks:
        if symbol not in SUFFIXES:
            factor = factor * number if symbol == "*" else factor / number
        elif (name := SUFFIXES[symbol]) in settings:
            raise MidiflowError(f"the {name} is given twice")
        else:
            settings[name] = symbol in ARTICULATIONS or (-number if symbol == "<" else number)
    return _shared(factor), _shared(Style(**settings)) if settings else PLAIN


@lru_cache(maxsize=4096)
def _shared(value: Any) -> Any:
    """One object for equal values, since later stages remember them by identity."""
    return value


def marked(nodes: Nodes, marks: Suffixes, place: Place) -> Nodes:
    """Items with the length and the style that their marks give."""
    factor, style = _meaning(marks)
    check_number(factor)
    item = nodes[0] if len(nodes) == 1 else None
    if isinstance(item, Note | Strum):
        return (_played(item, factor, style, place),)
    if isinstance(item, Chord) and (notes := notes_of(item)):
        return (Chord([_played(note, factor, style, note.place) for note in notes], place=place),)
    if isinstance(item, Chord | Silence | Tie) and style is PLAIN:
        return (with_duration(item, item.duration * factor),)
    if isinstance(item, Marked):
        return (evolve(item, body=marked(item.body, marks, place)),)
    if isinstance(item, Tie):
        raise MidiflowError("a tie takes only a duration: mark the note that it follows")
    if isinstance(item, (Same, RestBars, *TIMELESS)):
        advice = " (x4 after it plays it four times)" if isinstance(item, Same) else ""
        raise MidiflowError(f"this takes no length and no marks{advice}")
    if factor != 1:
        nodes = (Stretch(factor, nodes, place=place),)
    return nodes if style is PLAIN else (Line(nodes, style, place=place),)


def _played(item: Note | Strum, factor: Fraction, style: Style, place: Place | None) -> Node:
    duration = factor if item.duration is ONE else item.duration * factor
    return evolve(item, duration=duration, style=item.style.inside(style), place=place)


def moved(node: Node, place: Place) -> Node:
    """A `MOVABLE` node as it is read from the same text at another place."""
    kind = type(node)
    twin = object.__new__(kind)
    for name, write in _WRITERS[kind]:
        write(twin, getattr(node, name))
    _write_place(twin, place)
    if type(node) is Chord and node.place:
        further = place.start - node.place.start
        notes = [moved(note, (note.place or node.place).shifted(further)) for note in node.notes]
        object.__setattr__(twin, "notes", tuple(notes))
    return twin
