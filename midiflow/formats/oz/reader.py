"""The text of a score, by way of its evaluated records, to nodes.

The 2014 edition has French words, and its nested lists are sequences.
"""

import re
from fractions import Fraction
from functools import partial
from typing import Any

import attrs
from attrs import evolve

from midiflow.bounds import check, check_number, stack_room
from midiflow.compile.timed import partition_to_timed_list
from midiflow.errors import MidiflowError, Source, located, quoted, suggestion, warn
from midiflow.formats.oz.fields import (
    STYLE_FIELDS,
    Fields,
    checked_value,
    extended_note,
    field_name,
    known_fields,
    plain,
    setting_value,
    unknown_field,
    unnamed,
    wanted,
)
from midiflow.formats.oz.lists import ListReader, ReadOnce, times_of
from midiflow.formats.oz.mistakes import WORD_HINTS, AlreadyToldError, Mistakes, gathering
from midiflow.formats.oz.parser import Parser
from midiflow.formats.oz.terms import Kind, Term, elements, evaluate
from midiflow.formats.oz.words import NESTED, SIGNS, WORDS, written_fields
from midiflow.formats.table import Reading
from midiflow.music.messages import TEXTS
from midiflow.music.numbers import ONE, exact, whole
from midiflow.music.pitch import A4
from midiflow.music.signs import MARK_WORDS
from midiflow.score import partition
from midiflow.score.arrangement import Lane, Point, Set
from midiflow.score.markings import GLIDE, RestBars, usual_amount
from midiflow.score.musics import Echo, Merge, Partition, as_music
from midiflow.score.partition import Chord, Line, Node, Nodes, Note, Repeat, Silence
from midiflow.score.settings import SETTING_NAMES
from midiflow.score.size import Measurer
from midiflow.score.style import STYLE_NAMES, Style
from midiflow.score.tokens import SPACE

_SETTINGS = set(SETTING_NAMES)
_MAYBE_NO_NOTES = (Kind.NUMBER, Kind.PAIR, Kind.TEXT, Kind.TAKE)
_WITH_LANES = {Lane, Set, Silence, RestBars, partition.Barline, Repeat}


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
        if Lane in kinds and partition.Voice not in kinds and kinds - _WITH_LANES:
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
        struck = [partition.notes_of(item) for item in items if isinstance(item, Note | Chord)]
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


# word: (today's word, today's names of its fields)
TRANSLATIONS = {
    "etirer": ("stretch", {"facteur": "factor"}),
    "duree": ("duration", {"secondes": "seconds"}),
    "transpose": ("transpose", {"demitons": "semitones"}),
    "instrument": ("instrument", {"nom": "name"}),
    "silence": ("silence", {"duree": "duration"}),
    "renverser": ("reverse", {}),
    "repetition": ("repeat", {"nombre": "amount"}),
    "clip": ("clip", {"bas": "low", "haut": "high"}),
    "echo": ("echo", {"delai": "delay", "decadence": "decay", "repetition": "repeat"}),
    "fondu": ("fade", {"ouverture": "start", "fermeture": "finish"}),
    "fondu_enchaine": ("crossfade", {"duree": "seconds"}),
    "couper": ("cut", {"debut": "start", "fin": "finish"}),
}
_OWN_WORDS = ["bourdon", "muet", "voix", "echantillon"]
FRENCH = {
    *_OWN_WORDS,
    *(word for word, (today, _) in TRANSLATIONS.items() if word != today),
    *(name for _, names in TRANSLATIONS.values() for name in names),
}


class Reader2014(Reader):
    def vocabulary(self) -> list[str]:
        return [*TRANSLATIONS, *_OWN_WORDS, *super().vocabulary()]

    def sublist(self, term: Term) -> Nodes:
        nodes = self.nodes(term)
        return nodes if any(node.is_part for node in nodes) else (Line(nodes, place=term.place),)

    def record(self, term: Term, fields: Fields) -> Node:
        match term.value:
            case "bourdon" | "muet":
                return self._rhythm(term, fields)
            case "voix":
                return self.build(term, "partition", fields)
            case "echantillon":
                return _sample(term, fields)
            case "repetition" if "duree" in fields:
                return self.build(term, "loop", _renamed(term, fields, {"duree": "duration"}))
            case "instrument" if "nom" in fields and fields["nom"].parts[0].kind is Kind.RECORD:
                shaped = self.build(term, "envelope", _renamed(term, fields, {"nom": "shape"}))
                return Line([shaped], Style(instrument="sine"), place=term.place)
            case "echo" if "delay" not in fields:
                return self._echo(term, _renamed(term, fields, TRANSLATIONS["echo"][1]))
            case "clip" if {"bas", "haut"} <= set(fields):
                _put_in_order(term, fields)
        if term.value not in TRANSLATIONS:
            return super().record(term, fields)
        word, names = TRANSLATIONS[term.value]
        return self.build(term, word, _renamed(term, fields, names))

    def _rhythm(self, term: Term, fields: Fields) -> Node:
        """The body's rhythm on one note; its silences stay."""
        replacement: Nodes = (Silence(),)
        if term.value == "bourdon":
            replacement = self.items(fields.pop("note").parts[0]) if "note" in fields else ()
        if len(replacement) != 1 or not isinstance(note := replacement[0], Note | Silence):
            raise MidiflowError("bourdon needs the field 'note:', with one note")
        rhythm = self.build(term, "partition", fields)
        assert isinstance(rhythm, Partition)
        items = [
            evolve(note, duration=item.duration, style=struck[0].style)
            if (struck := partition.notes_of(item)) and isinstance(note, Note)
            else Silence(item.duration)
            for item in partition_to_timed_list(rhythm.body)
        ]
        return Line(items, place=term.place)

    def _echo(self, term: Term, fields: Fields) -> Node:
        """Today's echo, divided by the sum of its weights."""
        echo = self.build(term, "echo", fields, **({} if "decay" in fields else {"decay": 1}))
        assert isinstance(echo, Echo)
        check("notes", echo.repeat)
        try:
            decay, copies = float(echo.decay), echo.repeat + 1
            total = copies if decay == 1 else (1 - decay**copies) / (1 - decay)
            weight = exact(1 / total)
        except (OverflowError, ZeroDivisionError):
            raise MidiflowError("the weights of this echo have no usable sum") from None
        check_number(weight)
        return Merge([(weight, [echo])], place=term.place)


def _renamed(term: Term, fields: Fields, names: dict[str, str]) -> Fields:
    """Today's names for the fields. One that is in neither language is refused in French."""
    for name, field in fields.items():
        if not name.isdecimal() and name not in (*names, *names.values()):
            raise unknown_field(term, field, list(names))
    return {names.get(name, name): field for name, field in fields.items()}


def _put_in_order(term: Term, fields: Fields) -> None:
    """Programs of 2014 played a clip whose bounds were crossed, so scores have them."""
    if exact(plain(fields["bas"].parts[0])) > exact(plain(fields["haut"].parts[0])):
        warn("bas is above haut; clipped between the two", term.place)
        fields["bas"], fields["haut"] = fields["haut"], fields["bas"]


def _sample(term: Term, fields: Fields) -> Note:
    names = {"hauteur": "pitch", "duree": "duration", "instrument": "instrument"}
    values = {name: field.parts[0] for name, field in _renamed(term, fields, names).items()}
    if "pitch" not in values or not set(values) <= set(names.values()):
        raise MidiflowError("echantillon takes hauteur:, duree: and instrument:")
    with located(values["pitch"].place):
        key = A4 + whole(plain(values["pitch"]))
    duration = plain(values["duration"]) if "duration" in values else Fraction(1)
    instrument = plain(values["instrument"]) if "instrument" in values else "none"
    note = Note(key, duration, place=term.place)
    return note if instrument == "none" else evolve(note, style=Style(instrument=instrument))


_OF_2025 = {"stretch", "drone", "mute", "semitones", "seconds", "amount"}
_OPENING = re.compile(
    SPACE
    + r"""
    (?: (?:local|declare)\s | [A-Z]\w*\s*=\s*[\[a-z{] | nil\s*\Z | \{(?:List\.f|F)latten | \{Append
      | (?:\[\s*)* (?:[a-z_]{3,}\( | [a-g][\#b]?[0-9]?\s*\|)
      | (?:\[\s*)+ (?:% | /\* | (?:[a-g][\#b]?[0-9]?|silence|nil) (?:[*/@][0-9.]+)* [\s\]]
        (?![^%]*!(?![0-9(])) ))
    """,
    re.VERBOSE,
)


def recognises(text: str) -> bool:
    return bool(_OPENING.match(text))


def read(source: Source, reading: Reading) -> Nodes:
    """A partition, or a music if the score has any part, checked against the limits."""
    with stack_room():
        with gathering(source) as mistakes:
            parser = Parser(source, mistakes)
            term = parser.score()
            reader = Reader2014 if _is_of_2014(parser.uses, reading.edition) else Reader
            nodes = reader(mistakes).nodes(evaluate(term, mistakes))
        Measurer().size(nodes)
    return as_music(nodes) if any(node.is_part for node in nodes) else nodes


def _is_of_2014(words: set[str], edition: int | None) -> bool:
    if edition:
        return edition == 2014
    french, english = FRENCH & words, _OF_2025 & words
    if french and english:
        warn(
            f"{quoted(min(french))} is of 2014 and {quoted(min(english))} of 2025; read it as of"
            " 2014, where a nested list is no chord (`edition=` decides)"
        )
    return bool(french)
