"""The few forms that make event lists. Nothing here loops or runs code."""

from collections.abc import Callable, Sequence

import numpy as np

from midiflow.bounds import check
from midiflow.errors import MidiflowError, Place, Source, located, notify, quoted, suggestion
from midiflow.formats.scheme.event_list import START, WIDTH, EventList, end_to_end, joined, written
from midiflow.formats.scheme.parser import Form
from midiflow.music.folding import comparable
from midiflow.music.numbers import whole
from midiflow.song.columns import FIELDS

# A value is a form too. An event list that a function made has the kind "events".
_USAGES = {
    "define": "name value",
    "quote": "data",
    "list": "...",
    "append": "...",
    "transpose": "semitones events",
    "decale": "milliseconds events",
    "date-fin": "events",
    "regroupe": "lists",
    "ecrire-midifile": "events name",
}
_EMPTY_LISTS = ("null", "empty", "nil")
_KINDS = {"event": "one event", "events": "a list of events", "symbol": "a quoted name"}


def piece_of(forms: Sequence[Form], source: Source) -> EventList:
    """The last expression of a program, else its last definition."""
    evaluator = _Evaluator(source)
    defined, expressions = None, []
    for form in forms:
        if _word_of(form) == "define":
            defined = evaluator.define(form)
        else:
            expressions.append(evaluator.value(form))
    if not (last := expressions[-1] if expressions else defined):
        raise MidiflowError("there is no list of events and no definition")
    event_list = evaluator.event_list(last)
    if len(expressions) > 1:
        notify(f"the piece is the last of {len(expressions):,} expressions")
    return event_list


def _word_of(form: Form) -> str | None:
    """The word that a list begins with."""
    if form.kind == "list" and form.value and form.value[0].kind == "symbol":
        return comparable(form.value[0].value)
    return None


def _begins_with(form: Form, test: Callable[[Form], bool]) -> bool:
    return form.kind == "list" and bool(form.value) and test(form.value[0])


def _is_event(form: Form) -> bool:
    return form.kind == "event" or _begins_with(form, lambda first: first.kind == "number")


class _Evaluator:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._names: dict[str, Form] = {}
        # By a form's id, which holding the form keeps unique.
        self._event_lists: dict[int, tuple[Form, EventList]] = {}
        self._items = 0

    def _place(self, form: Form) -> Place:
        return Place(self._source, form.start, form.end)

    def _expected(self, wanted: str, form: Form) -> MidiflowError:
        met = "one event" if _is_event(form) else _KINDS.get(form.kind, f"a {form.kind}")
        return MidiflowError(f"expected {wanted}, not {met}", self._place(form))

    def _arguments(self, word: str, form: Form) -> list[Form]:
        usage, arguments = _USAGES[word], form.value[1:]
        if usage != "..." and len(arguments) != len(usage.split()):
            raise MidiflowError(f"expected ({word} {usage})", self._place(form))
        return list(arguments)

    def define(self, form: Form) -> Form:
        if len(form.value) > 1 and _word_of(form.value[1]):
            name = quoted(form.value[1].value[0].value)
            raise MidiflowError(
                f"defining a function ({name}) is not supported: only (define name value)",
                self._place(form.value[1]),
            )
        name_form, expression = self._arguments("define", form)
        if name_form.kind != "symbol":
            raise self._expected("a name", name_form)
        self._names[name_form.value] = value = self.value(expression)
        return value

    def value(self, form: Form) -> Form:
        if form.kind == "quote":
            quoted_form: Form = form.value
            return quoted_form
        if form.kind == "symbol":
            return self._named(form)
        if (word := _word_of(form)) is None:  # data needs no quote
            return form
        if word not in _USAGES or word == "define":
            known = [name for name in _USAGES if name != "define"]
            advice = " here" if word == "define" else suggestion(word, known)
            raise MidiflowError(
                f"{quoted(form.value[0].value)} is not supported{advice};"
                f" an expression can use {', '.join(known)}",
                self._place(form.value[0]),
            )
        arguments = self._arguments(word, form)
        if word == "quote":
            return arguments[0]
        with located(self._place(form)):
            return Form(*self._call(word, list(map(self.value, arguments))), form.start, form.end)

    def _named(self, form: Form) -> Form:
        if form.value in self._names:
            return self._names[form.value]
        if form.value in _EMPTY_LISTS:
            return form._replace(kind="list", value=[])
        advice = suggestion(form.value, list(self._names)[-1000:])
        raise MidiflowError(f"{quoted(form.value)} is not defined{advice}", self._place(form))

    def _call(self, word: str, values: list[Form]) -> tuple[str, object]:
        match word:
            case "list":
                return "list", values
            case "append" if any(v.kind == "events" or _begins_with(v, _is_event) for v in values):
                return "events", joined((self.event_list(value), 0, 0) for value in values)
            case "append":
                return "list", self._appended(values)
            case "transpose":
                semitones = float(whole(self._number(values[0])))
                return "events", joined([(self.event_list(values[1]), semitones, 0)])
            case "decale":
                return "events", joined([(self.event_list(values[1]), 0, self._number(values[0]))])
            case "date-fin":
                return "number", self.event_list(values[0]).end_date
            case "regroupe":
                if _begins_with(values[0], _is_event):
                    raise self._expected("a list of event lists", values[0]._replace(kind="events"))
                lists = self._appended(values, "a list of event lists")
                return "events", end_to_end(list(map(self.event_list, lists)))
        if values[1].kind != "string":
            raise self._expected("a file's name in double quotes", values[1])
        return "events", self.event_list(values[0])

    def _number(self, form: Form) -> float:
        if form.kind != "number":
            raise self._expected("a number", form)
        return float(form.value)

    def _appended(self, lists: list[Form], wanted: str = "a list") -> list[Form]:
        for form in lists:
            if form.kind != "list":
                raise self._expected(wanted, form)
            self._items += len(form.value)
        check("notes", self._items)
        items: list[Form] = []
        for form in lists:
            items += form.value
        return items

    def event_list(self, form: Form) -> EventList:
        """A value as a list of events."""
        if isinstance(form.value, EventList):
            return form.value
        if form.kind != "list" or _is_event(form):
            raise self._expected("a list of events", form)
        if id(form.value) not in self._event_lists:
            rows = np.empty((len(form.value), WIDTH))
            numbers = " ".join(map(self._event_text, form.value))
            rows[:, :START] = np.fromstring(numbers, sep=" ").reshape(-1, len(FIELDS))
            rows[:, START] = [event.start for event in form.value]
            rows[:, START + 1] = [event.end for event in form.value]
            with located(self._place(form)):
                self._event_lists[id(form.value)] = form, written(rows)
        return self._event_lists[id(form.value)][1]

    def _event_text(self, form: Form) -> str:
        if form.kind == "event":
            return " ".join(self._source.text[form.start + 1 : form.end - 1].split())
        wanted = f"an event of five numbers ({' '.join(FIELDS)})"
        if form.kind != "list" or _begins_with(form, _is_event):
            kind = "events" if form.kind == "list" else form.kind
            raise self._expected(wanted, form._replace(kind=kind))
        if len(form.value) != len(FIELDS):
            raise MidiflowError(f"expected {wanted}, not of {len(form.value)}", self._place(form))
        return " ".join(repr(self._number(item)) for item in form.value)
