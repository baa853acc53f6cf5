"""Evaluated terms, to partitions and musics."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import attrs

from midiflow.bounds import check_number
from midiflow.compile.timed import partition_to_timed_list
from midiflow.errors import MidiflowError, located, quoted, suggestion, warn
from midiflow.formats.oz.hints import FIELD_HINTS, hint_at
from midiflow.formats.oz.parser import MARKS
from midiflow.formats.oz.terms import Kind, Term
from midiflow.formats.oz.words import NESTED, POSITIONAL, SYNONYMS, WORDS, written_fields
from midiflow.music.envelope import Shape, parameters_of
from midiflow.music.numbers import ONE, whole
from midiflow.music.pitch import as_key, find_key
from midiflow.score.arrangement import Lane, Point, Set, Track
from midiflow.score.musics import as_music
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
from midiflow.score.settings import SETTING_NAMES, Dialect, as_value, encode
from midiflow.score.size import Measurer
from midiflow.score.style import PLAIN, STYLE_NAMES, Style, as_flag

Fields = dict[str, Term]  # each a FIELD term


class Reader:
    """Reads the 2025 language and its extensions. A shared term becomes a shared node."""

    def __init__(self) -> None:
        self._known: dict[Term, Nodes] = {}
        self._styles: dict[tuple[Style, str, Fraction], Style] = {}

    def nodes(self, term: Term) -> Nodes:
        """The items of a list; one item stands for its list."""
        if term.kind is not Kind.LIST:
            return self.items(term)
        return tuple([node for part in term.parts for node in self.items(part)])

    def items(self, term: Term) -> Nodes:
        """What one element of a list stands for: one node, or the parts of a nested music."""
        if term not in self._known:
            try:
                self._known[term] = self._read(term)
            except MidiflowError as error:
                error.place = error.place or term.place
                raise
        return self._known[term]

    def _read(self, term: Term) -> Nodes:
        match term.kind:
            case Kind.ATOM | Kind.TEXT:
                return (_named(term),)
            case Kind.MARKED:
                return self._marked(term)
            case Kind.BAR:
                return (Barline(place=term.place),)
            case Kind.LIST:
                return self.sublist(term)
            case Kind.RECORD:
                return (self.record(term, {field.value: field for field in term.parts}),)
            case Kind.PAIR if [part.kind for part in term.parts[1:]] == [Kind.NUMBER]:
                letter, octave = term.parts[0].value, whole(term.parts[1].value)
                if term.parts[0].kind in (Kind.ATOM, Kind.TEXT) and find_key(f"{letter}#4"):
                    return (named(f"{letter}#{octave}", term.place),)
        wanted = "a note, a chord, a transformation or a part"
        raise MidiflowError(f"expected {wanted}, not {quoted(term)}{hint_at(term.place)}")

    def sublist(self, term: Term) -> Nodes:
        nodes = self.nodes(term)
        if any(node.is_part or isinstance(node, Track) for node in nodes):
            return nodes
        nodes = tuple(node for node in nodes if not isinstance(node, Chord) or node.notes)
        if any(isinstance(node, Line | Voice | Lane | Set | Tie | Barline) for node in nodes):
            return (Line(nodes, place=term.place),)
        if all(isinstance(node, Note | Silence) for node in nodes) and (
            len({node.duration for node in nodes}) < 2  # type: ignore[attr-defined]
            or not any(part.kind is Kind.MARKED for part in term.parts)
        ):
            return (Chord(nodes, place=term.place),)
        timed = [item for item in partition_to_timed_list(nodes) if item != Chord()]
        is_nested = all(isinstance(node, TimedItem) for node in nodes)
        holds = f"this sublist holds {'lists' if is_nested else 'transformations'} and its notes"
        if len({item.duration for item in timed}) > 1:
            warn(
                f"{holds} differ in length, so it is read as a sequence;"
                " write line([...]) to say so",
                term.place,
            )
            return (Line(nodes, place=term.place),)
        warn(
            f"{holds} are equally long, so it is read as a chord;"
            " write line([...]) to play them in turn",
            term.place,
        )
        notes = [
            note for item in timed for note in (item.notes if isinstance(item, Chord) else [item])
        ]
        return (Chord(notes, place=term.place),)

    def _marked(self, term: Term) -> Nodes:
        factor, style, inner = ONE, PLAIN, term
        while inner.kind is Kind.MARKED:
            symbol, number = inner.value, inner.parts[1].value
            if symbol in MARKS:
                style = self._with_mark(style, symbol, number)
            else:
                factor = factor * number if symbol == "*" else factor / number
            inner = inner.parts[0]
        check_number(factor)
        nodes = self.items(inner)
        item = nodes[0] if len(nodes) == 1 else None
        if isinstance(item, Note):
            duration = factor if item.duration is ONE else item.duration * factor
            style = item.style.inside(style)
            return (
                Note(
                    item.key, duration, style, drum=item.drum, fifths=item.fifths, place=term.place
                ),
            )
        if isinstance(item, Chord):
            notes = [
                attrs.evolve(note, duration=note.duration * factor, style=note.style.inside(style))
                for note in notes_of(item)
            ]
            if notes:
                return (Chord(notes, place=term.place),)
        if isinstance(item, Chord | Silence | Tie) and style is PLAIN:
            return (with_duration(item, item.duration * factor),)
        if isinstance(item, Tie):
            raise MidiflowError("a tie takes only a duration: mark the note that it follows")
        if factor != 1:
            nodes = (Stretch(factor, nodes, place=term.place),)
        return nodes if style is PLAIN else (Line(nodes, style, place=term.place),)

    def _with_mark(self, style: Style, symbol: str, number: Fraction) -> Style:
        if (style, symbol, number) not in self._styles:
            name = MARKS[symbol]
            if getattr(style, name) is not None:
                raise MidiflowError(f"the {name} is given twice")
            changes: dict[str, Any] = {name: -number if symbol == "<" else number}
            self._styles[style, symbol, number] = attrs.evolve(style, **changes)
        return self._styles[style, symbol, number]

    def record(self, term: Term, fields: Fields) -> Node:
        if term.value == "note":
            return self._note(term, fields)
        if term.value not in WORDS:
            advice = suggestion(term.value, [*self.vocabulary(), "note"])
            raise MidiflowError(f"unknown transformation {quoted(term.value)}{advice}")
        if term.value == "lane":
            return self._lane(term, fields)
        return self.build(term, term.value, fields)

    def vocabulary(self) -> list[str]:
        return list(WORDS)

    def build(self, term: Term, word: str, fields: Fields, **given: Any) -> Node:
        """The node of a `word`, from its written `fields` and from values already `given`."""
        kind = WORDS[word]
        attributes, names = attrs.fields_dict(kind), written_fields(kind)
        unnamed = [
            name for name in names if name in POSITIONAL or (word, name) == ("drone", "note")
        ]
        settings, style = [], {}
        for written, field in fields.items():
            if written.isdecimal() and field.parts[0].kind is Kind.NUMBER and word != "samples":
                missing = [name for name in names if name not in (*fields, *given, *unnamed)]
                example = f", as in {missing[0]}:{field.parts[0]}" if missing else ""
                raise MidiflowError(f"this number needs a field's name{example}", field.place)
            name = SYNONYMS.get((word, written), written)
            if name.isdecimal() and 0 < int(name[:9]) <= len(unnamed):
                name = unnamed[int(name) - 1]
            elif name in (*POSITIONAL, "settings", "style"):
                name = ""
            if name in given:
                raise MidiflowError(f"the field {quoted(name)} is given twice", field.place)
            if name in names:
                given[name] = self.field_value(attributes[name], field)
            elif "settings" in names and name in SETTING_NAMES:
                settings.append((name, _setting_value(name, field.parts[0])))
            elif "style" in names and name in STYLE_NAMES:
                style[name] = self.field_value(attrs.fields_dict(Style)[name], field)
            else:
                known = [name for name in names if name not in (*POSITIONAL, "settings", "style")]
                known += [*STYLE_NAMES] * ("style" in names) + SETTING_NAMES * ("settings" in names)
                raise unknown_field(term, field, known, takes_items=bool(unnamed))
        given |= {"settings": settings} if "settings" in names else {}
        given |= {"style": Style(**style)} if style else {}
        for name in names:
            if name not in given and attributes[name].default is attrs.NOTHING:
                wanted = "something to apply to" if name in POSITIONAL else f"the field '{name}:'"
                raise MidiflowError(f"{term.value} needs {wanted}")
        return kind(**given, place=term.place)

    def field_value(self, attribute: Any, field: Term) -> Any:
        """A field's value, checked here so that an error points to the value itself."""
        term, name = field.parts[0], attribute.name
        with located(term.place):
            if name in NESTED:
                return _with_lanes_checked(self.nodes(term))
            if name == "note":
                items = self.items(term)
                return items[0] if len(items) == 1 else Line(items)
            if name == "layers":
                return [self._layer(layer) for layer in _elements(term)]
            value = self.shape(term) if name in ("shape", "envelope") else plain(term)
            if isinstance(value, tuple) and name != "values":
                raise MidiflowError(f"{field.value} takes one value, not {quoted(term)}")
            value = attribute.converter(value)
            if attribute.validator:
                attribute.validator(None, attribute, value)
            return value

    def _layer(self, term: Term) -> tuple[Fraction, Nodes]:
        kinds = [part.kind for part in term.parts]
        if term.kind is not Kind.PAIR or len(kinds) != 2 or kinds[0] is not Kind.NUMBER:
            raise MidiflowError("merge takes a list of INTENSITY#MUSIC, such as 0.5#M", term.place)
        return term.parts[0].value, as_music(self.nodes(term.parts[1]))

    def shape(self, term: Term) -> Any:
        """An envelope written as a record, such as `adsr(attack:0.1)`, or as text."""
        if term.kind is not Kind.RECORD:
            return plain(term)
        values: dict[str, Any] = dict(parameters_of(term.value))
        positions = {str(number): name for number, name in enumerate(values, 1)}
        abbreviations = {name[:3]: name for name in values}
        for field in term.parts:
            name = (positions | abbreviations).get(field.value, field.value)
            if name not in values:
                raise unknown_field(term, field, list(values))
            values[name] = plain(field.parts[0])
        return Shape(term.value, values.values())

    def _note(self, term: Term, fields: Fields) -> Node:
        own = {
            name: fields.pop(name).parts[0]
            for name in ("name", "octave", "sharp")
            if name in fields
        }
        if "name" not in own:
            raise MidiflowError("note needs the field 'name:'")
        with located(own["name"].place):
            item = named(str(plain(own["name"])))
        key = item.key if isinstance(item, Note) else 0
        if "octave" in own and str(own["name"])[-1:].isdigit():
            raise MidiflowError("the octave is given twice", own["octave"].place)
        if "octave" in own:
            with located(own["octave"].place):
                key = as_key(key + 12 * (whole(plain(own["octave"])) - 4))
        if "sharp" in own:
            with located(own["sharp"].place):
                key += as_flag(plain(own["sharp"]))
        duration, style = ONE, {}
        for name, field in fields.items():
            if name == "duration":
                duration = self.field_value(attrs.fields(Note).duration, field)
            elif name in STYLE_NAMES:
                style[name] = self.field_value(attrs.fields_dict(Style)[name], field)
            else:
                raise unknown_field(
                    term, field, ["name", "octave", "sharp", "duration", *STYLE_NAMES]
                )
        if style.get("instrument") == "none":  # the course's way to say that there is none
            del style["instrument"]
        if not isinstance(item, Note):
            return attrs.evolve(item, duration=duration, place=term.place)
        return Note(
            key, duration, Style(**style) if style else PLAIN, drum=item.drum, place=term.place
        )

    def _lane(self, term: Term, fields: Fields) -> Node:
        setting = next((name for name in fields if name in SETTING_NAMES), None)
        if setting is None:
            for name, field in fields.items():
                if not name.isdecimal() and name not in ("step", *STYLE_NAMES):
                    raise unknown_field(term, field, ["step", *SETTING_NAMES])
            return self.build(term, "lane", fields, setting=None)
        points = self._points(setting, fields.pop(setting).parts[0])
        if other := next((fields[name] for name in fields if name in SETTING_NAMES), None):
            raise MidiflowError("a lane holds one setting: give this one its own", other.place)
        return self.build(term, "lane", fields, setting=setting, body=points)

    def _points(self, setting: str, values: Term) -> list[Node]:
        points: list[Node] = []
        for term in _elements(values):
            bare = term
            while bare.kind is Kind.MARKED:
                bare = bare.parts[0]
            if bare.kind is Kind.BAR or (
                bare.kind is Kind.ATOM and bare.value in ("rest", "silence")
            ):
                points += self.items(term)
            elif term.kind is Kind.RECORD and term.value == "repeat":
                fields = {field.value: field for field in term.parts}
                body = self._points(setting, fields.pop("1").parts[0]) if "1" in fields else []
                with located(term.place):
                    points.append(self.build(term, "repeat", fields, body=body))
            else:
                is_timed = term.kind is Kind.PAIR and len(term.parts) == 2
                value = _setting_value(setting, term.parts[0] if is_timed else term)
                with located(term.place):
                    points.append(
                        Point(value, plain(term.parts[1]) if is_timed else ONE, place=term.place)
                    )
        return points


def read_whole(reader: Reader, term: Term) -> Nodes:
    """The partition or music of a whole score, checked against the limits."""
    nodes = reader.nodes(term)
    Measurer().size(nodes)
    return as_music(nodes) if any(node.is_part for node in nodes) else nodes


def _named(term: Term) -> Node:
    try:
        return named(term.value, term.place)
    except MidiflowError:
        name, hint = term.value, hint_at(term.place)
        variable = rf"\b{re.escape(name[:1].upper() + name[1:])}\s*="
        if name[:1].islower() and re.search(variable, term.place.source.text):
            hint = " (a variable starts with a capital)"
        if not hint:
            raise
        raise MidiflowError(f"unknown note {quoted(name)}{hint}") from None


def _with_lanes_checked(nodes: Nodes) -> Nodes:
    kinds = set(map(type, nodes))
    if Lane in kinds and Voice not in kinds and kinds - {Lane, Set, Silence, Barline, Repeat}:
        warn(
            "this lane plays before or after the notes, not with them: put them in voice([...])",
            next(node.place for node in nodes if isinstance(node, Lane)),
        )
    return nodes


def _elements(term: Term) -> Sequence[Term]:
    return term.parts if term.kind is Kind.LIST else [term]


def plain(term: Term) -> Any:
    """A number, a word, or a tuple of them."""
    if term.kind in (Kind.LIST, Kind.PAIR):
        return tuple(map(plain, term.parts))
    if term.kind not in (Kind.NUMBER, Kind.ATOM, Kind.TEXT):
        raise MidiflowError(f"expected a number or a word, not {quoted(term)}", term.place)
    return term.value


def _setting_value(name: str, term: Term) -> object:
    value = as_value(plain(term))
    if not isinstance(value, str) or name in ("key", "kit"):  # others depend on their song
        with located(term.place):
            encode(name, value, 0, Dialect())
    return value


def unknown_field(
    record: Term, field: Term, known: list[str], takes_items: bool = True
) -> MidiflowError:
    if field.value.isdecimal():
        advice = "several items go in [ ]" if takes_items else f"it has {', '.join(known)}"
        problem = f"{record.value} takes no more arguments ({advice})"
    else:
        advice = suggestion(field.value, known)
        if field.value in FIELD_HINTS and "tempo" in known:
            advice = f" (write {FIELD_HINTS[field.value]})"
        if not advice and 0 < len(known) < 15:
            advice = f" (it has {', '.join(known)})"
        problem = f"{record.value} has no field {quoted(field.value)}{advice}"
    return MidiflowError(problem, field.place)
