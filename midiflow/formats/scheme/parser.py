"""Scheme text, to nested forms."""

import re
from typing import Any, NamedTuple

from midiflow.bounds import check_depth
from midiflow.errors import MidiflowError, Place, Source, located, quoted
from midiflow.formats.cells import read_float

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
