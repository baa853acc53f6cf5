"""The values of fields and settings that hold no notes."""

import re
from typing import Any

from midiflow.errors import MidiflowError, located, quoted, suggestion
from midiflow.formats.oz.hints import FIELD_HINTS, hint_at
from midiflow.formats.oz.mistakes import AlreadyToldError
from midiflow.formats.oz.terms import Kind, Term
from midiflow.music.envelope import Shape, parameters_of
from midiflow.score.settings import Dialect, as_value, encode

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
