"""Event lists in Scheme: the few forms that make them, and their text. Nothing here runs code."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from midiflow.bounds import check, check_depth, check_length
from midiflow.errors import MidiflowError, Place, Source, located, notify, quoted, suggestion
from midiflow.formats.event_lines import event_lines, read_float, warn_of_all_but_events
from midiflow.formats.table import Reading, Writing
from midiflow.music.arrays import Floats
from midiflow.music.numbers import whole
from midiflow.music.typography import comparable
from midiflow.song.events import FIELDS, as_song
from midiflow.song.song import Song

_PLAIN = r"[0-9]{1,15}+(?:\.[0-9]{1,15}+)?+"
_TOKEN = re.compile(
    rf"""(?:\s++|;[^\n]*+|\#(?:lang\s|reader|!)[^\n]*+)*+
    (?: (?P<event>\(\s*+(?:{_PLAIN}\s++){{4}}{_PLAIN}\s*+\))
      | (?P<opening>[(\[])
      | (?P<closing>[)\]])
      | (?P<prefix>['\u2018\u2019]|\#;)
      | (?P<comment>\#\|)
      | (?P<string>"(?:[^"\\]++|\\(?s:.))*+")
      | (?P<number>[-+]?\.?[0-9][^\s()\[\]";']*+)
      | (?P<symbol>[^\s()\[\]";'`,]++)
      | (?P<stray>.)
      | (?P<eof>\Z))""",
    re.VERBOSE,
)
_COMMENT_MARK = re.compile(r"#\||\|#")
_STRAYS = {
    '"': "this string never ends",
    "`": "quasiquote is not supported; use ' or (list ...)",
    ",": "unexpected ',' (items are separated by spaces)",
}


class Form(NamedTuple):
    """A list, quote, number, string or symbol; or an event of five plain numbers, left as text."""

    kind: str
    value: Any
    start: int
    end: int


def parse(source: Source) -> list[Form]:
    text, at = source.text, 0
    forms: list[Form] = []
    # The lists and prefixes that wait for their end, each with the forms that came before it.
    waiting: list[tuple[Form, list[Form]]] = []
    while (found := _TOKEN.match(text, at)) and (kind := str(found.lastgroup)) != "eof":
        start, at = found.span(kind)
        form = Form(kind, None if kind == "event" else found[kind], start, at)
        if kind in ("opening", "prefix"):
            waiting.append((form, forms))
            forms = []
            check_depth(len(waiting), Place(source, start, at))
            continue
        if kind == "comment":
            at = _end_of_comment(source, start)
            continue
        if kind == "stray":
            raise MidiflowError(_STRAYS[form.value], Place(source, start, at))
        if kind == "number":
            with located(Place(source, start, at)):
                form = Form(kind, read_float(form.value), start, at)
        elif kind == "closing":
            if not waiting or waiting[-1][0].value + form.value not in ("()", "[]"):
                raise MidiflowError(f"unexpected {quoted(form.value)}", Place(source, start, at))
            opening, outer = waiting.pop()
            form, forms = Form("list", forms, opening.start, at), outer
        forms.append(form)
        while forms and waiting and waiting[-1][0].kind == "prefix":
            (prefix, outer), form = waiting.pop(), forms[0]
            forms = outer
            if prefix.value == "#;":
                break
            forms.append(Form("quote", form, prefix.start, at))
    if waiting:
        mark = waiting[-1][0]
        problem = "is never closed" if mark.kind == "opening" else "has nothing after it"
        raise MidiflowError(f"this {mark.value} {problem}", Place(source, mark.start, mark.end))
    return forms


def _end_of_comment(source: Source, start: int) -> int:
    depth = 0
    for mark in _COMMENT_MARK.finditer(source.text, start):
        depth += 1 if mark[0] == "#|" else -1
        if not depth:
            return mark.end()
    raise MidiflowError("this comment never ends", Place(source, start, start + 2))


# A row is an event's five numbers, then the start and the end of its text.
NOTE, DATE, DURATION, START, WIDTH = 0, 1, 2, 5, 7
Use = tuple["EventList", float, float]  # a list, its transposition and its shift


@frozen(eq=False, repr=False)
class EventList:
    """Either `rows` as they are written, or `uses` of other lists."""

    count: int
    end_date: float
    rows: Floats | None = None
    uses: Sequence[Use] = ()

    def song(self, source: Source) -> Song:
        rows = self._spelt_out()
        return as_song(rows[:, :START], lambda at: Place(source, *map(int, rows[at, START:])))

    def _spelt_out(self) -> Floats:
        """A list is walked once; each later use copies the rows of its first."""
        rows, at = np.empty((self.count, WIDTH)), 0
        first_uses: dict[EventList, tuple[int, float, float]] = {}
        waiting: list[Use] = [(self, 0, 0)]
        while waiting:
            event_list, semitones, shift = waiting.pop()
            if event_list.rows is not None:
                copied = event_list.rows
            elif event_list in first_uses:
                first, first_semitones, first_shift = first_uses[event_list]
                copied = rows[first : first + event_list.count]
                semitones, shift = semitones - first_semitones, shift - first_shift
            else:
                first_uses[event_list] = at, semitones, shift
                waiting += [(p, semitones + n, shift + d) for p, n, d in reversed(event_list.uses)]
                continue
            block = rows[at : at + event_list.count]
            block[:] = copied
            block[:, NOTE : DATE + 1] += semitones, shift
            at += event_list.count
        return rows


def written(rows: Floats) -> EventList:
    end_date = float((rows[:, DATE] + rows[:, DURATION]).max()) if len(rows) else 0
    return _checked(EventList(len(rows), end_date, rows))


def joined(uses: Iterable[Use]) -> EventList:
    """The events of each use in turn."""
    kept = [use for use in uses if use[0].count]
    count = sum(event_list.count for event_list, _, _ in kept)
    end_date = max((event_list.end_date + shift for event_list, _, shift in kept), default=0)
    return _checked(EventList(count, end_date, uses=kept))


def end_to_end(event_lists: Sequence[EventList]) -> EventList:
    """Each list, shifted by the end date of all before it."""
    uses, end_date = list[Use](), 0.0
    for event_list in event_lists:
        uses.append((event_list, 0, end_date))
        end_date += max(0, event_list.end_date)
    return joined(uses)


def _checked(event_list: EventList) -> EventList:
    check("notes", event_list.count)
    check_length(abs(event_list.end_date) / 1000)
    return event_list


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


_GAP = r"(?:\s++|;[^\n]*+|\#\|(?s:.*?)\|\#)*+"
_OPENING = re.compile(
    rf"""{_GAP} (?: \#lang\s | \#reader | '?\(\s*+\)\s*+\Z
      | '? \( {_GAP} \( \s*+ -?[0-9.]++ \s++ -?[0-9]
      | \( \s*+ (?: define | quote | list | append | require | transpose | d[eé]cale | date-fin
                  | regroupe | [eé]crire-midifile ) [\s('] )""",
    re.VERBOSE | re.IGNORECASE,
)


def recognises(text: str) -> bool:
    return bool(_OPENING.match(text))


def read(source: Source, reading: Reading) -> Song:
    return piece_of(parse(source), source).song(source)


def write(song: Song, writing: Writing) -> bytes:
    warn_of_all_but_events(song)
    events = event_lines(song, b"\n  (%s %s %s %s %s)").lstrip()
    return b"; (note date duration velocity channel), in milliseconds\n'(%s)\n" % events
