"""Evaluated lists to nodes: items with their marks, sequences, chords and short repeats."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

from attrs import evolve, fields

from midiflow.bounds import check_number
from midiflow.compile.timed import partition_to_timed_list
from midiflow.errors import MidiflowError, Place, quoted, suggestion
from midiflow.formats.oz.fields import Fields
from midiflow.formats.oz.mistakes import WORD_HINTS, AlreadyToldError, Mistakes, hint_at
from midiflow.formats.oz.terms import Kind, Suffixes, Term, elements
from midiflow.formats.oz.words import SIGNS, SUFFIXES
from midiflow.music.numbers import ONE, whole
from midiflow.music.pitch import find_key
from midiflow.music.signs import ARTICULATIONS
from midiflow.music.typography import plain_signs
from midiflow.score.arrangement import Lane, Point, Set, holds_tracks
from midiflow.score.markings import (
    ChordSymbol,
    Dynamic,
    Ending,
    Grace,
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
    Repeat,
    Silence,
    Stretch,
    Tie,
    TimedItem,
    Voice,
    named,
    notes_of,
    with_duration,
)
from midiflow.score.style import PLAIN, Style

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


# A list that holds one of these is a sequence, wherever it stands.
_NEVER_IN_A_CHORD = (Line, Voice, Lane, Set, Tie, Same, RestBars, Grace, Ending, Strum, *TIMELESS)
_WHOLE_TONE = 2


class ReadOnce:
    """Reads each term once, and each item's text once. A shared term becomes a shared node."""

    def __init__(self, read: Callable[[Term], Nodes]) -> None:
        self._read = read
        self._shared: dict[Term, Nodes] = {}
        self._first: dict[Term | None, Node] = {}
        self._failed: set[Term] = set()

    def __call__(self, term: Term) -> Nodes:
        if term.original in self._first:
            return (moved(self._first[term.original], term.place),)
        if term in self._shared:
            return self._shared[term]
        if term in self._failed:
            raise AlreadyToldError
        try:
            nodes = self._read(term)
        except MidiflowError as error:
            self._failed.add(term)
            error.place = error.place or term.place
            raise
        if len(nodes) == 1 and type(nodes[0]) in MOVABLE:
            self._first[term.original or term] = nodes[0]
        self._shared[term] = nodes
        return nodes


class ListReader(ABC):
    """`items` gives what an element of a list stands for: a node, or the parts of a music."""

    def __init__(self, mistakes: Mistakes) -> None:
        self.mistakes = mistakes
        self.items = ReadOnce(self._read)

    @abstractmethod
    def record(self, term: Term, fields: Fields) -> Node:
        """The node of a word with fields."""

    def nodes(self, term: Term, read: ReadOnce | None = None, counts: bool = True) -> Nodes:
        """The items of a list, less its mistakes. With `counts`, `x4` repeats the item before."""
        read, atom = read or self.items, Kind.ATOM  # looking up an enum is slow
        nodes: list[Node] = []
        last: Nodes | None = ()
        for part in elements(term):
            try:
                if part.kind is not atom or not counts or (amount := times_of(part)) is None:
                    last = read(part)
                elif last is None:
                    continue
                else:
                    del nodes[len(nodes) - len(last) :]
                    last = (_repeated(last, amount, part),)
                nodes += last
            except MidiflowError as error:
                self.mistakes.add(error, part.place)
                last = None
        return tuple(nodes)

    def _read(self, term: Term) -> Nodes:
        match term.kind:
            case Kind.ATOM | Kind.TEXT:
                return (word_node(term),)
            case Kind.MARKED:
                marks, inner = (), term
                while inner.kind is Kind.MARKED:
                    marks, inner = inner.value + marks, inner.parts[0]
                return marked(self.items(inner), marks, term.place)
            case Kind.BAR:
                return (Barline(place=term.place),)
            case Kind.LIST:
                return self.sublist(term)
            case Kind.RECORD:
                return (self.record(term, {field.value: field for field in term.parts}),)
            case Kind.MISTAKE:
                raise AlreadyToldError
            case Kind.TAKE:
                raise MidiflowError("a take belongs last in a song's list, after the tracks")
            case Kind.PAIR if [part.kind for part in term.parts[1:]] == [Kind.NUMBER]:
                letter, octave = term.parts[0].value, whole(term.parts[1].value)
                if term.parts[0].kind in (Kind.ATOM, Kind.TEXT) and find_key(f"{letter}#4"):
                    return (named(f"{letter}#{octave}", term.place),)
        wanted = "a note, a chord, a transformation or a part"
        raise MidiflowError(f"expected {wanted}, not {quoted(term)}{hint_at(term.place)}")

    def sublist(self, term: Term) -> Nodes:
        nodes = self.nodes(term)
        if any(node.is_part or holds_tracks(node) for node in nodes):
            return nodes
        nodes = tuple(node for node in nodes if not isinstance(node, Chord) or node.notes)
        notes = [node for node in nodes if isinstance(node, Note | Silence)]
        if len(notes) == len(nodes) and (
            all(part.kind is not Kind.MARKED for part in term.parts)
            or len({note.duration for note in notes}) < 2
        ):
            chord = Chord(notes, place=term.place)
            if _is_like_a_tune(chord, term):
                self._advise(term, "this list sounds as one chord", "to play its notes in turn")
            return (chord,)
        if any(isinstance(n, _NEVER_IN_A_CHORD) or (type(n) is Repeat and n.short) for n in nodes):
            return (Line(nodes, place=term.place),)
        return (self._ambiguous(term, nodes),)

    def _ambiguous(self, term: Term, nodes: Nodes) -> Node:
        timed = [item for item in partition_to_timed_list(nodes) if item != Chord()]
        is_nested = all(isinstance(node, TimedItem) for node in nodes)
        holds = f"this sublist holds {'lists' if is_nested else 'transformations'} and its notes"
        if len({item.duration for item in timed}) > 1:
            self._advise(
                term, f"{holds} differ in length, so it is read as a sequence", "to say so"
            )
            return Line(nodes, place=term.place)
        reading = f"{holds} are equally long, so it is read as a chord"
        self._advise(term, reading, "to play them in turn")
        notes = [
            note for item in timed for note in (item.notes if isinstance(item, Chord) else [item])
        ]
        return Chord(notes, place=term.place)

    def _advise(self, term: Term, reading: str, purpose: str) -> None:
        self.mistakes.warn(f"{reading}; write line([...]) {purpose}", term.place)


def _repeated(nodes: Nodes, amount: int, term: Term) -> Node:
    if not nodes or isinstance(nodes[0], TIMELESS):
        advice = f" (after a bar line, write same {term})" if nodes[:1] == (Barline(),) else ""
        raise MidiflowError(f"{term} must follow a note, a chord or a phrase{advice}")
    return Repeat(amount, nodes, short=True, place=term.place)


def _is_like_a_tune(chord: Chord, term: Term) -> bool:
    """Whether a list of notes was more likely meant as a phrase than as a chord."""
    keys = [note.key for note in notes_of(chord) if not note.drum]
    steps = [after - before for before, after in pairwise(keys)]
    small = [abs(step) <= _WHOLE_TONE for step in steps]
    crowded = len(set(keys)) < len(keys) or (True, True) in pairwise(small)
    if len(chord.notes) < 3 or not (crowded or 0 < len(keys) < len(chord.notes) or len(keys) > 5):
        return False
    text, start = term.place.source.text, term.place.start
    is_named = re.search(r"=[\s{]*\Z", text[max(0, start - 40) : start])
    winds = min(steps, default=0) < 0 < max(steps, default=0)
    if is_named:
        return crowded or winds or any(isinstance(note, Silence) for note in chord.notes)
    # An import writes real clusters in place: each note with its octave, in order of pitch.
    names = [str(part) for part in term.parts if part.kind is not Kind.RECORD]  # not tie(c4)
    return crowded and (winds or any(name.isalpha() for name in names))
