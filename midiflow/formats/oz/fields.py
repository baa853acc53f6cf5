"""A record's fields: which attribute or setting each is for, and its checked value."""

import re
from typing import Any

import attrs

from midiflow.errors import MidiflowError, located, quoted, suggestion
from midiflow.formats.oz.mistakes import FIELD_HINTS, AlreadyToldError, hint_at
from midiflow.formats.oz.terms import Kind, Term
from midiflow.formats.oz.words import POSITIONAL, SYNONYMS, WORDS, unnamed_fields, written_fields
from midiflow.music.envelope import Shape, parameters_of
from midiflow.music.numbers import ONE, whole
from midiflow.music.pitch import as_key
from midiflow.score.partition import Node, Note, named
from midiflow.score.settings import SETTING_NAMES, Dialect, as_value, encode
from midiflow.score.style import PLAIN, STYLE_NAMES, Style, as_flag

Fields = dict[str, Term]  # each a FIELD term
_FRAME_RATES = (0, 24, 25, 29, 30)
_IMPORT_HEADING = re.compile(r"(?:%.*\n)*?%.*[0-9](?: |\n% )bars?\b")


def plain(term: Term) -> Any:
    """A number, a word, or a tuple of them."""
    if term.kind in (Kind.LIST, Kind.PAIR):
        return tuple(map(plain, term.parts))
    if term.kind is Kind.MISTAKE:
        raise AlreadyToldError
    if term.kind not in (Kind.NUMBER, Kind.ATOM, Kind.TEXT):
        problem = f"expected a number or a word, not {quoted(term)}{hint_at(term.place)}"
        raise MidiflowError(problem, term.place)
    return term.value


def setting_value(name: str, term: Term) -> object:
    """The value of a setting, checked unless that depends on its song."""
    if name == "meter" and term.kind is Kind.NUMBER and "/" in str(term):
        value = as_value(str(term))  # as it is written, since 6/8 is not 3/4
    else:
        value = as_value(plain(term))
    if not isinstance(value, str) or name in ("key", "kit", "meter"):
        with located(term.place):
            encode(name, value, 0, Dialect())
    return value


def check_frames(frames: int, term: Term) -> None:
    """Refuse a rate that MIDI does not have, save in the import of a file that had it."""
    if frames not in _FRAME_RATES and not _IMPORT_HEADING.match(term.place.source.text):
        raise MidiflowError(f"frames must be 24, 25, 29 or 30, not {frames}")


def shape_of(term: Term) -> Any:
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


def unknown_field(
    record: Term, field: Term, known: list[str], takes_items: bool = True
) -> MidiflowError:
    if field.value.isdecimal():
        advice = "several items go in [ ]" if takes_items else f"it has {', '.join(known)}"
        problem = f"{record.value} takes no more arguments ({advice})"
    else:
        advice = suggestion(field.value, known)
        needed, instead = FIELD_HINTS.get(field.value, ("", ""))
        if needed in known:
            advice = f" (write {instead})"
        if not advice and 0 < len(known) < 15:
            advice = f" (it has {', '.join(known)})"
        problem = f"{record.value} has no field {quoted(field.value)}{advice}"
    return MidiflowError(problem, field.place)


STYLE_FIELDS = attrs.fields_dict(Style)
_NEVER_NAMED = (*POSITIONAL, "settings", "style")
_SEVERAL_VALUES = ("values", "passes", "verses", "swing")


def unnamed(word: str) -> list[str]:
    return ["note"] if word == "drone" else unnamed_fields(WORDS[word])


def field_name(word: str, written: str, field: Term, taken: list[str]) -> str:
    """The attribute or setting that a field is for; empty if it is for none."""
    if not written.isdecimal():
        return "" if written in _NEVER_NAMED else SYNONYMS.get((word, written), written)
    names, position = unnamed(word), int(written[:9])
    name = names[position - 1] if 0 < position <= len(names) else ""
    if field.parts[0].kind is Kind.NUMBER and word not in ("samples", "ending", "dynamic"):
        missing = [n for n in written_fields(WORDS[word]) if n not in (*taken, *names)]
        example = f", as in {missing[0]}:{field.parts[0]}" if missing else ""
        raise MidiflowError(f"this number needs a field's name{example}", field.place)
    return name


def known_fields(word: str) -> list[str]:
    names = written_fields(WORDS[word])
    known = [name for name in names if name not in _NEVER_NAMED]
    known += STYLE_NAMES if "style" in names else []
    return known + SETTING_NAMES if "settings" in names else known


def wanted(word: str, name: str) -> str:
    examples = {"dynamic": "dynamic(mf)", "ending": "ending(1 [...])", "lyrics": "lyrics('la la')"}
    if word in examples:
        return f"more, as in {examples[word]}"
    return "something to apply to" if name in POSITIONAL else f"the field '{name}:'"


def checked_value(attribute: Any, field: Term) -> Any:
    """A field's value, checked here so that an error points to the value itself."""
    term, name = field.parts[0], attribute.name
    with located(term.place):
        if name == "passes" and any(p.kind is not Kind.NUMBER for p in term.parts or [term]):
            raise MidiflowError("an ending starts with its number, as in ending(1 [...])")
        value = shape_of(term) if name in ("shape", "envelope") else plain(term)
        if isinstance(value, tuple) and name not in _SEVERAL_VALUES:
            raise MidiflowError(f"{field.value} takes one value, not {quoted(term)}")
        value = attribute.converter(value)
        if attribute.validator:
            attribute.validator(None, attribute, value)
        if name == "frames":
            check_frames(value, term)
        return value


def extended_note(term: Term, fields: Fields) -> Node:
    own = {
        name: fields.pop(name).parts[0] for name in ("name", "octave", "sharp") if name in fields
    }
    if "name" not in own:
        raise MidiflowError("note needs the field 'name:'")
    with located(own["name"].place):
        item = named(str(plain(own["name"])))
    key, fifths = item.pitch if isinstance(item, Note) else (0, 0)
    if "octave" in own and str(own["name"])[-1:].isdigit():
        raise MidiflowError("the octave is given twice", own["octave"].place)
    if "octave" in own:
        with located(own["octave"].place):
            key = as_key(key + 12 * (whole(plain(own["octave"])) - 4))
    if "sharp" in own:
        with located(own["sharp"].place):
            if as_flag(plain(own["sharp"])):
                key, fifths = key + 1, fifths + 7
    duration, style = ONE, {}
    for name, field in fields.items():
        if name == "duration":
            duration = checked_value(attrs.fields(Note).duration, field)
        elif name in STYLE_NAMES:
            style[name] = checked_value(STYLE_FIELDS[name], field)
        else:
            raise unknown_field(term, field, ["name", "octave", "sharp", "duration", *STYLE_NAMES])
    if style.get("instrument") == "none":  # the core language's way to say that there is none
        del style["instrument"]
    if not isinstance(item, Note):
        return attrs.evolve(item, duration=duration, place=term.place)
    played = Style(**style) if style else PLAIN
    return Note(key, duration, played, drum=item.drum, fifths=fifths, place=term.place)
