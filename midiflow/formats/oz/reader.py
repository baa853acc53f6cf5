"""Evaluated records, to the nodes of their words."""

from fractions import Fraction
from functools import partial
from typing import Any

import attrs

from midiflow.errors import MidiflowError, quoted, suggestion
from midiflow.formats.oz.fields import (
    STYLE_FIELDS,
    checked_value,
    extended_note,
    field_name,
    known_fields,
    unnamed,
    wanted,
)
from midiflow.formats.oz.hints import WORD_HINTS
from midiflow.formats.oz.items import times_of
from midiflow.formats.oz.lists import ListReader, ReadOnce
from midiflow.formats.oz.mistakes import AlreadyToldError, Mistakes
from midiflow.formats.oz.terms import Kind, Term, elements
from midiflow.formats.oz.values import Fields, plain, setting_value, unknown_field
from midiflow.formats.oz.words import NESTED, SIGNS, WORDS, written_fields
from midiflow.music.messages import TEXTS
from midiflow.music.numbers import ONE
from midiflow.music.signs import MARK_WORDS
from midiflow.score.arrangement import Lane, Point, Set
from midiflow.score.markings import GLIDE, RestBars, usual_amount
from midiflow.score.musics import as_music
from midiflow.score.partition import (
    Barline,
    Chord,
    Line,
    Node,
    Nodes,
    Note,
    Silence,
    Voice,
    notes_of,
)
from midiflow.score.settings import SETTING_NAMES
from midiflow.score.style import STYLE_NAMES, Style
from midiflow.score.transformations import Repeat

_SETTINGS = set(SETTING_NAMES)
_MAYBE_NO_NOTES = (Kind.NUMBER, Kind.PAIR, Kind.TEXT, Kind.TAKE)
_WITH_LANES = {Lane, Set, Silence, RestBars, Barline, Repeat}


class Reader(ListReader):
    """Reads the 2025 language and its extensions."""

    def __init__(self, mistakes: Mistakes) -> None:
        super().__init__(mistakes)
        self._lanes: dict[str, ReadOnce] = {}

    def record(self, term: Term, fields: Fields) -> Node:
        if any(field.parts[0].kind is Kind.MISTAKE for field in fields.values()):
            return self._in_spite_of_mistake(fields)
        match term.value:
            case "note":
                return extended_note(term, fields)
            case "lane":
                return self._lane(term, fields)
            case "tie":
                return self._tied(term, fields)
            case "song":
                return self._song(term, fields)
            case word if word in MARK_WORDS and "1" in fields:
                return self.build(term, word, fields, body=self.items(fields.pop("1").parts[0]))
            case "chord" if "1" in fields:
                raise MidiflowError("a chord is written [c e g], and its symbol 'C' in quotes")
            case word if word in WORDS:
                return self.build(term, word, fields)
            case word if word in SIGNS or word in WORD_HINTS:
                raise MidiflowError(
                    f"{word} takes no ( ): write {WORD_HINTS.get(word, 'it alone')}"
                )
        advice = suggestion(term.value, [*self.vocabulary(), "note", "tie"])
        self.mistakes.add(
            MidiflowError(f"unknown transformation {quoted(term.value)}{advice}", term.place)
        )
        return self._in_spite_of_mistake(fields)

    def vocabulary(self) -> list[str]:
        return list(WORDS)

    def _in_spite_of_mistake(self, fields: Fields) -> Node:
        """Look for more mistakes in the notes of a record that cannot be built."""
        for name, field in fields.items():
            if name.isdecimal() and (body := field.parts[0]).kind is Kind.LIST:
                items = [part for part in body.parts if part.kind not in _MAYBE_NO_NOTES]
                self.nodes(Term(Kind.LIST, body.place, None, [i for i in items if not times_of(i)]))
        raise AlreadyToldError

    def build(self, term: Term, word: str, fields: Fields, **given: Any) -> Node:
        """The node of a `word`, from its written `fields` and from values already `given`."""
        kind, is_sound = WORDS[word], True
        names, style = written_fields(kind), dict[str, Any]()
        given |= {"settings": []} if "settings" in names else {}
        for written, field in fields.items():
            try:
                name = field_name(word, written, field, [*fields, *given])
                if name in given:
                    raise MidiflowError(f"the field {quoted(name)} is given twice", field.place)
                if name in names:
                    given[name] = self._field_value(getattr(attrs.fields(kind), name), field)
                elif "settings" in names and name in _SETTINGS:
                    given["settings"].append((name, setting_value(name, field.parts[0])))
                elif "style" in names and name in STYLE_FIELDS:
                    style[name] = checked_value(STYLE_FIELDS[name], field)
                else:
                    raise unknown_field(term, field, known_fields(word), bool(unnamed(word)))
            except MidiflowError as error:
                self.mistakes.add(error, field.place)
                is_sound = False
        if not is_sound:
            raise AlreadyToldError
        given |= {"style": Style(**style)} if style else {}
        if kind is Repeat and "amount" not in given:
            given["amount"] = usual_amount(given.get("body", ()))
        for name in names:
            if name not in given and getattr(attrs.fields(kind), name).default is attrs.NOTHING:
                raise MidiflowError(f"{term.value} needs {wanted(word, name)}")
        given |= {"word": word} if word in MARK_WORDS else {}
        return kind(**given, place=term.place)

    def _field_value(self, attribute: Any, field: Term) -> Any:
        term = field.parts[0]
        if attribute.name in NESTED:
            return self._body(term)
        if attribute.name == "note":
            items = self.items(term)
            return items[0] if len(items) == 1 else Line(items)
        if attribute.name == "layers":
            return [self._layer(layer) for layer in elements(term)]
        return checked_value(attribute, field)

    def _body(self, term: Term) -> Nodes:
        nodes = self.nodes(term)
        kinds = set(map(type, nodes))
        if Lane in kinds and Voice not in kinds and kinds - _WITH_LANES:
            self.mistakes.warn(
                "this lane plays before or after the notes, not with them:"
                " put them in voice([...])",
                next(node.place for node in nodes if isinstance(node, Lane)),
            )
        return nodes

    def _layer(self, term: Term) -> tuple[Fraction, Nodes]:
        kinds = [part.kind for part in term.parts]
        if term.kind is Kind.MISTAKE:
            raise AlreadyToldError
        if term.kind is not Kind.PAIR or len(kinds) != 2 or kinds[0] is not Kind.NUMBER:
            raise MidiflowError("merge takes a list of INTENSITY#MUSIC, such as 0.5#M", term.place)
        return term.parts[0].value, as_music(self.nodes(term.parts[1]))

    def _song(self, term: Term, fields: Fields) -> Node:
        *tracks, last = (elements(fields["1"].parts[0]) if "1" in fields else ()) or [term]
        if last.kind is not Kind.TAKE:
            return self.build(term, "song", fields)
        body = Term(Kind.LIST, fields["1"].place, None, tracks)
        fields["1"] = Term(Kind.FIELD, body.place, "1", [body])
        return self.build(term, "song", fields, take=last.value)

    def _tied(self, term: Term, fields: Fields) -> Node:
        items = [
            n for name in fields if name.isdecimal() for n in self.items(fields[name].parts[0])
        ]
        struck = [notes_of(item) for item in items if isinstance(item, Note | Chord)]
        if not struck or not all(struck) or len(struck) != len(fields):
            raise MidiflowError("tie( ) holds the notes that go on, as in tie(c4) or tie([c4 e4])")
        notes = [attrs.evolve(note, tied=True) for own in struck for note in own]
        is_note = len(items) == 1 and isinstance(items[0], Note)
        return notes[0] if is_note else Chord(notes, place=term.place)

    def _lane(self, term: Term, fields: Fields) -> Node:
        setting = next((name for name in fields if name in _SETTINGS), None)
        if setting is None:
            for name, field in fields.items():
                if not name.isdecimal() and name not in ("step", *STYLE_NAMES):
                    raise unknown_field(term, field, ["step", *SETTING_NAMES])
            return self.build(term, "lane", fields, setting=None)
        points = self._points(setting, fields.pop(setting).parts[0])
        if other := next((fields[name] for name in fields if name in _SETTINGS), None):
            raise MidiflowError("a lane holds one setting: give this one its own", other.place)
        return self.build(term, "lane", fields, setting=setting, body=points)

    def _points(self, setting: str, values: Term) -> Nodes:
        read = self._lanes.setdefault(setting, ReadOnce(partial(self._point, setting)))
        return self.nodes(values, read, counts=setting not in TEXTS)

    def _point(self, setting: str, term: Term) -> Nodes:
        bare = term
        while bare.kind is Kind.MARKED:
            bare = bare.parts[0]
        if bare.kind is Kind.BAR or (bare.kind is Kind.ATOM and bare.value in ("rest", "silence")):
            return self.items(term)
        if term.kind is Kind.RECORD and term.value == "rest":
            return self.items(term)
        if term.kind is Kind.RECORD and term.value == "repeat":
            fields = {field.value: field for field in term.parts}
            body = self._points(setting, fields.pop("1").parts[0]) if "1" in fields else []
            return (self.build(term, "repeat", fields, body=body),)
        is_timed = term.kind is Kind.PAIR and len(term.parts) == 2
        written, steps = term.parts if is_timed else (term, None)
        value = GLIDE if written.value == GLIDE else setting_value(setting, written)
        return (Point(value, plain(steps) if steps else ONE, place=term.place),)
